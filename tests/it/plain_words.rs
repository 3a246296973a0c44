//! Messages that name the real cause, and say what to do.

use crate::support::*;

#[test]
fn a_key_without_its_table_gets_its_full_name() {
    let sandbox = Sandbox::new();
    for flags in ["--vary pause=0s,10s", "--vary pause=", "--set pause=1s"] {
        sandbox.fail(
            &format!("sweep manet {flags} --out sweep"),
            2,
            &["did you mean `topology.pause`?"],
        );
    }
    sandbox.fail("run chain --set protocol=dsr", 2, &["`routing.protocol`"]);
    sandbox.fail("run chain --set payload=9", 2, &["`flow.0.payload`"]);
}

#[test]
fn an_unknown_name_gets_the_valid_ones_even_if_one_is_close() {
    let sandbox = Sandbox::new();
    sandbox.fail("run manet --set routing.protocol=aodw", 2, &["did you mean `aodv`?", "`olsr`"]);
    sandbox.fail("run manet --set watchdog.kind=non", 2, &["`none`", "`overhear`"]);
    sandbox.fail("run manett", 2, &["did you mean `manet`?", "`classic-study`"]);
    sandbox.fail(
        "sweep chain --vary link.loss=0,1 --baseline x=0 --out sweep",
        2,
        &["`link.loss`"],
    );
}

#[test]
fn a_disconnected_network_is_announced() {
    let warnings = |topology: &str, overrides: &[&str]| {
        let toml = format!(
            "duration = '100s'\ntopology = {topology}\nflow = [{{ from = 0, to = 3, packets_per_s = 1 }}]"
        );
        inline(&toml, overrides).check().unwrap().concat()
    };
    let phrases = ["disconnected", "2 parts", "3 of the 5 nodes", "no path for 1 of the 1 flows"];
    assert_contains(&warnings("{ links = [[0, 1], [1, 2], [3, 4]] }", &[]), &phrases);
    let placed = "{ positions = [[0, 0], [250, 0], [250, 250], [501, 250], [700, 300]] }";
    assert_contains(&warnings(placed, &["radio.range=250m"]), &phrases);
    assert_eq!(warnings(placed, &["radio.range=251m"]), "");
    assert_eq!(warnings(placed, &["radio.range=250m", "topology.links=[[0, 4]]"]), "");

    let sparse = "{ kind = 'random-waypoint', nodes = 5, width = '5km', height = '5km', max_speed = '9m/s' }";
    assert_contains(&warnings(sparse, &[]), &["often disconnected"]);
    assert_eq!(warnings(sparse, &["routing.protocol=epidemic"]), "");
    assert_eq!(warnings(sparse, &["radio.range=8km", "routing.protocol=flood"]), "");
}

#[test]
fn a_capture_says_its_size_and_can_leave_payloads_out() {
    let sandbox = Sandbox::new();
    let size = |flag: &str| {
        let outcome = sandbox
            .call(&format!("run chain --set duration=1s --set link.loss=0 {flag} --out run"));
        assert_contains(&outcome.stderr, &["kB to packets.pcapng", " frames"]);
        std::fs::metadata(sandbox.path("run/packets.pcapng")).unwrap().len()
    };
    let saved =
        size("--pcap --set flow.0.payload=400") - size("--pcap-headers --set flow.0.payload=400");
    assert_eq!(saved, 400 * sandbox.summary("run").frames.data);
}

#[test]
fn the_theory_explains_its_symbols_and_a_winner_that_is_not_stable() {
    let text = Sandbox::new().succeed("theory chain");
    assert_contains(
        &text,
        &["the cost of forwarding a packet", "the strength of selection", "leads to FF"],
    );
    assert_contains(
        &text,
        &["FF is not stable, and wins here only because the start has no FD or DD"],
    );
}

#[test]
fn a_threshold_without_a_watchdog_leads_with_that() {
    let text = Sandbox::new().succeed("threshold chain --set duration=1s --seeds 2");
    assert!(text.starts_with("This scenario has no watchdog"), "{text}");
}

#[test]
fn the_payoff_lines_cross_at_the_threshold() {
    let sandbox = Sandbox::new();
    sandbox
        .succeed("threshold game-fixed-mix --set duration=2s --seeds 3 --defectors 2 --out report");
    let json: serde_json::Value =
        serde_json::from_str(&sandbox.read("report/threshold.json")).unwrap();
    let threshold = json["benefit_to_cost"].as_f64().unwrap();
    let points = sandbox.table("report/payoffs.csv");
    let payoff_at_threshold = |series: &str| {
        let line: Vec<_> = points.iter().filter(|point| point["series"].contains(series)).collect();
        let slope = (number(line[1], "y") - number(line[0], "y")) / number(line[1], "x");
        number(line[0], "y") + slope * threshold
    };
    assert_near(payoff_at_threshold("FD"), payoff_at_threshold("DD"), 1e-6);
    assert_contains(&sandbox.read("report/report.html"), &["Cooperating pays when", "<svg"]);
}

#[test]
fn a_sweep_given_for_a_run_points_to_its_kept_runs() {
    let sandbox = Sandbox::new();
    sandbox.succeed("sweep chain --set duration=1s --vary link.loss=0,1 --seeds 1 --out sweep");
    for command in ["replay sweep", "explain sweep --flow 0"] {
        sandbox.fail(command, 2, &["is a sweep", "--keep-runs", "runs/"]);
    }
}
