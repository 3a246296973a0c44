//! The figures of the forwarding game: strategies, reputations and the watchdog's verdicts.

use super::parts::{MOST_POINTS, NamedFigure, chart, glossary, section, series};
use crate::figure::{Chart, Stroke, behaviour_group, ranking};
use crate::html::stored::StoredResults;
use crate::page::Page;
use crate::words::count;

/// Draws the strategies' shares against time if more than one was played, and their reputations if
/// the watchdog gave any verdicts.
pub(super) fn strategies(run: &StoredResults) -> Vec<NamedFigure> {
    let is_played = |name: &str| {
        run.over_time(&format!("share_{name}"), 1).iter().any(|&(_, share)| share > 0.0)
    };
    let played: Vec<_> =
        run.map.behaviours.iter().enumerate().filter(|(_, name)| is_played(name)).collect();
    let plot = |column: &str, title: &str, label: &str| {
        let line = |&(at, name): &(usize, &String)| {
            let points = run.over_time(&format!("{column}_{name}"), MOST_POINTS);
            series(name, behaviour_group(at), Stroke::Measured, points)
        };
        Chart {
            y_includes: vec![0.0, 1.0],
            legend_columns: 3,
            ..chart(title, "Time (s)", label, played.iter().map(line).collect())
        }
        .figure()
    };
    let mut figures = Vec::new();
    if played.len() > 1 {
        figures
            .push(("strategy-shares", plot("share", "Strategies over time", "Share of the nodes")));
    }
    if run.summary.watchdog.verdicts > 0 {
        figures.push(("reputation", plot("good", "Reputation over time", "Share seen as good")));
    }
    figures
}

/// Adds the section on the watchdog's accusations and on the causes of the false ones.
pub(super) fn watchdog(page: &mut Page, run: &StoredResults) {
    let watchdog = &run.summary.watchdog;
    let scores = [
        ("true accusations", watchdog.true_accusations),
        ("false accusations", watchdog.false_accusations),
        ("refusals missed", watchdog.missed),
    ];
    let scores = scores.map(|(name, number)| (name.to_owned(), number)).to_vec();
    let mut figures = Vec::new();
    if watchdog.verdicts > 0 {
        let title = format!("Of {} verdicts", count(watchdog.verdicts));
        figures.push(("verdicts", ranking(&title, scores, watchdog.verdicts)));
    }
    if watchdog.false_accusations > 0 {
        let causes = watchdog.false_by_cause.clone().into_iter().collect();
        let figure = ranking("False accusations by real cause", causes, watchdog.false_accusations);
        figures.push(("false-accusations", figure));
    }
    let mut note = glossary(watchdog.false_by_cause.keys());
    if watchdog.false_accusations > 0 {
        note += "These figures count verdicts, not nodes: a small share of false accusations can leave \
                 many honest nodes distrusted.";
    }
    section(page, "The watchdog", &note, figures);
}
