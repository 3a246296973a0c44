//! A sweep's figures: which key goes on the x axis, which make the series, and which the panels.

use super::keys::{Key, PROTOCOL};
use super::{Quantity, Study};
use crate::figure::{
    COLOURS, Chart, Figure, Point, Series, Stroke, behaviour_group, strategy_group,
};

/// The most series of a key that holds numbers. It is the number of colours.
const MOST_NUMERIC_SERIES: usize = COLOURS.len();
/// The most series of a key that holds names.
const MOST_SERIES: usize = 12;
/// The most panels against one key.
const MOST_PANELS: usize = 12;
/// The most points of one series.
const MOST_POINTS: usize = 100;
/// An axis whose greatest value is this many times its least may be logarithmic.
const LOGARITHMIC_SPREAD: f64 = 100.0;
/// Delays get a logarithmic axis if the longest mean is this many times the shortest.
const LOGARITHMIC_DELAYS: f64 = 30.0;

/// The plan of the figures against one key. Keys are given by their positions among the study's.
pub(crate) struct Plot<'a> {
    study: &'a Study,
    keys: Vec<Key<'a>>,
    x: usize,
    /// The key that picks a series' colour and marker.
    colour: Option<usize>,
    /// A key with two values, which picks a solid or a dashed line.
    dashes: Option<usize>,
    /// For each panel, the value of each of the remaining keys.
    panels: Vec<Vec<Choice>>,
}

/// One value of one key.
#[derive(Clone, Copy)]
struct Choice {
    key: usize,
    value: usize,
}

/// A figure, with what it shows.
pub struct NamedPlot {
    /// A name for its files, of only letters, digits and harmless marks.
    pub name: String,
    pub metric: String,
    pub x_key: String,
    /// The keys that are the same throughout it, each as `key=value`.
    pub held: Vec<String>,
    pub figure: Figure,
}

impl Study {
    /// Draws each headline metric in each panel of each plot.
    pub fn headline_figures(&self) -> Vec<NamedPlot> {
        let mut figures = Vec::new();
        for plot in self.plots() {
            for metric in self.headline() {
                figures.extend(plot.figures(metric, MOST_PANELS));
            }
        }
        figures
    }

    /// Plans a plot against each key that holds numbers. If none does, names go on the x axis.
    pub(crate) fn plots(&self) -> Vec<Plot<'_>> {
        let keys = self.keys();
        let varied: Vec<usize> =
            (0..keys.len()).filter(|&key| keys[key].values.len() > 1).collect();
        let preferences: [fn(&Key) -> bool; 3] =
            [|key| key.numbers.is_some(), |key| key.key != PROTOCOL, |_| true];
        let mut x_keys = Vec::new();
        for is_preferred in preferences {
            if x_keys.is_empty() {
                x_keys.extend(varied.iter().filter(|&&key| is_preferred(&keys[key])));
            }
        }
        x_keys.into_iter().map(|x| Plot::new(self, x, &varied)).collect()
    }

    fn keys(&self) -> Vec<Key<'_>> {
        self.axes.iter().map(|(key, values)| Key::new(key, values)).collect()
    }
}

/// Picks at most `most` of `items`, evenly spread, with the first and the last among them.
pub(crate) fn spread<T: Copy>(items: Vec<T>, most: usize) -> Vec<T> {
    if items.len() <= most {
        return items;
    }
    (0..most).map(|step| items[step * (items.len() - 1) / (most - 1).max(1)]).collect()
}

impl<'a> Plot<'a> {
    fn new(study: &'a Study, x: usize, varied: &[usize]) -> Self {
        let keys = study.keys();
        let mut others: Vec<usize> = varied.iter().copied().filter(|&key| key != x).collect();
        others.sort_by_key(|&key| (keys[key].key != PROTOCOL, keys[key].numbers.is_some()));
        let colour = (!others.is_empty()).then(|| others.remove(0));
        let can_pick_dashes = |&key: &usize| {
            keys[x].numbers.is_some() && keys[key].numbers.is_none() && keys[key].values.len() == 2
        };
        let dashes =
            others.iter().position(can_pick_dashes).map(|position| others.remove(position));
        let mut panels = vec![Vec::new()];
        for key in others {
            let values = spread(keys[key].order(), MOST_PANELS / panels.len());
            let mut longer = Vec::new();
            for panel in &panels {
                longer.extend(
                    values.iter().map(|&value| [&panel[..], &[Choice { key, value }]].concat()),
                );
            }
            panels = longer;
        }
        Self { study, keys, x, colour, dashes, panels }
    }

