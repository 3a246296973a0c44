//! `features.csv`: its counts, its labels, and that the two are kept apart.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use crate::support::*;

type Row = BTreeMap<String, String>;

/// Node 0 sends node 2 a packet at 0.05 s, 0.15 s and so on. A hop takes a few milliseconds.
const CHAIN: &str = r#"
duration = "25s"
topology = { kind = "chain", nodes = 3 }
flow = [{ from = 0, to = 2, packets_per_s = 10, payload = 472, start = "50ms", stop = "25s" }]
"#;
const WATCHDOG: &str = "--set watchdog.timeout=500ms --set gossip.kind=none";
const DEFECTOR: &str = "--set node.0.id=1 --set node.0.behaviour=DD";
/// A small mobile network with black holes, watchdogs and gossip.
const MOBILE: &str = "black-hole-defended --set duration=20s --set topology.nodes=25";

/// Runs the chain with these further arguments, and returns its features.
fn chain(arguments: &str) -> Vec<Row> {
    let sandbox = Sandbox::new();
    sandbox.write("chain.toml", CHAIN);
    sandbox.succeed(&format!("run chain.toml --features --out run {arguments}"));
    sandbox.table("run/features.csv")
}

/// One column of the rows in which `observer` counts `neighbour`, window by window.
fn column<'a>(rows: &'a [Row], observer: u32, neighbour: u32, name: &str) -> Vec<&'a str> {
    let is_pair = |row: &&Row| {
        row["observer"] == observer.to_string() && row["neighbour"] == neighbour.to_string()
    };
    rows.iter().filter(is_pair).map(|row| &*row[name]).collect()
}

fn without_truth(rows: &[Row]) -> Vec<Row> {
    let mut rows = rows.to_vec();
    for row in &mut rows {
        row.retain(|name, _| name != "label" && !name.starts_with("true_"));
    }
    rows
}

fn of_observer(rows: &[Row], observer: &str) -> Vec<Row> {
    rows.iter().filter(|row| row["observer"] == observer).cloned().collect()
}

