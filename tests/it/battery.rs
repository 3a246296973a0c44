//! Batteries that run out, against closed forms.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use hopwatch::{Duration, Plugins, Scenario, Socket};

use crate::support::*;

/// Node 0 sends a frame to node 1 every 10 ms, with no propagation delay. Node 2 hears nothing.
const TRIO: &str = r#"
    duration = "10s"
    topology.positions = [[0, 0], [0, 0], [999, 0]]
    radio = { battery = "2J", power = { sending = "2W", receiving = "1W", idle = "0.5W" } }
    flow = [{ from = 0, to = 1, packets_per_s = 100, payload = 1000 }]
"#;
/// The times of that flow at 2 Mb/s, in seconds.
const PERIOD: f64 = 0.01;
const DIFS: f64 = 50e-6;
const DATA: f64 = 192e-6 + 1064.0 * 8.0 / 2e6;
const ACK: f64 = 192e-6 + 14.0 * 8.0 / 2e6;

/// Ten moving nodes that route on demand, and contend for the channel.
const MOBILE: &str = r#"
    duration = "6s"
    topology = { kind = "random-waypoint", nodes = 10, width = "600m", height = "300m", max_speed = "20m/s" }
    radio = { battery = "3J", rts_cts = true }
    routing.protocol = "aodv"
    flow = [
        { from = 0, to = 9, pattern = "saturating", payload = 1000 },
        { from = 3, to = 6, packets_per_s = 50, payload = 200 },
    ]
"#;

/// A death is exact to the clock's step, and a table keeps twelve digits.
const EXACT: f64 = 1e-8;

type Row = BTreeMap<String, String>;

/// Runs a scenario into the directory `run`, and returns the rows of `nodes.csv`.
fn run_nodes(sandbox: &Sandbox, toml: &str, flags: &str) -> Vec<Row> {
    sandbox.write("scenario.toml", toml);
    sandbox.succeed(&format!("run scenario.toml {flags} --out run"));
    sandbox.table("run/nodes.csv")
}

#[test]
fn an_idle_node_lasts_capacity_over_idle_power() {
    let nodes = run_nodes(&Sandbox::new(), TRIO, "");
    assert_near(number(&nodes[2], "died_s"), 2.0 / 0.5, EXACT);

    // The idle power is a billionth of the highest, and the battery lasts for weeks.
    let sleepy = ["radio.power.idle=2e-9W", "radio.battery=4mJ", "duration=30d", "flow=[]"];
    let battery = run(&inline(TRIO, &sleepy)).battery.unwrap();
    assert_eq!(battery.dead, 3);
    assert_near(battery.first_death_s.unwrap(), 4e-3 / 2e-9, 1e-6);
}

#[test]
fn with_equal_powers_every_node_lasts_capacity_over_power_whatever_the_traffic() {
    let flags = "--set radio.power={sending='0.7W',receiving='0.7W',idle='0.7W'}";
    for node in run_nodes(&Sandbox::new(), MOBILE, flags) {
        assert_near(number(&node, "died_s"), 3.0 / 0.7, EXACT);
    }
}

#[test]
fn a_periodic_sender_lasts_capacity_over_its_mean_power() {
    let nodes = run_nodes(&Sandbox::new(), TRIO, "");
    let mean_watts = (2.0 * DATA + 1.0 * ACK + 0.5 * (PERIOD - DATA - ACK)) / PERIOD;
    assert_near(number(&nodes[0], "died_s"), 2.0 / mean_watts, PERIOD);
}

#[test]
fn a_node_dies_in_the_middle_of_a_frame_even_if_its_other_powers_are_zero() {
    // At 1 W, the battery lasts for 100 frames and a half.
    let capacity = format!("--set radio.battery={}J", 100.5 * DATA);
    let middle_of_frame = 100.0 * PERIOD + DIFS + DATA / 2.0;
    for (power, victim) in
        [("sending='1W',receiving=0,idle=0", 0), ("sending=0,receiving='1W',idle=0", 1)]
    {
        let sandbox = Sandbox::new();
        let flags = format!("{capacity} --set radio.power={{{power}}} --set duration=2s");
        let nodes = run_nodes(&sandbox, TRIO, &flags);
        assert_near(number(&nodes[victim], "died_s"), middle_of_frame, EXACT);
        assert_eq!(number(&nodes[2], "battery_left"), 1.0);
        let summary = sandbox.summary("run");
        assert_eq!(summary.packets.delivered, 100);
        assert_eq!(summary.battery.unwrap().dead, 1);
    }
}

#[test]
fn a_battery_that_is_all_but_empty_lasts_for_ever_at_no_power() {
    // After its one frame, node 0 has the energy to send for another nanosecond.
    let capacity = format!("radio.battery={}J", DATA + 1e-9);
    let power = "radio.power={sending='1W',receiving=0,idle=0}";
    let summary = run(&inline(TRIO, &[&capacity, power, "flow.0.stop=1ms", "duration=100d"]));
    assert_eq!(summary.packets.delivered, 1);
    assert_eq!(summary.battery.unwrap().dead, 0);
}

