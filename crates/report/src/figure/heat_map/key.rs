//! The key below a heat map.

use super::{STEPS, shade};
use crate::figure::canvas::{Anchor, Canvas, LINE_HEIGHT, MARGIN, Paint, SMALL_TEXT_SIZE};
use crate::figure::font::width;

const SWATCH: f64 = 16.0;
const GAP: f64 = 6.0;

/// Adds a line below all else with every shade, between the texts for no distrust and for full.
pub(super) fn append_scale(canvas: &mut Canvas, lightest: &str, darkest: &str) {
    let top = canvas.height + GAP;
    let baseline = top + 13.0;
    canvas.text((MARGIN, baseline), Anchor::Start.small(), lightest);
    let mut left = MARGIN + width(lightest, SMALL_TEXT_SIZE) + GAP;
    for step in 0..=STEPS as u32 {
        let paint = Paint::solid(shade(f64::from(step) / STEPS));
        canvas.rectangle((left, top + 2.0), (left + SWATCH, top + LINE_HEIGHT - 2.0), paint);
        left += SWATCH;
    }
    canvas.text((left + GAP, baseline), Anchor::Start.small(), darkest);
    canvas.height = top + LINE_HEIGHT;
}

/// Adds a line below all else with a mark of this width and height, and what it means.
pub(super) fn append_mark(canvas: &mut Canvas, size: [f64; 2], paint: Paint, meaning: &str) {
    let [across, down] = size.map(|length| length / 2.0);
    let x = MARGIN + SWATCH / 2.0;
    let y = canvas.height + 2.0 + LINE_HEIGHT / 2.0;
    canvas.rectangle((x - across, y - down), (x + across, y + down), paint);
    canvas.text((MARGIN + SWATCH + GAP, y + 4.5), Anchor::Start.small(), meaning);
    canvas.height += LINE_HEIGHT + 2.0;
}
