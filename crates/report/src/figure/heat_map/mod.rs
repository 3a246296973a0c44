//! Figures with a row for each node, whose cells are shaded.

mod key;
mod labels;
mod matrix;
mod scores;

pub(crate) use self::labels::NodeLabel;
pub(crate) use self::matrix::DistrustMatrix;
pub(crate) use self::scores::{ScoreCell, ScoreMap};
use super::canvas::Pen;
use super::colour::Colour;

/// A figure that is narrower would be enlarged on a screen.
const LEAST_WIDTH: f64 = 550.0;
/// The colour of full distrust. It is none of the colours that stand for behaviours.
const DARKEST: Colour = Colour(0x3b2a70);
/// The number of steps from trust to distrust. Neighbouring cells of one step are drawn as one.
const STEPS: f64 = 10.0;
/// The pen of the lines between rows and between columns.
const RULE_PEN: Pen = Pen::solid(Colour(0xffffff), 1.0);

/// The shade of a degree of distrust from 0 to 1. Any distrust at all is darker than none, and the
/// shade jumps beyond a half, where a graded score turns to distrust.
fn shade(distrust: f64) -> Colour {
    let step = (distrust * STEPS - 1e-9).ceil().clamp(0.0, STEPS);
    let share = step / STEPS;
    DARKEST.tint(match share {
        0.0 => 0.07,
        ..=0.5 => 0.13 + 0.55 * share,
        _ => 0.25 + 0.75 * share,
    })
}

/// The height of each of so many rows. A few get more room than many.
fn row_height(rows: usize) -> f64 {
    (420.0 / rows as f64).floor().clamp(14.0, 36.0)
}
