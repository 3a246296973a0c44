//! Routing that carries packets: Spray and Wait and epidemic routing, against their Markov chains.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use hopwatch::{Scenario, Summary};
use hopwatch_net::Seed;

use crate::support::*;

const NODES: u32 = 12;
/// The mean time between the contacts of one pair of nodes.
const GAP_S: f64 = 1000.0;
/// Long enough to swap packets, and so short that two contacts of a node hardly ever overlap.
const CONTACT_S: f64 = 0.01;
/// Packets leave this far apart, so that their delays are as good as independent.
const SPACING_S: f64 = 4000.0;
const PACKETS: u64 = 1000;

/// A scenario in which each pair of nodes meets at the times of a Poisson process.
fn poisson_contacts(sandbox: &Sandbox) -> Scenario {
    let stop = PACKETS as f64 * SPACING_S;
    let end = stop + 20.0 * GAP_S;
    let pairs = f64::from(NODES * (NODES - 1) / 2);
    let mut random = Seed(1).stream("contacts", 0);
    let mut trace = String::new();
    let mut time = 0.0;
    while time < end {
        time += CONTACT_S + random.exponential(GAP_S / pairs - CONTACT_S);
        let a = random.below(NODES.into());
        let b = (a + 1 + random.below(u64::from(NODES) - 1)) % u64::from(NODES);
        writeln!(
            trace,
            "{time:.6} CONN {a} {b} up\n{:.6} CONN {a} {b} down",
            time + CONTACT_S * 0.9
        )
        .unwrap();
    }
    sandbox.write("contacts.txt", trace);
    let pace = 1.0 / SPACING_S;
    sandbox.write(
        "dtn.toml",
        format!(
            r#"
        duration = "{end}s"
        topology.file = "contacts.txt"
        link = {{ rate = "1Gbps", delay = "10us" }}
        flow = [{{ from = 0, to = 1, packets_per_s = {pace}, stop = "{stop}s" }}]
        routing.epidemic.buffer = 8
    "#
        ),
    );
    Scenario::open(sandbox.path("dtn.toml")).unwrap()
}

/// The mean and the second moment of the delay, in units of `GAP_S`, from a state of the chain.
///
/// A state is the tokens of each carrier. Each carrier meets the destination at rate 1, and each
/// other node without a copy at rate 1 too. `split` gives the two carriers that such a meeting makes.
fn delay_moments(tokens: Vec<u32>, split: fn(u32) -> [u32; 2]) -> (f64, f64) {
    let carriers = tokens.len() as f64;
    let without_copy = f64::from(NODES - 1) - carriers;
    let mut rate = carriers;
    let mut onward_mean = 0.0;
    let mut onward_square = 0.0;
    for &held in
        tokens.iter().filter(|&&held| held > 1 && without_copy > 0.0).collect::<BTreeSet<_>>()
    {
        let alike = tokens.iter().filter(|&&other| other == held).count() as f64;
        let mut next = tokens.clone();
        next.remove(tokens.iter().position(|&other| other == held).unwrap());
        next.extend(split(held));
        let (mean, square) = delay_moments(next, split);
        rate += alike * without_copy;
        onward_mean += alike * without_copy * mean;
        onward_square += alike * without_copy * square;
    }
    let mean = (1.0 + onward_mean) / rate;
    (mean, (2.0 * mean + onward_square) / rate)
}

#[track_caller]
fn assert_mean_delay(summary: &Summary, (mean, square): (f64, f64)) {
    assert_eq!(summary.packets.delivered, PACKETS);
    let error = ((square - mean * mean) / PACKETS as f64).sqrt();
    assert_near(summary.latency_ms.mean.unwrap() / 1000.0 / GAP_S, mean, SIGMAS * error);
}

#[test]
fn mean_delays_on_poisson_contacts_are_those_of_the_markov_chains() {
    let sandbox = Sandbox::new();
    let scenario = poisson_contacts(&sandbox);
    let halves = |tokens: u32| [tokens / 2, tokens.div_ceil(2)];
    let one_off = |tokens: u32| [1, tokens - 1];
    let spray = |copies: u32, kind: &str| {
        let settings = format!("routing.spray-and-wait={{copies={copies},spray='{kind}'}}");
        run(&with(scenario.clone(), &["routing.protocol=spray-and-wait", &settings]))
    };
    assert_eq!(delay_moments(vec![1], halves), (1.0, 2.0));
    assert_mean_delay(&spray(1, "binary"), delay_moments(vec![1], halves));
    assert_mean_delay(&spray(3, "binary"), delay_moments(vec![3], halves));
    assert_mean_delay(&spray(8, "binary"), delay_moments(vec![8], halves));
    assert_mean_delay(&spray(8, "source"), delay_moments(vec![8], one_off));

    // Under epidemic routing every carrier copies, and the mean is H(N - 1) / (N - 1).
    let epidemic = delay_moments(vec![2], |_| [2, 2]);
    let harmonic: f64 = (1..NODES).map(|k| 1.0 / f64::from(k)).sum();
    assert_near(epidemic.0, harmonic / f64::from(NODES - 1), 1e-12);
    assert_mean_delay(&run(&with(scenario.clone(), &["routing.protocol=epidemic"])), epidemic);

    // A source that keeps its only copy meets the destination in time with probability 1 - 1/e.
    let settings = "routing.spray-and-wait={copies=1,lifetime='1000s'}";
    let direct = run(&with(scenario, &["routing.protocol=spray-and-wait", settings]));
    assert_binomial(direct.packets.delivered, PACKETS, 1.0 - libm::exp(-1.0));
    assert_eq!(dropped(&direct), [("expired", PACKETS - direct.packets.delivered)]);
}

