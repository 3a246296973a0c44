//! The names of nodes along an edge of a heat map, in groups by behaviour.

use crate::figure::canvas::{Anchor, Canvas, Paint, Pixel, TextStyle};
use crate::figure::colour::COLOURS;
use crate::figure::font::widest;
use crate::words::clipped;

/// Smaller than other text, so that the rows can be close.
const SIZE: f64 = 11.0;
const LONGEST_NAME: usize = 26;
const LONGEST_BEHAVIOUR: usize = 30;
/// The width of the strip that has a group's colour.
const STRIP: f64 = 5.0;
/// The space beside a text, and between two groups.
const GAP: f64 = 5.0;

/// One row or column.
#[derive(Clone, Debug)]
pub(crate) struct NodeLabel {
    pub(crate) name: String,
    /// Neighbours with the same text here form a group.
    pub(crate) behaviour: String,
    /// The group of series whose colour the behaviour has, if it has one.
    pub(crate) colour_group: Option<usize>,
}

/// The labels of one edge, each with a band of cells.
pub(super) struct Labels<'a> {
    labels: &'a [NodeLabel],
    /// Where each band starts, from the start of the first.
    pub(super) offsets: Vec<f64>,
    /// The width of a band.
    pub(super) band: f64,
}

/// The edge of the cells that the labels are on.
#[derive(Clone, Copy)]
pub(super) enum Edge {
    Left,
    Top,
}

impl<'a> Labels<'a> {
    pub(super) fn new(labels: &'a [NodeLabel], band: f64) -> Self {
        let mut offsets = Vec::new();
        let mut next = 0.0;
        for group in labels.chunk_by(|a, b| a.behaviour == b.behaviour) {
            for _ in group {
                offsets.push(next);
                next += band;
            }
            next += GAP;
        }
        Self { labels, offsets, band }
    }

    /// The room that all bands take together.
    pub(super) fn length(&self) -> f64 {
        self.offsets.last().map_or(0.0, |last| last + self.band)
    }

    /// How far the labels reach out from the cells.
    pub(super) fn depth(&self) -> f64 {
        let behaviours = self.labels.iter().map(|it| clipped(&it.behaviour, LONGEST_BEHAVIOUR));
        self.names_depth() + STRIP + GAP + widest(behaviours, SIZE)
    }

    fn names_depth(&self) -> f64 {
        widest(self.labels.iter().map(|it| clipped(&it.name, LONGEST_NAME)), SIZE) + 2.0 * GAP
    }

    /// Draws the labels beside the cells, whose top left is `corner`.
    pub(super) fn draw(&self, canvas: &mut Canvas, edge: Edge, corner: Pixel) {
        let (left, top) = corner;
        let pixel = |along: f64, out: f64| match edge {
            Edge::Left => (left - out, top + along),
            Edge::Top => (left + along, top - out),
        };
        let style = match edge {
            Edge::Left => Anchor::End.normal(),
            Edge::Top => Anchor::Start.normal().turned(-90.0),
        };
        let style = TextStyle { size: SIZE, ..style };
        let strip = self.names_depth();
        let mut previous = None;
        for (label, &offset) in self.labels.iter().zip(&self.offsets) {
            let baseline = offset + self.band / 2.0 + 4.0;
            canvas.text(pixel(baseline, GAP), style, &clipped(&label.name, LONGEST_NAME));
            if let Some(group) = label.colour_group {
                let paint = Paint::solid(COLOURS[group % COLOURS.len()]);
                canvas.rectangle(
                    pixel(offset, strip),
                    pixel(offset + self.band, strip + STRIP),
                    paint,
                );
            }
            if previous.replace(&label.behaviour) != Some(&label.behaviour) {
                let behaviour = clipped(&label.behaviour, LONGEST_BEHAVIOUR);
                canvas.text(pixel(baseline, strip + STRIP + GAP), style, &behaviour);
            }
        }
    }
}
