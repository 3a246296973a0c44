//! What a holder makes of hearsay, and the bytes that it comes in.

use hopwatch_net::Seed;

use super::report::{Accusation, Rating, Report};
use super::*;

const HOLDER: NodeId = NodeId(0);
const RELAY: NodeId = NodeId(1);

fn adaptive() -> Adaptive {
    let settings = Settings { threshold: libm::log(50.0), ..Settings::default() };
    Adaptive::new(settings, Holder { id: Some(HOLDER), capacity: 16, ..Holder::IDEAL })
}

fn at(seconds: u64) -> Instant {
    Instant::ZERO + Duration::from_secs(seconds)
}

fn report(reporter: u32, subject: NodeId, rating: Rating, seconds: u64) -> Report {
    Report { hops: 0, reporter: NodeId(reporter), subject, at: at(seconds), rating }
}

fn charge(seconds: u64) -> Accusation {
    Accusation { weight: 20.0, since: at(seconds - 1), until: at(seconds) }
}

fn accusation(reporter: u32, subject: NodeId, seconds: u64) -> Report {
    report(reporter, subject, Rating { silence: charge(seconds), ..Rating::default() }, seconds)
}

fn sighting(reporter: u32, seconds: u64) -> Report {
    let rating = Rating { relayed_at: Some(at(seconds)), ..Rating::default() };
    report(reporter, RELAY, rating, seconds)
}

/// Hears reports at the time of the last one, and gives the nodes that are then distrusted.
fn hear(adaptive: &mut Adaptive, reports: &[Report]) -> Vec<NodeId> {
    let now = reports[reports.len() - 1].at;
    let mut noise = Noise { error: 0.0, stream: Seed(1).stream("test", 0) };
    let neighbour = Neighbour { id: NodeId(9), loses_silently: false };
    adaptive.hear(neighbour, &report::emit(reports), &mut noise, now).unwrap();
    let scores = adaptive.scores(now).into_iter();
    scores.filter(|&(_, score)| score < 0.5).map(|(node, _)| node).collect()
}

#[test]
fn one_accuser_convicts_a_stranger_until_someone_sees_it_at_work() {
    let mut adaptive = adaptive();
    assert_eq!(hear(&mut adaptive, &[accusation(2, RELAY, 10)]), [RELAY]);
    assert_eq!(hear(&mut adaptive, &[sighting(RELAY.0, 11)]), [RELAY]);
    assert_eq!(hear(&mut adaptive, &[sighting(3, 12)]), []);
}

#[test]
fn a_node_that_was_just_at_work_takes_two_accusers() {
    let mut adaptive = adaptive();
    adaptive.see_relaying(RELAY, at(10));
    assert_eq!(hear(&mut adaptive, &[accusation(2, RELAY, 10)]), []);
    assert_eq!(hear(&mut adaptive, &[accusation(2, RELAY, 13), accusation(3, RELAY, 13)]), [RELAY]);
}

#[test]
fn one_reporter_s_charge_of_loss_never_convicts() {
    let mut adaptive = adaptive();
    let rating = Rating { loss: charge(10), ..Rating::default() };
    assert_eq!(hear(&mut adaptive, &[report(2, RELAY, rating, 10)]), []);
    assert_eq!(hear(&mut adaptive, &[report(3, RELAY, rating, 10)]), [RELAY]);
}

#[test]
fn a_reporter_that_accuses_many_at_once_is_not_believed() {
    let accusations = |apart: u64| -> Vec<Report> {
        (1..=5).map(|node| accusation(8, NodeId(node), 10 + apart * u64::from(node))).collect()
    };
    assert_eq!(hear(&mut adaptive(), &accusations(0)), []);
    assert_eq!(hear(&mut adaptive(), &accusations(10)).len(), 5);
}

#[test]
fn a_reporter_that_the_holder_has_caught_out_three_times_is_not_believed() {
    let mut adaptive = adaptive();
    for (node, seconds) in [(2, 10), (3, 20), (4, 30)] {
        adaptive.see_relaying(NodeId(node), at(seconds));
        hear(&mut adaptive, &[accusation(8, NodeId(node), seconds)]);
    }
    assert_eq!(hear(&mut adaptive, &[accusation(8, RELAY, 40)]), []);
    assert_eq!(hear(&mut adaptive, &[accusation(7, RELAY, 41)]), [RELAY]);
}

#[test]
fn a_distrusted_node_cannot_convict_another_by_itself() {
    let mut adaptive = adaptive();
    hear(&mut adaptive, &[accusation(2, RELAY, 10)]);
    assert_eq!(hear(&mut adaptive, &[accusation(RELAY.0, NodeId(5), 11)]), [RELAY]);
}

#[test]
fn a_flatterer_stops_clearing_a_relay_once_two_others_have_found_it_silent() {
    let mut adaptive = adaptive();
    hear(&mut adaptive, &[sighting(8, 9), accusation(2, RELAY, 10)]);
    assert_eq!(hear(&mut adaptive, &[sighting(8, 11)]), []);
    hear(&mut adaptive, &[accusation(3, RELAY, 12)]);
    assert_eq!(hear(&mut adaptive, &[sighting(8, 13)]), [RELAY]);
}

#[test]
fn a_holder_passes_on_news_and_answers_an_accusation_that_it_can_disprove() {
    let mut adaptive = adaptive();
    let told = |adaptive: &mut Adaptive, seconds| -> Vec<(NodeId, u8)> {
        let message = adaptive.tell(8, None, at(seconds));
        let reports = message.map(|it| report::parse(&it.bytes, at(seconds)).unwrap());
        reports.iter().flatten().map(|report| (report.reporter, report.hops)).collect()
    };
    hear(&mut adaptive, &[sighting(3, 5)]);
    assert_eq!(told(&mut adaptive, 6), []);
    hear(&mut adaptive, &[accusation(2, RELAY, 100)]);
    assert_eq!(told(&mut adaptive, 100), [(NodeId(2), 1)]);
    adaptive.see_relaying(RELAY, at(101));
    assert_eq!(told(&mut adaptive, 101), [(HOLDER, 0)]);
}

#[test]
fn a_holder_keeps_no_more_cases_than_it_has_room_for_and_convictions_longest() {
    let mut adaptive = adaptive();
    hear(&mut adaptive, &[accusation(2, RELAY, 10)]);
    for node in 10..100 {
        adaptive.see_relaying(NodeId(node), at(11));
    }
    let scores = adaptive.scores(at(12));
    assert_eq!((scores.len(), scores[0].0), (16, RELAY));
    assert_eq!(adaptive.scores(at(311)), []);
}

#[test]
fn reports_are_read_as_they_were_written_and_none_may_come_from_the_future() {
    let reports = [accusation(2, RELAY, 10), sighting(3, 12)];
    let bytes = report::emit(&reports);
    assert_eq!(bytes.len(), 4 + 2 * 129);
    assert_eq!(report::parse(&bytes, at(12)), Ok(reports.to_vec()));
    assert_eq!(report::parse(&bytes, at(11)), Err(BadMessage::Number));
    assert_eq!(report::parse(&bytes[..100], at(12)), Err(BadMessage::Length));
}
