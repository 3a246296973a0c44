//! Every figure, column and table of a noisy run, against what its trace gives by brute force.

use super::brute_force::{Replay, State};
use super::{assert_same, cell, stored};
use crate::support::*;

const WARMUP_S: f64 = 3.0;
const END_S: f64 = 12.0;

/// Node 5 turns honest and node 6 stops being so. Node 1 reboots.
const MESH: &str = r#"
    duration = "12s"
    warmup = "3s"
    timeline.interval = "1s"
    topology = { kind = "grid", rows = 3, columns = 4 }
    link = { loss = 0.1, delay = "2ms" }
    traffic = { random_flows = 24, pattern = "poisson", packets_per_s = 1 }
    watchdog = { kind = "overhear", timeout = "400ms" }
    behaviour.picky = { strategy = "FD", drop = 0.3 }
    population = { FD = 0.5 }
    node = [
        { id = 2, behaviour = "picky" },
        { id = 4, behaviour = "liar" },
        { id = 5, behaviour = "DD" },
        { id = 6, behaviour = "FD" },
        { id = 9, behaviour = "gray-hole" },
    ]
    event = [
        { at = "5s", action = "set-behaviour", node = 5, behaviour = "FD" },
        { at = "6500ms", action = "set-behaviour", node = 6, behaviour = "DD" },
        { at = "7300ms", action = "node-down", node = 1, lose_state = true },
        { at = "8300ms", action = "node-up", node = 1 },
        { at = "9500ms", action = "set-behaviour", node = 2, behaviour = "FF" },
    ]
"#;

const EVOLUTION: [&str; 2] =
    ["game={benefit=4,cost=1}", "evolution={generation='1s',comparisons=0.3,mutation=0.2}"];

/// Checks three seeds. So that the check is not empty, there must be distrust in some of them.
fn check(overrides: &[&str]) {
    let mut pairs_with_distrust = 0;
    for seed in ["seed=1", "seed=2", "seed=3"] {
        let sandbox = stored(MESH, &[overrides, &[seed]].concat());
        let replay = Replay::new(&sandbox.trace("run"), WARMUP_S, END_S);
        check_summary(&sandbox, &replay);
        check_nodes(&sandbox, &replay);
        check_timeline(&sandbox, &replay);
        check_distrust(&sandbox, &replay);
        check_scores(&sandbox, &replay);
        pairs_with_distrust += sandbox.table("run/distrust.csv").len();
    }
    assert!(pairs_with_distrust > 0);
}

fn check_summary(sandbox: &Sandbox, replay: &Replay) {
    let detection = sandbox.summary("run").detection.unwrap();
    let end = replay.at(END_S);
    let offenders = end.first_offence_s.keys();
    let mut times: Vec<f64> = offenders.filter_map(|node| end.time_to_detect_s(node)).collect();
    times.sort_by(f64::total_cmp);
    while times.len() > 2 {
        times = times[1..times.len() - 1].to_vec();
    }
    let false_positives = replay.mean(WARMUP_S, END_S, |state| state.flagged(true));

    assert_eq!(detection.offenders as usize, end.first_offence_s.len());
    assert_eq!(detection.missed as usize, replay.missed.len());
    assert_same(detection.rate, end.rate());
    assert_same(detection.time_to_detect_s, mean(&times));
    assert_same(detection.false_positive_rate, false_positives);
    assert_same(detection.false_distrust, replay.mean(WARMUP_S, END_S, State::false_distrust));
}

fn check_nodes(sandbox: &Sandbox, replay: &Replay) {
    let end = replay.at(END_S);
    for row in sandbox.table("run/nodes.csv") {
        let node = &row["node"];
        let missed = replay.missed.iter().filter(|&relay| relay == node).count();
        assert_eq!(number(&row, "honest"), f64::from(end.is_honest(node)));
        assert_eq!(number(&row, "distrusted_by"), end.accusers(node) as f64);
        assert_eq!(number(&row, "missed"), missed as f64);
        assert_same(cell(&row, "flagged"), replay.mean(WARMUP_S, END_S, is_flagged(node)));
        assert_same(cell(&row, "first_offence_s"), end.first_offence_s.get(node).copied());
        assert_same(cell(&row, "time_to_detect_s"), end.time_to_detect_s(node));
    }
}