#[test]
fn no_packet_has_more_than_its_copies_on_a_lossy_mobile_radio() {
    let sandbox = Sandbox::new();
    for (spray, copies) in [("binary", 5), ("source", 4)] {
        sandbox.succeed(&format!(
            "run manet --set duration=30s --set routing.protocol=spray-and-wait --set routing.copies={copies} \
             --set routing.spray={spray} --set radio.loss=0.3 --set radio.short_retry_limit=2 --trace --out run"
        ));
        let mut destinations = BTreeMap::new();
        let mut relays: BTreeMap<u64, BTreeSet<String>> = BTreeMap::new();
        let mut sprayers = BTreeSet::new();
        for line in sandbox.trace("run") {
            let Some(packet) = line["packet"].as_u64() else { continue };
            if line["event"] == "sent" {
                destinations.insert(packet, line["to"].clone());
            } else if line["event"] == "arrived" && line["to"] != destinations[&packet] {
                relays.entry(packet).or_default().insert(line["to"].to_string());
                sprayers.insert(line["hop"].as_u64().unwrap());
            }
        }
        let most = relays.values().map(|relays| relays.len() + 1).max();
        assert_eq!(most, Some(copies), "{spray}");
        assert_eq!(sprayers.len() > 1, spray == "binary", "only under binary spray do relays copy");
        sandbox.succeed("replay run");
    }
}

#[test]
fn a_packet_is_carried_across_a_partition_only_within_its_lifetime() {
    let scenario = r#"
        duration = "30s"
        topology = { kind = "chain", nodes = 3 }
        flow = [{ from = 0, to = 2, packets_per_s = 1, start = "0.5s", stop = "10s" }]
        event = [{ at = "0s", action = "link-down", link = [1, 2] }, { at = "10s", action = "link-up", link = [1, 2] }]
    "#;
    for protocol in ["epidemic", "spray-and-wait"] {
        let lifetime = format!("routing.{protocol}.lifetime=4s");
        let summary = run(&inline(scenario, &[&format!("routing.protocol={protocol}"), &lifetime]));
        assert_eq!((summary.packets.delivered, dropped(&summary)), (4, vec![("expired", 6)]));
    }
}

/// Runs the events of The ONE under epidemic routing.
fn run_events(events: &str) -> Summary {
    let sandbox = Sandbox::new();
    sandbox.write("events.txt", events);
    let scenario = "duration = '200s'\ntopology.file = 'events.txt'\nlink.rate = '2Mbps'\n\
        routing.protocol = 'epidemic'";
    sandbox.write("dtn.toml", scenario);
    run(&Scenario::open(sandbox.path("dtn.toml")).unwrap())
}

#[test]
fn a_message_is_a_transfer_of_exactly_its_size() {
    for (size, bytes, packets) in
        [("0", 0, 1), ("1.1k", 1100, 1), ("65000", 65_000, 1), ("130001", 130_001, 3)]
    {
        let summary = run_events(&format!("1 C M1 0 1 {size}\n10 CONN 0 1 up"));
        let message = &summary.flows[0];
        assert_eq!(message.sent, packets, "{size}");
        assert_eq!(message.received_bytes, Some(bytes), "{size}");
        assert_eq!(summary.transfers.completed, 1, "{size}");
        // The message waits 9 s for the contact, and then takes its time on the link.
        assert_near(message.completion_s.unwrap(), 9.0 + bytes as f64 * 8.0 / 2e6, 0.05);
    }
}

#[test]
fn a_message_that_arrives_in_part_is_not_complete() {
    let summary = run_events("1 C M1 0 1 900000\n10 CONN 0 1 up\n12 CONN 0 1 down");
    assert!(summary.packets.delivered > 0);
    assert_eq!(summary.flows[0].completion_s, None);
    assert_eq!(summary.transfers.started, 1);
    assert_eq!(summary.transfers.completed, 0);
}
