//! The pathrater of the link-state protocols: OLSR and the idealised ones.

use hopwatch::Summary;

use crate::support::*;

const PROTOCOLS: [&str; 3] = ["shortest-path", "etx", "olsr"];

/// OLSR has settled when the packets start. Without gossip, each node's opinions are its own.
const DEFENDED: &str = r#"
    duration = "71s"
    flow = [{ from = 0, to = 2, packets_per_s = 5, start = "30s", stop = "70s" }]
    routing.pathrater = true
    watchdog.timeout = "100ms"
"#;
const PACKETS: u64 = 200;
const PACKETS_PER_S: u64 = 5;

/// Two ways from 0 to 2: through 1, and the longer one through 3, 4 and 5.
const RING: &str = "topology.links=[[0,1],[1,2],[0,3],[3,4],[4,5],[5,2]]";
const RADIO_RING: &str =
    "topology.positions=[[0,0],[200,0],[400,0],[0,-240],[200,-300],[400,-240]]";
const DROPPER: &str = "node=[{id=1,behaviour='DD'}]";

fn defended(protocol: &str, overrides: &[&str]) -> Summary {
    let protocol = format!("routing.protocol={protocol}");
    run(&inline(DEFENDED, &[&[&*protocol], overrides].concat()))
}

fn routes_avoided(summary: &Summary) -> u64 {
    summary.strategies["FF"].counters.get("routes_avoided").copied().unwrap_or(0)
}

fn took_the_long_way(summary: &Summary) -> u64 {
    summary.per_hop.get(3).map_or(0, |hop| hop.passed)
}

#[test]
fn packets_go_round_a_dropper_and_a_black_hole_only_with_the_pathrater() {
    for protocol in PROTOCOLS {
        for medium in [RING, RADIO_RING] {
            for behaviour in ["DD", "black-hole"] {
                let case = format!("{behaviour} under {protocol} on {medium}");
                let attacker = format!("node=[{{id=1,behaviour='{behaviour}'}}]");
                let without = defended(protocol, &[medium, &attacker, "routing.pathrater=false"]);
                assert_eq!(without.packets.delivered, 0, "{case}");
                let with = defended(protocol, &[medium, &attacker]);
                assert!(with.packets.delivered >= PACKETS * 9 / 10, "{case}: {:?}", with.packets);
            }
        }
    }
}

#[test]
fn a_route_that_is_given_up_counts_once_under_either_spelling_of_the_key() {
    for protocol in PROTOCOLS {
        let flat = defended(protocol, &[RING, DROPPER]);
        assert_eq!(routes_avoided(&flat), 1, "{protocol}");
        let table = format!("routing={{protocol='{protocol}',{protocol}={{pathrater=true}}}}");
        assert_eq!(defended(protocol, &[RING, DROPPER, &table]).digest, flat.digest, "{protocol}");
    }
}

#[test]
fn the_pathrater_changes_no_route_while_everyone_is_trusted() {
    let grid = ["topology={kind='grid',rows=3,columns=4}", "flow.0.to=11"];
    for protocol in PROTOCOLS {
        let with = defended(protocol, &grid);
        let without = defended(protocol, &[&grid[..], &["routing.pathrater=false"]].concat());
        assert_eq!(with.packets.delivered, PACKETS, "{protocol}");
        assert_eq!(with.flows[0].mean_hops, without.flows[0].mean_hops, "{protocol}");
        // OLSR advertises more links with the pathrater.
        assert_eq!(with.digest == without.digest, protocol != "olsr", "{protocol}");
    }
}

#[test]
fn the_only_route_is_used_although_its_relay_is_distrusted() {
    let slandered = [
        "topology={kind='chain',nodes=4}",
        "flow.0.to=3",
        "node=[{id=0,behaviour='liar'}]",
        "gossip.kind=public",
    ];
    for protocol in PROTOCOLS {
        let summary = defended(protocol, &slandered);
        assert_eq!(summary.watchdog.false_accusations, PACKETS, "{protocol}");
        assert_eq!(summary.packets.delivered, PACKETS, "{protocol}");
    }
}

#[test]
fn a_node_that_hides_from_olsr_advertises_no_links_for_detours() {
    let hiding = "node=[{id=3,behaviour='silent'}]";
    let links = "topology.links=[[0,1],[1,4],[4,3],[3,2],[0,5],[5,6],[6,7],[7,8],[8,2]]";
    let summary = defended("olsr", &[links, hiding]);
    assert_eq!(summary.packets.delivered, PACKETS);
    assert_eq!(summary.flows[0].mean_hops, Some(5.0));
}

