//! Timed events, on perfect links where every count is known.

use crate::support::*;

/// A packet leaves every 100 ms and takes 2 ms a hop. 0-1-2 is the short way, 0-3-4-2 the long one.
const RING: &str = r#"
    duration = "10s"
    topology.links = [[0, 1], [1, 2], [0, 3], [3, 4], [4, 2]]
    link = { rate = "4Mbps", delay = "1ms" }
    flow = [{ from = 0, to = 2, packets_per_s = 10, payload = 472 }]
"#;

fn with_events(events: &[&str], overrides: &[&str]) -> hopwatch::Summary {
    let events = format!("event=[{{{}}}]", events.join("},{"));
    run(&inline(RING, &[&[&*events], overrides].concat()))
}

#[test]
fn routes_go_round_a_dead_link_or_node_and_come_back() {
    for (down, up) in [
        ("action='link-down',link=[2,1]", "action='link-up',link=[1,2]"),
        ("action='node-down',node=1", "action='node-up',node=1"),
    ] {
        let summary = with_events(&[&format!("at='5s',{up}"), &format!("at='2s',{down}")], &[]);
        assert_eq!((summary.packets.delivered, summary.per_hop[2].entered), (100, 30));
    }
}

#[test]
fn only_the_named_direction_goes_down() {
    let summary = with_events(&["at='0s',action='link-down',link=[2,1],directed=true"], &[]);
    assert_eq!((summary.packets.delivered, summary.per_hop.len()), (100, 2));
}

#[test]
fn a_frame_on_the_wire_is_lost_even_to_a_brief_outage() {
    for retries in ["link.retries=0", "link.retries=3"] {
        let summary = with_events(
            &[
                "at='1.0005s',action='link-down',link=[0,1]",
                "at='1.0006s',action='link-up',link=[0,1]",
            ],
            &[retries],
        );
        assert_eq!(dropped(&summary), [("link_down", 1)]);
    }
}

#[test]
fn a_source_that_is_down_still_counts_as_sending() {
    let summary =
        with_events(&["at='2s',action='node-down',node=0", "at='4s',action='node-up',node=0"], &[]);
    assert_eq!((summary.packets.sent, dropped(&summary)), (100, vec![("node_down", 20)]));
}

#[test]
fn a_partition_leaves_no_route_until_its_repair() {
    let summary = with_events(
        &["at='2.001s',action='partition',nodes=[0,3]", "at='4s',action='repair'"],
        &[],
    );
    assert_eq!(dropped(&summary), [("no_route", 19), ("partition", 1)]);
    // A drop at the source counts against the first hop.
    assert_eq!((summary.per_hop[0].entered, summary.per_hop[0].passed), (100, 80));
}

#[test]
fn a_second_partition_splits_the_sides_of_the_first() {
    let summary = with_events(
        &["at='0s',action='partition',nodes=[1]", "at='5s',action='partition',nodes=[0,1,2]"],
        &[],
    );
    assert_eq!(dropped(&summary), [("no_route", 50)]);
}

#[test]
fn loss_and_behaviour_change_at_their_time() {
    let summary = with_events(
        &[
            "at='2s',action='set-loss',loss=1",
            "at='3s',action='set-loss',loss=0",
            "at='7s',action='set-behaviour',node=1,behaviour='DD'",
        ],
        &[],
    );
    assert_eq!(dropped(&summary), [("link_loss", 10), ("refused", 30)]);
    assert_eq!((summary.per_hop[1].entered, summary.per_hop[1].passed), (90, 60));
    assert_eq!(summary.strategies["DD"].share, 0.2);
}

#[test]
fn a_saturating_source_survives_having_no_route() {
    let flow = "flow.0={from=0,to=2,pattern='saturating',payload=472}";
    let summary =
        with_events(&["at='0s',action='partition',node=0", "at='1s',action='repair'"], &[flow]);
    assert_eq!(dropped(&summary), [("no_route", 100)]);
    assert_near(summary.packets.delivered as f64, 9000.0, 4.0);
}