/// The arguments that give node 1 these behaviours from these times on.
fn changes(changes: &[(&str, &str)]) -> String {
    let event = |(at, behaviour): &(&str, &str)| {
        format!(r#"{{at="{at}",action="set-behaviour",node=1,behaviour="{behaviour}"}}"#)
    };
    format!("--set event=[{}]", changes.iter().map(event).collect::<Vec<_>>().join(","))
}

#[test]
fn an_honest_chain_gives_the_counts_worked_out_by_hand() {
    let rows = chain(WATCHDOG);
    assert_eq!(column(&rows, 0, 1, "start_s"), ["0", "10", "20"]);
    assert_eq!(column(&rows, 0, 1, "end_s"), ["10", "20", "25"]);
    // For each observer and neighbour: the features that count each packet once. The rest are 0.
    let counting = [
        (0, 1, "frames_heard data_relayed given_to_relay seen_forwarded"),
        (0, 1, "total_frames_heard total_given_to_relay total_seen_forwarded"),
        (1, 0, "frames_heard data_originated total_frames_heard"),
        (1, 2, "given_for_it total_frames_heard"),
        (2, 1, "frames_heard data_relayed total_frames_heard"),
    ];
    let others = ["start_s", "end_s", "observer", "neighbour", "total_neighbours"];
    for name in without_truth(&rows)[0].keys().filter(|name| !others.contains(&name.as_str())) {
        for (observer, neighbour, _) in counting {
            let counts = counting.iter().any(|&(from, to, names)| {
                (from, to) == (observer, neighbour) && names.split(' ').any(|it| it == name)
            });
            let expected = if counts { ["100", "100", "50"] } else { ["0"; 3] };
            let found = column(&rows, observer, neighbour, name);
            assert_eq!(found, expected, "{name} of {neighbour} at {observer}");
        }
    }
    assert_eq!(column(&rows, 1, 0, "total_neighbours"), ["2"; 3]);
    assert_eq!(rows.len(), 4 * 3);
    assert!(rows.iter().all(|row| row["label"] == "honest" && row["true_attacker"] == "0"));
}

#[test]
fn a_refusal_is_noticed_at_the_timeout_whatever_the_tolerance() {
    let tolerant = "--set watchdog.tolerance=0.9 --set watchdog.window=50";
    for arguments in ["", tolerant, "--set watchdog.kind=two-hop-ack"] {
        let rows = chain(&format!("{WATCHDOG} {DEFECTOR} {arguments}"));
        // The five packets of a window's last half second time out in the next window.
        assert_eq!(column(&rows, 0, 1, "not_seen_forwarded"), ["95", "100", "50"]);
        assert_eq!(column(&rows, 0, 1, "seen_forwarded"), ["0"; 3]);
        assert_eq!(column(&rows, 0, 1, "true_refusals"), ["100", "100", "50"]);
        assert_eq!(column(&rows, 0, 1, "label"), ["DD"; 3]);
        assert_eq!(column(&rows, 0, 1, "true_observer_honest"), ["1"; 3]);
        assert_eq!(column(&rows, 1, 0, "true_observer_honest"), ["0"; 3]);
    }
}

#[test]
fn two_hop_acknowledgements_count_as_signs_and_not_as_gossip() {
    let rows = chain(&format!("{WATCHDOG} --set watchdog.kind=two-hop-ack"));
    assert_eq!(column(&rows, 0, 1, "seen_forwarded"), ["100", "100", "50"]);
    assert_eq!(column(&rows, 0, 1, "two_hop_acks"), ["100", "100", "50"]);
    assert_eq!(column(&rows, 0, 1, "gossip_messages"), ["0"; 3]);
    assert_eq!(column(&rows, 0, 1, "data_relayed"), ["0"; 3]);
}

#[test]
fn a_radio_overhears_what_a_neighbour_is_given() {
    // All three are in range of each other, so node 0 sends straight to node 2.
    let rows = chain("--set radio={} --set topology.spacing=10m");
    assert_eq!(column(&rows, 1, 0, "data_originated"), ["100", "100", "50"]);
    // Node 2 itself is never heard, so it is no neighbour of node 1 until it sends something.
    assert!(column(&rows, 1, 2, "data_for_it").is_empty());

    // Node 3 hears both the source and the relay, and node 2 is beyond the source's range.
    let sandbox = Sandbox::new();
    let places = [(0, 0), (200, 0), (400, 0), (100, -50)].into_iter().enumerate();
    let place = |(id, (x, y))| format!("$node_({id}) set X_ {x}\n$node_({id}) set Y_ {y}\n");
    sandbox.write("places.ns_movements", places.map(place).collect::<String>());
    sandbox.write("chain.toml", CHAIN);
    sandbox.succeed(
        r#"run chain.toml --features --out run --set routing.protocol=shortest-path
           --set topology={file="places.ns_movements"} --set radio={propagation="disk",range="250m"}
           --set flow.1={from=0,to=1,packets_per_s=1,start="500ms",stop="25s"}"#,
    );
    let rows = sandbox.table("run/features.csv");
    assert_eq!(column(&rows, 3, 1, "data_to_relay"), ["100", "100", "50"]);
    assert_eq!(column(&rows, 3, 1, "data_relayed"), ["100", "100", "50"]);
    assert_eq!(column(&rows, 3, 1, "data_for_it"), ["10", "10", "5"]);
}

#[test]
fn sends_that_the_link_gives_up_on_are_counted() {
    let rows = chain("--set link.loss=1 --set link.retries=1");
    assert_eq!(column(&rows, 0, 1, "failed_sends"), ["100", "100", "50"]);
    assert_eq!(column(&rows, 0, 1, "given_to_relay"), ["100", "100", "50"]);
}

#[test]
fn idealised_watchdogs_give_no_features() {
    let plain = chain(DEFECTOR);
    assert_eq!(column(&plain, 0, 1, "not_seen_forwarded"), [""; 3]);
    for kind in ["oracle", "receiver"] {
        let watched =
            chain(&format!("{DEFECTOR} --set watchdog.kind={kind} --set gossip.kind=public"));
        assert_eq!(watched, plain);
    }
}

#[test]
fn attackers_that_do_nothing_have_the_features_of_honest_nodes() {
    // The ends of the flow are never asked to relay.
    let unasked = r#"--set node=[{id=0,behaviour="DD"}]"#;
    let as_relay = r#"--set node=[{id=1,behaviour="idle"}]"#;
    let never_drops = format!("{as_relay} --set behaviour.idle.drop=1e-15");
    let never_on =
        format!(r#"{as_relay} --set behaviour.idle={{strategy="DD",on="1us",off="1000000s"}}"#);
    let on_the_radio = r#"--set radio={} --set topology.spacing=200m
                          --set routing.protocol=aodv --set watchdog.kind=overhear"#;
    for network in [WATCHDOG, on_the_radio] {
        let honest = chain(network);
        assert_eq!(column(&honest, 0, 1, "label"), ["honest"; 3]);
        assert_eq!(column(&honest, 1, 0, "label"), ["honest"; 3]);
        for (attack, attacker, label) in
            [(unasked, 0, "DD"), (&never_drops, 1, "idle"), (&never_on, 1, "idle")]
        {
            let attacked = chain(&format!("{network} {attack}"));
            assert_eq!(without_truth(&attacked), without_truth(&honest), "{attack}");
            assert_eq!(column(&attacked, 1 - attacker, attacker, "label"), [label; 3]);
        }
    }
}

#[test]
fn a_witness_that_cannot_overhear_cannot_tell_a_refusal_from_a_loss() {
    let cut = |to| format!(r#"{{at="0s",action="set-loss",link=[1,{to}],directed=true,loss=1}}"#);
    let mute = format!("--set event=[{},{}]", cut(0), cut(2));
    for kind in ["overhear", "two-hop-ack"] {
        let watchdog = format!("{WATCHDOG} --set watchdog.kind={kind}");
        let refusing = of_observer(&chain(&format!("{watchdog} {DEFECTOR}")), "0");
        let losing = of_observer(&chain(&format!("{watchdog} {mute}")), "0");
        assert_eq!(without_truth(&refusing), without_truth(&losing));
        assert_eq!(column(&refusing, 0, 1, "label"), ["DD"; 3]);
        assert_eq!(column(&losing, 0, 1, "label"), ["honest"; 3]);
        assert_eq!(column(&losing, 0, 1, "true_refusals"), ["0"; 3]);
    }
}

#[test]
fn a_window_has_the_label_that_held_for_longest() {
    // FF and FD are one class, and of two classes that last equally long the later one wins.
    let rows = chain(&changes(&[("3s", "DD"), ("7s", "FD"), ("15s", "DD"), ("20s", "FF")]));
    assert_eq!(column(&rows, 0, 1, "label"), ["honest", "DD", "honest"]);
    assert_eq!(column(&rows, 0, 1, "true_attacker"), ["0", "1", "0"]);
    assert_eq!(column(&rows, 0, 1, "true_attacker_share"), ["0.4", "0.5", "0"]);
    assert_eq!(column(&rows, 0, 1, "true_refusals"), ["40", "50", "0"]);
}

#[test]
fn no_behaviour_can_pass_for_a_fixed_label() {
    let named = "--set behaviour.honest.drop=0.5 --set behaviour.wormhole.drop=0.5";
    let rows = chain(&format!("{named} {}", changes(&[("10s", "honest"), ("20s", "wormhole")])));
    assert_eq!(column(&rows, 0, 1, "label"), ["honest", "behaviour:honest", "behaviour:wormhole"]);

    let tunnel = "--set topology.nodes=5 --set flow.0.to=4 --set wormhole=[{ends=[1,3]}]";
    let rows = chain(&format!("{tunnel} {}", changes(&[("20s", "DD")])));
    assert_eq!(column(&rows, 0, 1, "label"), ["wormhole", "wormhole", "DD"]);
    assert_eq!(column(&rows, 0, 1, "true_wormhole_end"), ["1"; 3]);
    assert_eq!(column(&rows, 1, 0, "true_wormhole_end"), ["0"; 3]);
}

#[test]
fn features_change_no_other_file_of_a_run() {
    let sandbox = Sandbox::new();
    let evolving = "game-rewiring --set duration=2s";
    let lossy = "mesh --set duration=15s --set routing.protocol=dsr";
    for scenario in [MOBILE, evolving, lossy] {
        sandbox.succeed(&format!("run {scenario} --out without"));
        sandbox.succeed(&format!("run {scenario} --out with --features --feature-window 250ms"));
        assert!(!sandbox.table("with/features.csv").is_empty());
        for name in sandbox.list("without") {
            if name != "manifest.json" && name != "inputs" {
                let read = |run| sandbox.read(&format!("{run}/{name}"));
                assert!(read("with") == read("without"), "{name} of {scenario}");
            }
        }
        sandbox.succeed("report with");
        sandbox.succeed("replay with");
    }
    sandbox.write("with/features.csv", "edited");
    sandbox.fail("replay with", 1, &["`features.csv` has changed"]);
}

#[test]
fn short_windows_sum_to_long_ones() {
    let sandbox = Sandbox::new();
    let sums = |window: &str| {
        sandbox.succeed(&format!("run {MOBILE} --features --feature-window {window} --out run"));
        let mut sums = BTreeMap::new();
        for row in sandbox.table("run/features.csv") {
            for name in ["frames_heard", "gossip_bytes", "given_to_relay", "seen_forwarded"] {
                let key = (row["observer"].clone(), row["neighbour"].clone(), name);
                *sums.entry(key).or_insert(0.0) += number(&row, name);
            }
        }
        sums
    };
    let whole = sums("1h");
    assert!(whole.len() > 100);
    assert_eq!(sums("0.7"), whole);
}

#[test]
fn the_counts_are_those_of_the_trace() {
    // With no watchdog and under AODV, a link's frames reach only its far end. With no
    // acknowledgements, the trace says of each whether it will.
    let sandbox = Sandbox::new();
    sandbox.write(
        "grid.toml",
        r#"duration = "40s"
           topology = { kind = "grid", rows = 3, columns = 3 }
           link = { loss = 0.1, retries = 0 }
           routing.protocol = "aodv"
           traffic = { random_flows = 6, packets_per_s = 5 }
           event = [{ at = "39s", action = "set-loss", loss = 1 }]"#,
    );
    sandbox.succeed("run grid.toml --trace --features --feature-window 40s --out run");
    let mut ends = BTreeMap::new();
    let mut expected = BTreeMap::new();
    let mut by_type = BTreeMap::new();
    for line in sandbox.trace("run") {
        let text = |field: &str| line[field].to_string();
        let mut add = |observer: &str, neighbour: &str, name, amount| {
            *expected.entry((text(observer), text(neighbour), name)).or_insert(0.0) += amount;
        };
        if line["event"] == "sent" {
            ends.insert(text("packet"), (text("from"), text("to")));
        } else if line["event"] == "transmitted" && line["kind"] == "data" {
            let is_last_hop = ends[&text("packet")].1 == text("to");
            add("from", "to", if is_last_hop { "given_for_it" } else { "given_to_relay" }, 1.0);
        } else if line["event"] == "arrived" {
            let is_first_hop = ends[&text("packet")].0 == text("from");
            add("to", "from", if is_first_hop { "data_originated" } else { "data_relayed" }, 1.0);
        } else if line["event"] == "transmitted" && line["lost"] == false {
            add("to", "from", "routing", 1.0);
            add("to", "from", "routing_bytes", line["bytes"].as_f64().unwrap());
            *by_type.entry(line["message"].as_str().unwrap().to_owned()).or_insert(0.0) += 1.0;
        }
    }
    let rows = sandbox.table("run/features.csv");
    let mut found = BTreeMap::new();
    for row in &rows {
        let of = |name| number(row, name);
        let plain = ["given_for_it", "given_to_relay", "data_originated", "data_relayed"];
        let summed = [
            ("routing", of("routing_broadcasts") + of("routing_unicasts")),
            ("routing_bytes", of("routing_broadcast_bytes") + of("routing_unicast_bytes")),
        ];
        for (name, count) in plain.map(|name| (name, of(name))).into_iter().chain(summed) {
            if count > 0.0 {
                found.insert((row["observer"].clone(), row["neighbour"].clone(), name), count);
            }
        }
    }
    assert_eq!(found, expected);
    assert_eq!(found.keys().map(|key| key.2).collect::<BTreeSet<_>>().len(), 6);
    // Requests are always broadcast and replies never are. Other types can be either.
    let total = |name| rows.iter().map(|row| number(row, name)).sum::<f64>();
    assert!(total("routing_broadcasts") >= by_type["rreq"]);
    assert!(total("routing_unicasts") >= by_type["rrep"]);
}

const SWEEP: &str = "sweep chain.toml --vary link.loss=0.1,0.3 --set watchdog.kind=overhear";

#[test]
fn a_sweep_has_the_rows_of_its_runs() {
    let sandbox = Sandbox::new();
    sandbox.write("chain.toml", CHAIN);
    let features = "--features --feature-window 4s";
    sandbox.succeed(&format!("{SWEEP} {features} --seed 5 --seeds 2 --out sweep"));
    let mut expected = Vec::new();
    for (point, loss) in ["0.1", "0.3"].iter().enumerate() {
        for seed in [5, 6] {
            let settings =
                format!("--set watchdog.kind=overhear --set link.loss={loss} --seed {seed}");
            sandbox.succeed(&format!("run chain.toml {settings} {features} --out run"));
            let table = sandbox.read("run/features.csv");
            let (header, rows) = table.split_once('\n').unwrap();
            if expected.is_empty() {
                expected.push(format!("point,link.loss,seed,{header}"));
            }
            expected.extend(rows.lines().map(|row| format!("{point},{loss},{seed},{row}")));
        }
    }
    assert!(expected.len() > 100);
    assert_eq!(sandbox.read("sweep/features.csv").lines().collect::<Vec<_>>(), expected);
}

#[test]
fn a_sweep_gives_the_same_features_however_it_got_there() {
    let sandbox = Sandbox::new();
    sandbox.write("chain.toml", CHAIN);
    sandbox.succeed(&format!("{SWEEP} --features --seeds 3 --jobs 1 --out direct"));
    let expected = sandbox.read("direct/features.csv");
    let resume = |arguments: &str, runs_made: &str| {
        let outcome = sandbox.call(&format!("{SWEEP} {arguments} --jobs 3 --out resumed"));
        assert_eq!(outcome.status, 0, "{}", outcome.stderr);
        assert_contains(&outcome.stderr, &[&format!("{runs_made} to make")]);
    };
    resume("--seeds 3", "6 runs");
    resume("--seeds 1 --features --feature-window 1s", "2 runs");
    resume("--seeds 2 --features --keep-runs", "4 runs");
    resume("--seeds 3 --features", "2 runs");
    assert_eq!(sandbox.read("resumed/features.csv"), expected);

    // A sweep that is killed leaves some runs out of its journal, and no joined table.
    let journal = sandbox.read("direct/journal.jsonl");
    sandbox.write("resumed/journal.jsonl", &journal[..journal.len() - 10]);
    fs::remove_file(sandbox.path("resumed/features.csv")).unwrap();
    sandbox.succeed("report resumed");
    let partial = sandbox.table("resumed/features.csv");
    let runs: BTreeSet<_> = partial.iter().map(|row| (&row["point"], &row["seed"])).collect();
    assert_eq!(runs.len(), 5);
    resume("--seeds 3 --features", "1 run");
    assert_eq!(sandbox.read("resumed/features.csv"), expected);

    resume("--seeds 2", "0 runs");
    assert!(!sandbox.path("resumed/features.csv").exists());
}

#[test]
fn a_sweep_names_a_damaged_part_and_makes_it_again_once_it_is_removed() {
    let sandbox = Sandbox::new();
    sandbox.write("chain.toml", CHAIN);
    let command = format!("{SWEEP} --features --seeds 1 --out sweep");
    sandbox.succeed(&command);
    let expected = sandbox.read("sweep/features.csv");
    let part = format!("sweep/features/{}", sandbox.list("sweep/features")[0]);
    let whole = sandbox.read(&part);
    sandbox.write(&part, &whole[..whole.len() - 10]);
    sandbox.fail(&command, 1, &["cannot read", &part, "Remove it"]);
    assert_eq!(sandbox.read("sweep/features.csv"), expected);
    fs::remove_file(sandbox.path(&part)).unwrap();
    sandbox.succeed(&command);
    assert_eq!(sandbox.read("sweep/features.csv"), expected);
}

#[test]
fn a_live_run_has_the_same_features() {
    let sandbox = Sandbox::new();
    sandbox.write("chain.toml", CHAIN);
    let arguments =
        "chain.toml --set duration=500ms --set flow.0.stop=500ms --features --feature-window 200ms";
    sandbox.succeed(&format!("live {arguments} --out live"));
    sandbox.succeed(&format!("run {arguments}"));
    assert_eq!(sandbox.read("live/features.csv"), sandbox.read("runs/chain-1/features.csv"));
    assert_eq!(column(&sandbox.table("live/features.csv"), 2, 1, "data_relayed"), ["2", "2", "1"]);
}

#[test]
fn a_window_must_be_a_time_and_needs_features() {
    let sandbox = Sandbox::new();
    sandbox.fail("run chain --features --feature-window 0s", 2, &["at least 1ms"]);
    sandbox.fail("run chain --features --feature-window soon", 2, &["write a time"]);
    sandbox.fail("run chain --feature-window 1s", 2, &["--features"]);
}
