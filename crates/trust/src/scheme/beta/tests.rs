//! The arithmetic, against values that are worked out by hand.

use hopwatch_net::Seed;

use super::*;

const RELAY: NodeId = NodeId(1);
const REPORTER: NodeId = NodeId(2);

fn beta() -> Beta {
    let settings = Settings {
        discount: Probability(0.5),
        threshold: Probability(0.5),
        reporter_discount: Probability(0.5),
        ..Settings::default()
    };
    Beta::new(settings, Holder { id: Some(NodeId(0)), capacity: 8, ..Holder::IDEAL })
}

fn at(seconds: u64) -> Instant {
    Instant::ZERO + Duration::from_secs(seconds)
}

fn observe(beta: &mut Beta, is_good: bool, seconds: u64) -> f64 {
    beta.observe(RELAY, is_good, at(seconds), at(seconds))
}

fn hear(beta: &mut Beta, good: f64, bad: f64) -> Counts {
    let mut noise = Noise { error: 0.0, stream: Seed(1).stream("test", 0) };
    let message = wire::emit(&[(RELAY, Counts { good, bad })]);
    let reporter = Neighbour { id: REPORTER, loses_silently: true };
    beta.hear(reporter, &message, &mut noise, at(0)).unwrap();
    beta.subjects[&RELAY].reputation
}

#[test]
fn each_observation_discounts_the_earlier_ones() {
    // The counts go from (1, 1) to (1.5, 0.5), (0.75, 1.25) and (0.375, 1.625).
    let mut beta = beta();
    let scores = [true, false, false].map(|is_good| observe(&mut beta, is_good, 0));
    assert_eq!(scores, [0.75, 0.375, 0.1875]);
}

#[test]
fn inactivity_makes_new_evidence_count_for_more() {
    // Two whole periods fade (1.5, 0.5) to (0.375, 0.125), and a drop makes that (0.1875, 1.0625).
    let mut beta = beta();
    observe(&mut beta, true, 0);
    assert!((observe(&mut beta, false, 25) - 0.15).abs() < 1e-12);
}

#[test]
fn a_deviating_report_is_merged_only_if_its_reporter_has_earned_trust() {
    let mut beta = beta();
    observe(&mut beta, true, 0);
    // The holder's share of bad is 0.25, and a stranger that says 1 deviates by 0.75.
    assert_eq!(hear(&mut beta, 0.0, 10.0), Counts { good: 1.5, bad: 0.5 });
    // Agreeing reports take the reporter's record from (0.5, 1.5) to (1.25, 0.75) and (1.625, 0.375).
    assert_eq!(hear(&mut beta, 10.0, 0.0), Counts { good: 2.5, bad: 0.5 });
    assert_eq!(hear(&mut beta, 10.0, 0.0), Counts { good: 3.5, bad: 0.5 });
    // Its share of deviations, 0.1875, is now below 0.25, so it is believed once.
    assert_eq!(hear(&mut beta, 0.0, 10.0), Counts { good: 3.5, bad: 1.5 });
    assert_eq!(hear(&mut beta, 0.0, 10.0), Counts { good: 3.5, bad: 1.5 });
}

#[test]
fn only_first_hand_counts_are_told_and_only_once() {
    let mut beta = beta();
    observe(&mut beta, true, 0);
    hear(&mut beta, 10.0, 0.0);
    let told = wire::parse(&beta.tell(8, None, at(1)).unwrap().bytes);
    assert_eq!(told, Ok(vec![(RELAY, Counts { good: 1.5, bad: 0.5 })]));
    assert!(beta.tell(8, None, at(2)).is_none());
}

#[test]
fn the_threshold_falls_on_a_score_of_one_half() {
    let settings = Settings { threshold: Probability(0.75), ..Settings::default() };
    let scores = [(4.0, 0.0), (2.5, 1.5), (1.0, 3.0), (0.5, 3.5), (0.0, 4.0)]
        .map(|(good, bad)| settings.score(Counts { good, bad }));
    assert_eq!(scores, [1.0, 0.75, 0.5, 0.25, 0.0]);
}

#[test]
fn impossible_counts_are_refused() {
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        let message = wire::emit(&[(RELAY, Counts { good: 1.0, bad })]);
        assert_eq!(wire::parse(&message), Err(BadMessage::Number));
    }
}