#[test]
fn every_dead_node_has_used_exactly_its_capacity() {
    // The second radio draws least while it sends, and is switched off among frames.
    let unusual = "--set radio.power={sending='0.1W',receiving='0.8W',idle='2W'} \
        --set event=[{at='1s',action='node-down',nodes=[0,1,2,3]},{at='1.001s',action='node-up',nodes=[0,1,2,3]}]";
    for flags in ["", unusual] {
        let sandbox = Sandbox::new();
        for node in run_nodes(&sandbox, MOBILE, flags) {
            assert_near(number(&node, "energy_j"), 3.0, EXACT);
            assert_eq!(number(&node, "battery_left"), 0.0);
        }
        assert_contains(&sandbox.succeed("replay run"), &[&sandbox.summary("run").digest]);
    }
}

#[test]
fn a_node_lasts_longer_by_the_time_for_which_it_is_switched_off() {
    // Node 0 is switched off while it sends a frame, and node 1 while it receives that frame.
    let flags = "--set radio.power={sending='1W',receiving='1W',idle='1W'} \
        --set event=[{at='1.002s',action='node-down',nodes=[0,1,2]},{at='4.502s',action='node-up',nodes=[0,1,2]}]";
    for node in run_nodes(&Sandbox::new(), TRIO, flags) {
        assert_near(number(&node, "died_s"), 2.0 / 1.0 + 3.5, EXACT);
    }
}

#[test]
fn the_death_of_a_relay_ends_the_delivery_along_a_chain() {
    // Only sending by radio costs energy, and the source has a wire, so the relay dies alone.
    let chain = r#"
        duration = "10s"
        topology = { positions = [[-999, 0], [0, 0], [200, 0]], links = [[0, 1]] }
        link = { rate = "1Gbps" }
        radio.power = { sending = "1W", receiving = 0, idle = 0 }
        flow = [{ from = 0, to = 2, packets_per_s = 10, payload = 1000 }]
    "#;
    let capacity = format!("radio.battery={}J", 30.5 * DATA);
    for protocol in ["shortest-path", "aodv"] {
        let summary = run(&inline(chain, &[&capacity, &format!("routing.protocol={protocol}")]));
        assert_eq!(summary.battery.unwrap().dead, 1, "{protocol}");
        assert_eq!(summary.packets.sent, 100, "{protocol}");
        // Routing messages take less than half a frame's energy.
        assert_eq!(summary.packets.delivered, 30, "{protocol}");
        assert!(summary.packets.dropped["node_down"] > 0, "{protocol}");
    }
}

#[test]
fn a_death_has_the_effects_of_a_node_down_event() {
    let power = "radio.power={sending='1W',receiving=0,idle=0}";
    let sandbox = Sandbox::new();
    run_nodes(&sandbox, MOBILE, &format!("--set {power} --set radio.battery=1J --trace"));
    let trace = sandbox.trace("run");
    let deaths = trace.windows(2).filter(|lines| lines[0]["event"] == "battery_empty");
    let events: Vec<String> = deaths
        .map(|lines| {
            assert_eq!(lines[1]["event"], "node_down");
            format!(
                "{{at='{}ns',action='node-down',node={}}}",
                lines[0]["time_ns"], lines[0]["node"]
            )
        })
        .collect();
    assert!(!events.is_empty());
    let events = format!("event=[{}]", events.join(","));
    let switched = inline(MOBILE, &[power, "radio.battery=1kJ", &events]);
    assert_eq!(run(&switched).digest, sandbox.summary("run").digest);
}

/// Runs the trio with an application on node 2 that reads its battery each second.
fn readings(overrides: &[&str]) -> Vec<Option<f64>> {
    let readings = Arc::new(Mutex::new(Vec::new()));
    let shared = readings.clone();
    let gauge = move |socket: Socket, ()| {
        let readings = shared.clone();
        async move {
            loop {
                readings.lock().unwrap().push(socket.node().battery());
                socket.node().sleep(Duration::from_secs(1)).await;
            }
        }
    };
    let mut scenario = Scenario::parse(TRIO).unwrap();
    scenario.plugins(Plugins::new().application("gauge", gauge));
    let scenario = with(scenario, &["application=[{name='gauge',nodes=[2]}]"]);
    run(&with(scenario, overrides));
    readings.lock().unwrap().clone()
}

#[test]
fn a_node_can_read_the_share_of_its_battery_that_is_left() {
    let falling = [1.0, 0.75, 0.5, 0.25, 0.0, 0.0].map(Some);
    assert_eq!(readings(&["duration=6s"]), falling);
    assert_eq!(readings(&["duration=2s", "radio={}"]), [None, None]);
}

#[test]
fn node_up_does_not_revive_a_dead_node() {
    let undisturbed = run(&inline(TRIO, &[]));
    for lose_state in [false, true] {
        let events = format!(
            "event=[{{at='5s',action='node-down',nodes=[0,1,2],lose_state={lose_state}}},\
             {{at='6s',action='node-up',nodes=[0,1,2]}}]"
        );
        let summary = run(&inline(TRIO, &[&events]));
        assert_eq!(summary.packets, undisturbed.packets);
        assert_eq!(summary.energy_j, undisturbed.energy_j);
        assert_eq!(summary.battery, undisturbed.battery);
        // An application ends when its node loses its state, and would start again if it came up.
        let seconds_running = if lose_state { 5 } else { 10 };
        assert_eq!(readings(&[&events]).len(), seconds_running);
    }
}

