//! Telling degrees from metres, where a file does not say which its coordinates are.

use hopwatch_net::Point;

/// Returns whether points look like a town or region in degrees: with fractions, away from the
/// origin, and mostly within a degree of each other. Medians keep a few misplaced nodes from
/// deciding.
pub(crate) fn look_like_degrees(points: &[Point]) -> bool {
    if !could_be_degrees(points) {
        return false;
    }
    let entered: Vec<&Point> = points.iter().filter(|&&point| point != Point::default()).collect();
    let x = median(entered.iter().map(|point| point.x));
    let y = median(entered.iter().map(|point| point.y));
    let spread = median(entered.iter().map(|point| (point.x - x).abs().max((point.y - y).abs())));
    entered.len() > 1 && x.abs().max(y.abs()) > 5.0 && spread < 1.0
}

/// Returns whether points are within the range of degrees, in either order, and not all whole.
pub(crate) fn could_be_degrees(points: &[Point]) -> bool {
    let is_in_range = |point: &Point| {
        point.x.abs().max(point.y.abs()) <= 180.0 && point.x.abs().min(point.y.abs()) <= 90.0
    };
    let has_fraction = |point: &Point| point.x.fract() != 0.0 || point.y.fract() != 0.0;
    points.iter().all(is_in_range) && points.iter().any(has_fraction)
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or_default()
}
