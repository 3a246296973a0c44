//! Figures as SVG and PDF, each with its data as CSV.
//!
//! No series is told from another by colour alone.

mod canvas;
mod chart;
mod colour;
mod font;
mod heat_map;
mod pdf;
mod portrait;
mod ranking;
mod svg;

use self::canvas::Canvas;
pub use self::chart::{Chart, Limits, Point, Series, Stroke};
pub use self::colour::behaviour_group;
pub(crate) use self::colour::{COLOURS, strategy_group};
pub(crate) use self::heat_map::{DistrustMatrix, NodeLabel, ScoreCell, ScoreMap};
pub use self::portrait::portrait;
pub(crate) use self::ranking::ranking;

/// A finished drawing, and the CSV text of its data.
#[derive(Clone, Debug)]
pub struct Figure {
    canvas: Canvas,
    pub csv: String,
}

impl Figure {
    /// The same drawing with other data.
    pub fn with_csv(self, csv: String) -> Self {
        Self { csv, ..self }
    }

    pub(crate) fn svg(&self) -> String {
        svg::document(&self.canvas)
    }

    /// The names and the contents of the figure's files: `NAME.svg`, `NAME.pdf` and `NAME.csv`.
    pub fn files(&self, name: &str) -> [(String, Vec<u8>); 3] {
        [
            (format!("{name}.svg"), self.svg().into_bytes()),
            (format!("{name}.pdf"), pdf::document(&self.canvas)),
            (format!("{name}.csv"), self.csv.clone().into_bytes()),
        ]
    }
}