#[test]
fn the_median_death_is_that_of_all_nodes() {
    let sandbox = Sandbox::new();
    let nodes = run_nodes(&sandbox, TRIO, "");
    let died_s: Vec<f64> = nodes.iter().map(|node| number(node, "died_s")).collect();
    let battery = sandbox.summary("run").battery.unwrap();
    assert_eq!(battery.dead, 3);
    assert_near(battery.first_death_s.unwrap(), died_s[0], EXACT);
    assert_near(battery.median_death_s.unwrap(), died_s[1], EXACT);
    for row in sandbox.table("run/timeline.csv") {
        let alive = died_s.iter().filter(|&&died_s| died_s > number(&row, "time_s"));
        assert_eq!(number(&row, "alive"), alive.count() as f64);
    }

    // By 2 s, only the sender is dead.
    let nodes = run_nodes(&sandbox, TRIO, "--set duration=2s");
    assert_eq!(nodes[2]["died_s"], "");
    assert_near(number(&nodes[2], "battery_left"), 1.0 - 2.0 * 0.5 / 2.0, EXACT);
    let battery = sandbox.summary("run").battery.unwrap();
    assert_eq!((battery.dead, battery.median_death_s), (1, None));
}

#[test]
fn a_battery_that_lasts_changes_nothing_and_none_adds_no_columns() {
    let sandbox = Sandbox::new();
    let nodes = run_nodes(&sandbox, MOBILE, "--set radio={rts_cts=true}");
    assert!(!nodes[0].contains_key("died_s") && !nodes[0].contains_key("battery_left"));
    assert!(!sandbox.table("run/timeline.csv")[0].contains_key("alive"));
    let unlimited = sandbox.summary("run");
    assert_eq!(unlimited.battery, None);
    // No node can use more than 1.4 W for 6 s.
    assert_eq!(run(&inline(MOBILE, &["radio.battery=8.5J"])).digest, unlimited.digest);
}

#[test]
fn the_terminal_and_expectations_tell_of_the_deaths() {
    let sandbox = Sandbox::new();
    sandbox.write("trio.toml", TRIO);
    let expecting =
        |bound: &str| format!("run trio.toml --set flow=[] --set expect=[{{{bound}}}] --out run");
    let text = sandbox.succeed(&expecting("metric='battery.median_death_s',at_least=4"));
    assert_contains(&text, &["Batteries: 3 of 3 ran out, the first at 4 s, and half by 4 s"]);
    sandbox.fail(&expecting("metric='battery.dead',at_most=0"), 1, &["battery.dead is 3"]);
}

#[test]
fn a_sweep_counts_a_run_without_a_death_with_its_duration() {
    let sandbox = Sandbox::new();
    sandbox.write("trio.toml", TRIO);
    sandbox
        .succeed("sweep trio.toml --set flow=[] --vary radio.battery=2J,1kJ --seeds 2 --out sweep");
    let points = sandbox.table("sweep/summary.csv");
    for (metric, expected) in [
        ("battery_dead", [3.0, 0.0]),
        ("battery_any_dead", [1.0, 0.0]),
        ("battery_half_dead", [1.0, 0.0]),
        ("battery_first_death_or_end_s", [2.0 / 0.5, 10.0]),
        ("battery_median_death_or_end_s", [2.0 / 0.5, 10.0]),
    ] {
        assert_eq!([0, 1].map(|point| number(&points[point], metric)), expected, "{metric}");
    }
    assert_contains(&sandbox.read("sweep/report.html"), &["First death, or end of run"]);
}

#[test]
fn a_bad_battery_is_refused_with_its_place_and_a_remedy() {
    let sandbox = Sandbox::new();
    let write = |topology: &str, radio: &str| {
        sandbox.write(
            "bad.toml",
            format!("duration = '1s'\ntopology = {topology}\nradio = {{ {radio} }}\n"),
        );
    };
    let placed = "{ positions = [[0, 0], [100, 0]] }";
    for (value, phrase) in [
        ("'0J'", "cannot be 0J"),
        ("0", "cannot be 0J"),
        ("'-5J'", "negative"),
        ("500", "the unit is missing"),
        ("'5W'", "mJ, J, kJ, mWh, Wh"),
        ("'2000mAh'", "at 3.7 V, 2000mAh is \"7400mWh\""),
    ] {
        write(placed, &format!("battery = {value}"));
        sandbox.fail("run bad.toml --out run", 2, &["bad.toml:3", phrase]);
    }
    write("{ links = [[0, 1]] }", "battery = '5J'");
    sandbox.fail("run bad.toml --out run", 2, &["bad.toml:3", "a radio needs positions"]);
    write(placed, "battery = '5J', power = { sending = 0, receiving = 0, idle = 0 }");
    sandbox.fail("run bad.toml --out run", 0, &["warning", "bad.toml:3", "never run out"]);
}
