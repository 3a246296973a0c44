//! Lines, dots or bars over two axes, with confidence intervals and a legend.

mod axis;
mod frame;
mod series;

use self::axis::Axis;
use self::frame::Frame;
use self::series::Placement;
pub use self::series::{Point, Series, Stroke};
use super::Figure;
use crate::cells::{Cell, csv_text};

/// A chart, which [`Chart::figure`] draws.
#[derive(Clone, Debug, Default)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    /// Values that an x axis with no given ticks must show, whatever the data.
    pub x_includes: Vec<f64>,
    /// Values that the y axis must show, whatever the data.
    pub y_includes: Vec<f64>,
    /// What the quantity on the y axis can be. No interval is drawn beyond that.
    pub y_limits: Limits,
    /// Whether the y axis is logarithmic. All points and `y_includes` must then be above zero.
    pub is_y_logarithmic: bool,
    /// Positions along the x axis with their labels, in rising order. The axis ends half a unit
    /// beyond them. If there are none, the ticks are at round numbers.
    pub x_ticks: Vec<(f64, String)>,
    pub series: Vec<Series>,
    /// The most columns in the legend. With 0, there is no legend.
    pub legend_columns: usize,
}

/// The least and the greatest value that a quantity can have.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub low: f64,
    pub high: f64,
}

impl Limits {
    pub const NONE: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const NOT_NEGATIVE: Self = Self { low: 0.0, high: f64::INFINITY };
    pub const SHARE: Self = Self { low: 0.0, high: 1.0 };
    pub const PERCENTAGE: Self = Self { low: 0.0, high: 100.0 };
}

impl Default for Limits {
    fn default() -> Self {
        Self::NONE
    }
}

impl Chart {
    /// Draws the chart from back to front: the frame, intervals, lines and markers.
    pub fn figure(&self) -> Figure {
        let Frame { mut canvas, x, y, .. } = Frame::new(self, self.x_axis(), self.y_axis());
        let placed = || {
            let dodges = self.dodges(&x).into_iter();
            self.series.iter().zip(dodges.map(|dodge| Placement { x: &x, y: &y, dodge }))
        };
        for (series, placement) in placed() {
            series.draw_intervals(&mut canvas, placement, self.y_limits);
        }
        for (series, placement) in placed() {
            series.draw_body(&mut canvas, placement);
        }
        for (series, placement) in placed() {
            series.draw_markers(&mut canvas, placement);
        }
        Figure { canvas, csv: self.csv() }
    }

    /// Lists the points, each with the ends of its interval as they are drawn.
    fn csv(&self) -> String {
        let mut rows = Vec::new();
        for series in &self.series {
            for point in &series.points {
                let tick = self.x_ticks.iter().find(|(at, _)| *at == point.x);
                let x = tick.map_or(point.x.cell(), |(_, label)| label.cell());
                let interval = point.interval(self.y_limits);
                let [low, high] = [0, 1].map(|end| interval.map(|ends| ends[end]).cell());
                rows.push(vec![
                    series.label.cell(),
                    x,
                    point.y.cell(),
                    point.ci95.cell(),
                    low,
                    high,
                ]);
            }
        }
        csv_text("series,x,y,ci95,low,high", rows.into_iter())
    }

    /// Returns an x axis with the given ticks, or one that fits the points if none are given.
    fn x_axis(&self) -> Axis {
        if !self.x_ticks.is_empty() {
            return Axis::with_ticks(self.x_ticks.clone());
        }
        let points = || self.series.iter().flat_map(|series| &series.points);
        let values = || points().map(|point| point.x).chain(self.x_includes.iter().copied());
        let least_step = if values().all(|x| x.fract() == 0.0) { 1.0 } else { 0.0 };
        Axis::at_values(values().collect())
            .filter(|_| self.x_includes.is_empty())
            .unwrap_or_else(|| Axis::covering(values(), 7.0, least_step))
    }

    /// Returns the values that the y axis must cover: the points, their whiskers and `y_includes`.
    /// A band may be cut off, because one wild interval would flatten everything else.
    pub(crate) fn y_values(&self) -> Vec<f64> {
        let mut values = self.y_includes.clone();
        for series in &self.series {
            for point in &series.points {
                values.push(point.y);
                if let Some([low, high]) =
                    point.interval(self.y_limits).filter(|_| series.has_whiskers())
                {
                    values.push(high);
                    // A whisker can reach zero, which no logarithmic axis does.
                    values.extend((!self.is_y_logarithmic).then_some(low));
                }
            }
        }
        values
    }

    fn y_axis(&self) -> Axis {
        let mut values = self.y_values();
        if self.is_y_logarithmic && !values.is_empty() {
            return Axis::logarithmic(&values);
        }
        // An axis of one value would reach upwards from it, even past what is possible.
        if values.iter().all(|&value| value >= self.y_limits.high) {
            values.push(self.y_limits.low);
        }
        Axis::covering(values.into_iter(), 7.0, 0.0)
    }

    /// Returns how many pixels each series is moved to the right. Those with whiskers are spread
    /// out side by side.
    fn dodges(&self, x: &Axis) -> Vec<f64> {
        let count = self.series.iter().filter(|series| series.has_whiskers()).count() as f64;
        let has_dots = self.series.iter().any(|series| series.stroke == Stroke::Dots);
        let step = if has_dots { (0.7 * x.tick_spacing() / count).min(16.0) } else { 3.5 };
        let mut next = -step * (count - 1.0) / 2.0;
        let dodge = |series: &Series| {
            if !series.has_whiskers() {
                return 0.0;
            }
            next += step;
            next - step
        };
        self.series.iter().map(dodge).collect()
    }
}
