//! Each node's score over time: a row for each node, with a bar while it is flagged.

use super::labels::{Edge, Labels, NodeLabel};
use super::{key, row_height, shade};
use crate::bins::round_numbers;
use crate::figure::Figure;
use crate::figure::canvas::{AXIS_PEN, Anchor, Canvas, MARGIN, Paint, Pen};
use crate::figure::colour::{Colour, INK, WHITE};
use crate::words::rounded;

const PLOT_WIDTH: f64 = 700.0;
/// The room for half of the last label of the time axis.
const OVERHANG: f64 = 36.0;
const MOST_TICKS: f64 = 8.0;
/// The height of the bar below a row.
const BAR: f64 = 3.0;
const FALSE_POSITIVE: Colour = Colour(0xe8590c);
const TRUE_POSITIVE: Colour = INK;
/// The mark of a change of behaviour, which shows on light and on dark cells.
const CHANGE: Paint = Paint::solid(WHITE).outlined(Pen::solid(INK, 1.0));
const CHANGE_WIDTH: f64 = 3.0;

pub(crate) struct ScoreMap {
    pub(crate) title: String,
    pub(crate) nodes: Vec<NodeLabel>,
    /// By node, in the order of time.
    pub(crate) cells: Vec<Vec<ScoreCell>>,
    pub(crate) duration_s: f64,
}

/// One node in one interval.
#[derive(Clone, Copy)]
pub(crate) struct ScoreCell {
    pub(crate) start_s: f64,
    pub(crate) end_s: f64,
    /// `None` if no honest node had an opinion.
    pub(crate) score: Option<f64>,
    pub(crate) is_flagged: bool,
    pub(crate) is_honest: bool,
    /// Whether the node has another behaviour at the end than at the start.
    pub(crate) has_changed: bool,
}

impl ScoreCell {
    fn shade(&self) -> Option<Colour> {
        self.score.map(|score| shade(1.0 - score))
    }

    fn bar(&self) -> Option<Colour> {
        self.is_flagged.then_some(if self.is_honest { FALSE_POSITIVE } else { TRUE_POSITIVE })
    }
}

impl ScoreMap {
    pub(crate) fn figure(&self, csv: String) -> Figure {
        let rows = Labels::new(&self.nodes, row_height(self.nodes.len()) + BAR);
        let left = (MARGIN + rows.depth()).ceil();
        let mut canvas = Canvas::new(&self.title, left + PLOT_WIDTH + OVERHANG);
        let top = canvas.height + 2.0 * MARGIN;
        rows.draw(&mut canvas, Edge::Left, (left, top));
        let x = |time_s: f64| left + PLOT_WIDTH * time_s / self.duration_s;
        for (cells, offset) in self.cells.iter().zip(&rows.offsets) {
            let row_top = top + offset + 1.0;
            let bar_top = top + offset + rows.band - BAR - 1.0;
            draw_runs(&mut canvas, cells, ScoreCell::shade, x, [row_top, bar_top - 1.0]);
            draw_runs(&mut canvas, cells, ScoreCell::bar, x, [bar_top, bar_top + BAR]);
            for cell in cells.iter().filter(|cell| cell.has_changed) {
                let end = x(cell.end_s);
                canvas.rectangle((end - CHANGE_WIDTH, row_top), (end, bar_top - 1.0), CHANGE);
            }
        }
        canvas.height = top + rows.length() + 2.0;
        self.append_time_axis(&mut canvas, x);
        self.append_key(&mut canvas);
        Figure { canvas, csv }
    }

    fn append_time_axis(&self, canvas: &mut Canvas, x: impl Fn(f64) -> f64) {
        let y = canvas.height;
        canvas.line([(x(0.0), y), (x(self.duration_s), y)], AXIS_PEN);
        let is_enough = |step: &f64| step * MOST_TICKS >= self.duration_s;
        let step = round_numbers().find(is_enough).unwrap_or(self.duration_s);
        for tick in 0..=(self.duration_s / step + 1e-9) as u32 {
            let time_s = f64::from(tick) * step;
            canvas.line([(x(time_s), y), (x(time_s), y + 4.0)], AXIS_PEN);
            canvas.text((x(time_s), y + 20.0), Anchor::Middle.normal(), &rounded(time_s));
        }
        canvas.height += 25.0;
        canvas.append_centred("Time (s)", x(self.duration_s / 2.0));
    }

    fn append_key(&self, canvas: &mut Canvas) {
        key::append_scale(canvas, "Mean score: 1", "0. Blank: no honest node has an opinion.");
        let bar = [16.0, BAR];
        key::append_mark(canvas, bar, Paint::solid(TRUE_POSITIVE), "Flagged, and not honest");
        key::append_mark(canvas, bar, Paint::solid(FALSE_POSITIVE), "Flagged, although honest");
        if self.cells.iter().flatten().any(|cell| cell.has_changed) {
            key::append_mark(canvas, [CHANGE_WIDTH, 11.0], CHANGE, "A change of behaviour");
        }
        canvas.height += MARGIN;
    }
}

/// Draws a rectangle for each run of cells that have one colour.
fn draw_runs(
    canvas: &mut Canvas,
    cells: &[ScoreCell],
    colour_of: fn(&ScoreCell) -> Option<Colour>,
    x: impl Fn(f64) -> f64,
    [top, bottom]: [f64; 2],
) {
    for run in cells.chunk_by(|a, b| colour_of(a) == colour_of(b)) {
        if let Some(colour) = colour_of(&run[0]) {
            let left = x(run[0].start_s);
            let right = x(run[run.len() - 1].end_s);
            canvas.rectangle((left, top), (right, bottom), Paint::solid(colour));
        }
    }
}