    /// The name of the key on the x axis.
    pub(crate) fn x_name(&self) -> String {
        self.keys[self.x].name()
    }

    /// Returns whether the figures have room for every point of the study.
    pub(crate) fn shows_every_point(&self) -> bool {
        self.panels.len() * self.lines().len() * self.x_values().len() == self.study.points.len()
    }

    /// Draws a metric in each of the first `most` panels, all with the same y axis.
    pub(crate) fn figures(&self, metric: usize, most: usize) -> Vec<NamedPlot> {
        let quantity = self.study.quantity(metric);
        let panels = &self.panels[..most.min(self.panels.len())];
        let charts: Vec<Chart> =
            panels.iter().map(|panel| self.chart(metric, &quantity, panel)).collect();
        let y_includes: Vec<f64> = charts.iter().flat_map(Chart::y_values).collect();
        let metric = &self.study.metrics[metric];
        let x_key = self.keys[self.x].key;
        let mut figures: Vec<NamedPlot> = Vec::new();
        for (panel, chart) in panels.iter().zip(charts) {
            let assignment = |&Choice { key, value }: &Choice| {
                format!("{}={}", self.keys[key].key, self.keys[key].values[value])
            };
            let held: Vec<String> = panel.iter().map(assignment).collect();
            let mut name = file_name(&format!("{metric}-by-{x_key}"), &held);
            // Some file systems do not tell capital letters from small ones.
            if figures.iter().any(|earlier| earlier.name.eq_ignore_ascii_case(&name)) {
                name += &format!("~{}", figures.len());
            }
            let figure = Chart { y_includes: y_includes.clone(), ..chart }.figure();
            figures.push(NamedPlot {
                name,
                metric: metric.clone(),
                x_key: x_key.to_owned(),
                held,
                figure,
            });
        }
        figures
    }

    fn chart(&self, metric: usize, quantity: &Quantity, panel: &[Choice]) -> Chart {
        let x_key = &self.keys[self.x];
        let x_values = self.x_values();
        let is_logarithmic = self.is_x_logarithmic();
        let coordinate = |value: usize| match &x_key.numbers {
            Some(numbers) if is_logarithmic => libm::log10(numbers[value]),
            Some(numbers) => numbers[value],
            None => value as f64,
        };
        let series = |(position, line): (usize, Vec<Choice>)| {
            let point = |&value: &usize| {
                let choices = [panel, &line, &[Choice { key: self.x, value }]].concat();
                let estimate =
                    quantity.scaled(self.study.points[self.point(&choices)].estimates[metric]?);
                Some(Point { x: coordinate(value), y: estimate.mean, ci95: estimate.ci95 })
            };
            Series {
                label: if line.is_empty() { quantity.name.clone() } else { self.settings(&line) },
                group: self.group(position, &line).or(quantity.group),
                stroke: self.stroke(&line),
                points: x_values.iter().filter_map(point).collect(),
            }
        };
        let tick = |&value: &usize| match &x_key.numbers {
            None => Some((coordinate(value), x_key.value(value))),
            Some(numbers) => {
                is_logarithmic.then(|| (coordinate(value), numbers[value].to_string()))
            }
        };
        let shortest = self.study.means(metric).fold(f64::INFINITY, f64::min);
        let longest = self.study.means(metric).fold(0.0, f64::max);
        let is_y_logarithmic =
            quantity.is_delay() && shortest > 0.0 && longest >= LOGARITHMIC_DELAYS * shortest;
        let legend_columns = match (self.colour, self.dashes) {
            (None, _) => 0,
            (Some(_), None) => 3,
            (Some(_), Some(_)) => 2,
        };
        Chart {
            title: if panel.is_empty() { quantity.name.clone() } else { self.settings(panel) },
            x_label: x_key.label(),
            y_label: quantity.label(),
            x_includes: Vec::new(),
            y_includes: vec![if is_y_logarithmic {
                shortest
            } else {
                quantity.limits.low.max(0.0)
            }],
            is_y_logarithmic,
            y_limits: quantity.limits,
            x_ticks: x_values.iter().filter_map(tick).collect(),
            series: self.lines().into_iter().enumerate().map(series).collect(),
            legend_columns,
        }
    }