#[test]
fn a_distrusted_destination_is_reached_directly() {
    let to_the_dropper = "flow.1={from=0,to=1,packets_per_s=5,start='30s',stop='70s'}";
    for protocol in PROTOCOLS {
        let summary = defended(protocol, &[RING, DROPPER, to_the_dropper]);
        assert_eq!(routes_avoided(&summary), 1, "{protocol}");
        assert_eq!(summary.flows[1].delivery_ratio, Some(1.0), "{protocol}");
        assert_eq!(summary.flows[1].mean_hops, Some(1.0), "{protocol}");
    }
}

/// Only node 1 knows of the dropper 3, and only node 4 of the dropper 5. By its own opinions alone,
/// each would send the packets back towards the other.
#[test]
fn opinions_that_differ_cause_no_loop() {
    let two_ways = "[0,1],[1,3],[3,2],[0,4],[4,5],[5,2]";
    let third_way = "[0,6],[6,7],[7,8],[8,9],[9,2]";
    let droppers = "node=[{id=3,behaviour='DD'},{id=5,behaviour='DD'}]";
    for protocol in PROTOCOLS {
        let trapped = defended(protocol, &[&format!("topology.links=[{two_ways}]"), droppers]);
        assert_eq!(dropped(&trapped), [("refused", PACKETS)], "{protocol}");

        let links = format!("topology.links=[{two_ways},{third_way}]");
        let freed = defended(protocol, &[&links, droppers]);
        assert_eq!(dropped(&freed), [("refused", 2)], "{protocol}");
        assert_eq!(freed.packets.delivered, PACKETS - 2, "{protocol}");
    }
}

#[test]
fn opinions_drawn_at_random_lose_no_packet() {
    let confused = [
        "topology={kind='grid',rows=4,columns=4}",
        "flow.0.to=15",
        "flow.1={from=12,to=3,packets_per_s=5,start='30s',stop='70s'}",
        "gossip={kind='private',error=0.4}",
    ];
    for protocol in ["shortest-path", "etx"] {
        for seed in 1..=3 {
            let seed = format!("seed={seed}");
            let summary = defended(protocol, &[&confused[..], &[&seed]].concat());
            assert!(routes_avoided(&summary) > 10, "{protocol}, {seed}");
            assert_eq!(summary.packets.delivered, 2 * PACKETS, "{protocol}, {seed}");
        }
    }
}

/// The relay drops the first packet only, and the opinion of it lasts ten seconds.
#[test]
fn a_forgiven_relay_is_used_again_within_a_second() {
    let reform = "event=[{at='30.1s',action='set-behaviour',node=1,behaviour='FF'}]";
    let forgetting = "gossip={kind='none',lifetime='10s'}";
    for protocol in PROTOCOLS {
        let summary = defended(protocol, &[RING, DROPPER, reform, forgetting]);
        assert_eq!(summary.packets.delivered, PACKETS - 1, "{protocol}");
        let detours = took_the_long_way(&summary);
        assert!(detours.abs_diff(10 * PACKETS_PER_S) <= PACKETS_PER_S, "{protocol}: {detours}");
    }
}

/// Packets are under way for seconds, so some carry a route that breaks ahead of them.
#[test]
fn a_detour_that_breaks_is_mended_on_the_way() {
    let overrides = [
        "topology.links=[[0,1],[1,2],[0,3],[3,4],[4,5],[5,2],[5,6],[6,2]]",
        DROPPER,
        "link.delay=200ms",
        "watchdog.timeout=1s",
        "event=[{at='50.1s',action='link-down',link=[5,2]}]",
    ];
    let summary = defended("shortest-path", &overrides);
    let one_on_the_link = ("link_down", 1);
    let refused = ("refused", summary.strategies["DD"].refused);
    assert_eq!(dropped(&summary), [one_on_the_link, refused]);
}

/// Node 1 loses its link to 2 and routes through 0, which routes through 1 until the next hello.
#[test]
fn olsr_does_not_pass_a_packet_back_and_forth_over_an_outdated_link() {
    let cut = "event=[{at='50.1s',action='link-down',link=[1,2]}]";
    let summary = defended("olsr", &[RING, cut, "routing.link_feedback=true"]);
    assert_eq!(summary.packets.delivered, PACKETS);
    let there_and_back_and_round = 2 + 4;
    assert_eq!(summary.per_hop.len(), there_and_back_and_round);
}

#[test]
fn a_detour_longer_than_the_ttl_is_not_taken() {
    let ring = |nodes: u32| {
        let links: Vec<_> = (0..nodes).map(|node| [node, (node + 1) % nodes]).collect();
        let links = format!("topology.links={links:?}");
        defended("shortest-path", &[&links, DROPPER, "flow.0.stop=31s"])
    };
    // The way round a ring of n nodes has n - 2 hops, and a packet can make 255.
    assert_eq!(dropped(&ring(257)), [("refused", 1)]);
    assert_eq!(dropped(&ring(258)), [("refused", PACKETS_PER_S)]);
}
