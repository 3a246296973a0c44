//! Histories of observations that are made up, for graded scores and for the bounds.

use super::*;

const HONEST: u8 = 0;
const ATTACKER: u8 = 1;

/// A run with a sample every second, and a warm-up of one.
fn history(nodes: usize) -> TrustHistory {
    TrustHistory::new(Setup {
        seed: 1,
        names: (0..nodes).map(|node| node.to_string()).collect(),
        behaviours: vec!["FF".to_owned(), "DD".to_owned()],
        honest_behaviours: vec![true, false],
        wormhole_ends: Vec::new(),
        flows: Vec::new(),
        warmup: at(1.0),
        interval: at(1.0) - Instant::ZERO,
        stakes: None,
        radio_watts: None,
        battery_joules: None,
        fixed_links: 0,
        has_radio_links: false,
        has_watchdog: true,
        has_rewiring: false,
        expectations: Vec::new(),
    })
}

fn at(seconds: f64) -> Instant {
    Instant::from_nanos((seconds * 1e9) as u64)
}

fn behaviour(node: u32, behaviour: u8) -> NodeObservation {
    NodeObservation::Behaviour { node: NodeId(node), behaviour }
}

fn opinion(holder: Option<u32>, subject: u32, after: Option<bool>) -> NodeObservation {
    let holder = holder.map(NodeId);
    NodeObservation::Opinion { holder, subject: NodeId(subject), before: None, after }
}

fn score(holder: Option<u32>, subject: u32, score: f32) -> NodeObservation {
    NodeObservation::Score { holder: holder.map(NodeId), subject: NodeId(subject), score }
}

fn column<T>(node: &NodeHistory, cell: impl Fn(&ScoreSample) -> T) -> Vec<T> {
    node.scores.iter().map(cell).collect()
}

#[test]
fn graded_scores_are_those_of_the_other_honest_holders() {
    let mut history = history(4);
    for (seconds, observation) in [
        (0.0, behaviour(3, ATTACKER)),
        (0.1, opinion(Some(0), 0, Some(false))),
        (0.1, opinion(Some(3), 0, Some(false))),
        (0.2, opinion(Some(1), 0, Some(true))),
        (0.2, score(Some(1), 0, 0.8)),
        (1.2, opinion(Some(2), 0, Some(true))),
        (1.5, opinion(Some(1), 0, Some(false))),
        (1.5, score(Some(1), 0, 0.4)),
        (2.5, score(Some(1), 0, 0.3)),
        (3.25, opinion(Some(1), 0, None)),
        (4.5, behaviour(3, HONEST)),
    ] {
        history.observe_node(at(seconds), &observation);
    }
    let node = history.finish(at(5.0)).remove(0);
    assert_eq!(column(&node, |it| it.mean_score.unwrap()), [0.8, 0.7, 0.65, 1.0, 0.5]);
    assert_eq!(column(&node, |it| it.lowest_score.unwrap()), [0.8, 0.4, 0.3, 1.0, 0.0]);
    assert_eq!(column(&node, |it| it.holders), [1, 2, 2, 1, 2]);
    assert_eq!(column(&node, |it| it.distrusting), [0, 1, 1, 0, 1]);
    assert_eq!(column(&node, |it| it.flagged.unwrap()), [0.0, 0.5, 1.0, 0.25, 0.5]);
    assert_eq!(node.first_flagged_s, Some(1.5));
    let rows = node.distrusters.iter().map(|it| (it.share_of_time, it.since_s, it.last_score));
    let expected = [(Some(1.75 / 4.0), None, None), (Some(1.0), Some(0.1), Some(0.0))];
    assert_eq!(rows.collect::<Vec<_>>(), expected);
}

#[test]
fn a_public_score_is_held_by_every_other_honest_node() {
    let mut history = history(4);
    history.observe_node(at(0.0), &opinion(None, 0, Some(true)));
    history.observe_node(at(0.0), &behaviour(3, ATTACKER));
    history.observe_node(at(1.5), &score(None, 0, 0.6));
    let node = history.finish(at(2.0)).remove(0);
    assert_eq!(column(&node, |it| (it.mean_score, it.holders)), [(Some(1.0), 2), (Some(0.6), 2)]);
}

#[test]
fn a_long_run_has_fewer_samples_and_loses_no_spell() {
    let mut history = history(2);
    history.observe_node(at(10.25), &opinion(Some(1), 0, Some(false)));
    history.observe_node(at(10.5), &opinion(Some(1), 0, Some(true)));
    let node = history.finish(at(1600.0)).remove(0);
    let times: Vec<f64> = (1..=200).map(|sample| f64::from(sample) * 8.0).collect();
    assert_eq!(column(&node, |it| it.time_s), times);
    assert_eq!(column(&node, |it| it.flagged.unwrap())[..3], [0.0, 0.25 / 8.0, 0.0]);
}

#[test]
fn a_large_network_is_cut_but_keeps_a_late_attacker() {
    let mut history = history(100_000);
    history.observe_node(at(0.0), &behaviour(99_999, ATTACKER));
    for node in 0..2000 {
        history.observe_node(at(0.5), &opinion(Some(node + 1), 0, Some(false)));
        history.observe_node(at(0.5), &opinion(Some(0), node + 1, Some(true)));
    }
    history.observe_node(at(1.5), &opinion(Some(1), 99_999, Some(false)));
    let nodes = history.finish(at(3.0));
    assert_eq!(nodes.len(), MOST_NODES / 2 + 1);
    assert_eq!(nodes[0].distrusters.len(), MOST_NODES);
    assert_eq!(column(&nodes[0], |it| it.distrusting), [2000; 3]);
    let attacker = nodes.last().unwrap();
    assert_eq!(column(attacker, |it| (it.time_s, it.distrusting)), [(2.0, 1), (3.0, 1)]);
}
