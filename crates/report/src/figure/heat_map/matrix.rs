//! Who distrusts whom: a row for each holder, and a column for each subject.

use super::labels::{Edge, Labels, NodeLabel};
use super::{LEAST_WIDTH, RULE_PEN, key, row_height, shade};
use crate::figure::Figure;
use crate::figure::canvas::{Canvas, MARGIN, Paint};

pub(crate) struct DistrustMatrix {
    pub(crate) title: String,
    pub(crate) holders: Vec<NodeLabel>,
    pub(crate) subjects: Vec<NodeLabel>,
    /// By holder and then by subject: the share of the time for which one distrusted the other.
    pub(crate) shares: Vec<Vec<f64>>,
}

impl DistrustMatrix {
    pub(crate) fn figure(&self, csv: String) -> Figure {
        let side = row_height(self.holders.len().max(self.subjects.len()));
        let rows = Labels::new(&self.holders, side);
        let columns = Labels::new(&self.subjects, side);
        let needed = rows.depth() + columns.length();
        let mut canvas = Canvas::new(&self.title, LEAST_WIDTH.max(needed + 2.0 * MARGIN).ceil());
        let left = ((canvas.width - needed) / 2.0 + rows.depth()).round();
        let top = (canvas.height + 2.0 * MARGIN + columns.depth()).round();
        let right = left + columns.length();
        let bottom = top + rows.length();
        rows.draw(&mut canvas, Edge::Left, (left, top));
        columns.draw(&mut canvas, Edge::Top, (left, top));

        for (shares, y) in self.shares.iter().zip(&rows.offsets) {
            let shades = shares.iter().map(|&share| shade(share));
            let cells: Vec<_> = columns.offsets.iter().copied().zip(shades).collect();
            for run in cells.chunk_by(|a, b| a.1 == b.1 && a.0 + side == b.0) {
                let (x, colour) = run[0];
                let corner = (left + x + side * run.len() as f64, top + y + side);
                canvas.rectangle((left + x, top + y), corner, Paint::solid(colour));
            }
        }
        for y in &rows.offsets {
            canvas.line([(left, top + y), (right, top + y)], RULE_PEN);
        }
        for x in &columns.offsets {
            canvas.line([(left + x, top), (left + x, bottom)], RULE_PEN);
        }
        canvas.height = bottom + MARGIN;
        key::append_scale(&mut canvas, "Distrusted: never", "all the time");
        canvas.height += MARGIN;
        Figure { canvas, csv }
    }
}