    /// The positions of the values that are shown along the x axis, from left to right.
    fn x_values(&self) -> Vec<usize> {
        spread(self.keys[self.x].order(), MOST_POINTS)
    }

    /// Returns whether the x values are few, and grow by factors and not by steps.
    fn is_x_logarithmic(&self) -> bool {
        let key = &self.keys[self.x];
        let Some(numbers) = &key.numbers else { return false };
        let rising: Vec<f64> = key.order().into_iter().map(|value| numbers[value]).collect();
        rising.len() > 2
            && rising[0] > 0.0
            && rising[rising.len() - 1] >= LOGARITHMIC_SPREAD * rising[0]
            && rising.windows(2).all(|pair| pair[1] >= 1.9 * pair[0])
    }

    /// The values that tell each series from the others.
    fn lines(&self) -> Vec<Vec<Choice>> {
        let Some(key) = self.colour else { return vec![Vec::new()] };
        let most = if self.keys[key].numbers.is_some() { MOST_NUMERIC_SERIES } else { MOST_SERIES };
        let mut lines = Vec::new();
        for value in spread(self.keys[key].order(), most) {
            let colour = Choice { key, value };
            match self.dashes {
                Some(key) => lines.extend([0, 1].map(|value| vec![colour, Choice { key, value }])),
                None => lines.push(vec![colour]),
            }
        }
        lines
    }

    /// The group of the series at `position` among the lines. If strategies are among the values,
    /// they get their own colours, and other values get the rest.
    fn group(&self, position: usize, line: &[Choice]) -> Option<usize> {
        let &Choice { key, value } = line.first()?;
        let values = self.keys[key].values;
        let rank = if self.dashes.is_some() { position / 2 } else { position };
        if values.iter().all(|value| strategy_group(value).is_none()) {
            return Some(rank);
        }
        let others_before =
            values[..value].iter().filter(|it| strategy_group(it).is_none()).count();
        strategy_group(&values[value]).or(Some(behaviour_group(3 + others_before)))
    }

    fn stroke(&self, line: &[Choice]) -> Stroke {
        match line {
            _ if self.keys[self.x].numbers.is_none() => Stroke::Dots,
            [_, Choice { value: 1, .. }] => Stroke::Hollow,
            _ => Stroke::Measured,
        }
    }

    fn settings(&self, choices: &[Choice]) -> String {
        let settings = choices.iter().map(|choice| self.keys[choice.key].setting(choice.value));
        settings.collect::<Vec<_>>().join(", ")
    }

    /// The position among the study's points of the one with these values.
    fn point(&self, choices: &[Choice]) -> usize {
        let stride = |key: usize| {
            self.keys[key + 1..].iter().map(|later| later.values.len()).product::<usize>()
        };
        choices.iter().map(|choice| choice.value * stride(choice.key)).sum()
    }
}

/// Makes a name that any file system and LaTeX accept, from a figure's subject and its held keys.
fn file_name(subject: &str, held: &[String]) -> String {
    let name = if held.is_empty() {
        subject.to_owned()
    } else {
        format!("{subject}-at-{}", held.join("-"))
    };
    let harmless = |c: char| if c.is_ascii_alphanumeric() || "-_.=".contains(c) { c } else { '_' };
    name.replace('%', "pct").chars().map(harmless).take(160).collect()
}