fn check_timeline(sandbox: &Sandbox, replay: &Replay) {
    let rows = sandbox.table("run/timeline.csv");
    assert_eq!(rows.len(), END_S as usize);
    for row in rows {
        let end_s = number(&row, "time_s");
        let mean = |figure: fn(&State) -> Option<f64>| replay.mean(end_s - 1.0, end_s, figure);
        assert_same(cell(&row, "detection_rate"), replay.at_end_of_row(end_s).rate());
        assert_same(cell(&row, "attackers_flagged"), mean(|state| state.flagged(false)));
        assert_same(cell(&row, "false_positive_rate"), mean(|state| state.flagged(true)));
        assert_same(cell(&row, "false_distrust"), mean(State::false_distrust));
    }
}

/// A pair with no row must never have had distrust.
fn check_distrust(sandbox: &Sandbox, replay: &Replay) {
    let rows = sandbox.table("run/distrust.csv");
    let end = replay.at(END_S);
    for (holder, holder_behaviour) in &end.behaviours {
        for (subject, subject_behaviour) in end.behaviours.iter().filter(|it| it.0 != holder) {
            let distrusts = |state: &State| Some(f64::from(state.distrusts(holder, subject)));
            let share = replay.mean(WARMUP_S, END_S, distrusts);
            let mut of_subject = rows.iter().filter(|row| row["subject"] == *subject);
            let Some(row) = of_subject.find(|row| [holder, ""].contains(&&*row["holder"])) else {
                assert_eq!(share, Some(0.0));
                continue;
            };
            assert_same(cell(row, "share_of_time"), share);
            assert_eq!(cell(row, "at_end"), distrusts(end));
            assert_eq!(row["subject_behaviour"], *subject_behaviour);
            assert!(row["holder"].is_empty() || row["holder_behaviour"] == *holder_behaviour);
        }
    }
}

fn check_scores(sandbox: &Sandbox, replay: &Replay) {
    let rows = sandbox.table("run/scores.csv");
    assert_eq!(rows.len(), END_S as usize * replay.at(END_S).behaviours.len());
    for row in rows {
        let node = &row["node"];
        let time_s = number(&row, "time_s");
        let state = replay.at(time_s);
        let scores = state.scores(node);
        assert_eq!(row["behaviour"], state.behaviours[node]);
        assert_eq!(number(&row, "honest"), f64::from(state.is_honest(node)));
        assert_eq!(number(&row, "holders"), scores.len() as f64);
        assert_eq!(number(&row, "distrusting"), state.accusers(node) as f64);
        assert_same(cell(&row, "flagged"), replay.mean(time_s - 1.0, time_s, is_flagged(node)));
        let lowest = scores.iter().copied().reduce(f64::min);
        for (column, expected) in [("mean_score", mean(&scores)), ("lowest_score", lowest)] {
            // The trace rounds a score to three decimals.
            assert_near(cell(&row, column).unwrap_or(-1.0), expected.unwrap_or(-1.0), 6e-4);
        }
    }
}

fn is_flagged(node: &str) -> impl Fn(&State) -> Option<f64> {
    move |state| Some(f64::from(state.accusers(node) > 0))
}

fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

#[test]
fn under_epidemic_gossip_with_opinions_that_expire() {
    check(&["gossip={kind='epidemic',lifetime='3s',error=0.02}"]);
}

#[test]
fn with_no_gossip_and_little_memory() {
    check(&["gossip={kind='none',opinions=2}"]);
}

#[test]
fn under_public_gossip() {
    check(&["gossip.kind=public"]);
}

#[test]
fn under_evolution_and_a_rule_that_accuses_punishers() {
    for gossip in ["gossip.kind=epidemic", "gossip.kind=public"] {
        check(&[&EVOLUTION[..], &[gossip, "watchdog.rule=image-scoring"]].concat());
    }
}

#[test]
fn under_the_graded_schemes() {
    for scheme in ["trust.scheme=beta", "trust.scheme=adaptive"] {
        // They need more evidence than the newest verdict does.
        check(&[scheme, "gossip.kind=epidemic", "traffic.packets_per_s=3"]);
    }
}
