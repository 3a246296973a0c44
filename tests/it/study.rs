//! What a study sweeps: counts, variants, a defence that is off, setdest's start; and what it keeps.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::*;

const GRID: &str = r#"
    duration = "1s"
    topology = { kind = "grid", rows = 5, columns = 8 }
    flow = [{ from = 0, to = 39, packets_per_s = 20 }]
"#;

/// The nodes of each behaviour.
fn placement(flags: &str) -> BTreeMap<String, BTreeSet<String>> {
    let sandbox = Sandbox::new();
    sandbox.write("grid.toml", GRID);
    sandbox.succeed(&format!("run grid.toml {flags} --out run"));
    sandbox.succeed("replay run");
    let mut nodes = BTreeMap::<String, BTreeSet<String>>::new();
    for row in sandbox.table("run/nodes.csv") {
        nodes.entry(row["first_behaviour"].clone()).or_default().insert(row["node"].clone());
    }
    nodes
}

fn sizes(flags: &str) -> Vec<(String, usize)> {
    placement(flags).into_iter().map(|(name, nodes)| (name, nodes.len())).collect()
}

fn named(sizes: &[(&str, usize)]) -> Vec<(String, usize)> {
    sizes.iter().map(|&(name, size)| (name.to_owned(), size)).collect()
}

fn error(toml: &str, overrides: &[&str]) -> String {
    inline(toml, overrides).check().unwrap_err().to_string()
}

#[test]
fn a_larger_count_includes_the_nodes_of_a_smaller_one() {
    for seed in 1..=3 {
        for (varied, fixed) in [("DD", "gray-hole"), ("gray-hole", "DD")] {
            let mut earlier = BTreeSet::new();
            for count in [1, 4, 15, 30] {
                let nodes = placement(&format!(
                    "--seed {seed} --set count.{varied}={count} --set count.{fixed}=10"
                ));
                assert_eq!((nodes[varied].len(), nodes[fixed].len()), (count, 10));
                assert!(nodes[varied].is_superset(&earlier));
                earlier = nodes[varied].clone();
            }
        }
    }
}

#[test]
fn the_population_shares_out_what_the_counts_leave_and_ff_takes_the_rest() {
    assert_eq!(sizes("--set population.DD=0.25"), named(&[("DD", 10), ("FF", 30)]));
    let both = "--set count.gray-hole=8 --set population.DD=0.25";
    assert_eq!(sizes(both), named(&[("DD", 8), ("FF", 24), ("gray-hole", 8)]));
    // A count takes the place of a share, and leaves out the nodes that are listed.
    assert_eq!(sizes("--set population.DD=0.5 --set count.DD=3"), named(&[("DD", 3), ("FF", 37)]));
    let listed = "--set count.DD=39 --set node=[{id=7,behaviour='gray-hole'}]";
    assert_eq!(sizes(listed), named(&[("DD", 39), ("gray-hole", 1)]));

    assert_contains(&error(GRID, &["count.DD=41"]), &["only 40 of the 40 nodes"]);
    assert_contains(&error(GRID, &["count.FF=4"]), &["36 nodes are left"]);
    assert_contains(
        &error(GRID, &["count.blackhole=4"]),
        &["did you mean `black-hole`?", "`gray-hole`"],
    );
    assert_contains(
        &error(GRID, &["population={FF=0.5, DD=0.25}"]),
        &["sum to 0.75", "leave FF out"],
    );
    assert_contains(&error(GRID, &["population={FD=0.9, DD=0.25}"]), &["sum to 1.15"]);
}

const VARIANTS: &str = r#"
    link = { loss = 0.05, delay = "3ms" }
    [variants.plain]
    [variants.lossy]
    link.loss = 0.2
    "flow.0.payload" = 100
    [variants.watched.watchdog]
"#;

#[test]
fn a_variant_lies_over_the_file_and_under_overrides() {
    let toml = format!("{GRID}{VARIANTS}");
    let digest = |overrides: &[&str]| run(&inline(&toml, overrides)).digest;
    assert_eq!(digest(&["variant=plain"]), digest(&[]));
    assert_eq!(digest(&["variant=lossy"]), digest(&["link.loss=0.2", "flow.0.payload=100"]));
    assert_eq!(
        digest(&["link.loss=0.1", "variant=lossy"]),
        digest(&["link.loss=0.1", "flow.0.payload=100"])
    );
    assert_eq!(digest(&["variant=watched"]), digest(&["watchdog.kind=overhear"]));

    let both_spellings = format!(
        "{GRID}routing = {{ protocol = 'aodv', hello = false }}\nvariants.x.routing.aodv.hello = true"
    );
    assert_eq!(
        run(&inline(&both_spellings, &["variant=x"])).digest,
        run(&inline(GRID, &["routing={protocol='aodv', hello=true}"])).digest
    );

    let sandbox = Sandbox::new();
    sandbox.write("grid.toml", &toml);
    sandbox.succeed("sweep grid.toml --vary variant=plain,lossy --seeds 1 --out sweep");
    assert_eq!(sandbox.table("sweep/runs.csv")[1]["digest"], digest(&["variant=lossy"]));
    sandbox.write("checked.toml", sandbox.succeed("check grid.toml --set variant=lossy"));
    sandbox.succeed("run checked.toml --out run");
    assert_eq!(sandbox.summary("run").digest, digest(&["variant=lossy"]));
}

#[test]
fn a_slip_in_any_variant_is_found_where_it_is_written() {
    let toml = format!("{GRID}{VARIANTS}");
    assert_contains(
        &error(&toml, &["variant=losy"]),
        &["did you mean `lossy`?", "`plain`", "`watched`"],
    );
    assert_contains(
        &error(&toml.replace("link.loss", "link.los"), &[]),
        &["unknown key `los`", "link.los = 0.2"],
    );
    assert_contains(&error(&toml, &["variants.plain.seed=2"]), &["a variant cannot set `seed`"]);
    let sandbox = Sandbox::new();
    sandbox.write("grid.toml", toml.replace("payload\" = 100", "to\" = 99"));
    sandbox.fail("check grid.toml", 2, &["unknown node `99`", "variant=lossy"]);
}

#[test]
fn a_watchdog_of_no_kind_is_no_watchdog_and_brings_no_warning() {
    let off = bundled("black-hole-defended", &["duration=20s", "watchdog.kind=none"]);
    assert_eq!(off.check().unwrap(), Vec::<String>::new());
    assert_eq!(run(&off).digest, run(&bundled("black-hole", &["duration=20s"])).digest);
    assert_contains(&error(GRID, &["watchdog.kind=none", "trust.shceme=latest"]), &["unknown key"]);
}

#[test]
fn nodes_that_start_paused_stand_still_for_their_pause() {
    let moving_frames = |flags: &str| {
        let sandbox = Sandbox::new();
        let outcome = sandbox.call(&format!("run manet --set duration=20s {flags} --out run"));
        let map: serde_json::Value = serde_json::from_str(&sandbox.read("run/map.json")).unwrap();
        let frames = map["frames"].as_array().unwrap().iter().skip(1);
        let moving = frames.filter(|frame| !frame["positions"].as_array().unwrap().is_empty());
        (moving.map(|frame| frame["time_s"].as_f64().unwrap()).collect::<Vec<_>>(), outcome.stderr)
    };
    assert!(moving_frames("--set topology.pause=20s --set topology.start=paused").0.is_empty());
    let (times, _) = moving_frames("--set topology.pause=12s --set topology.start=paused");
    assert!((12.0..12.5).contains(&times[0]), "{times:?}");
    let (times, warnings) = moving_frames("--set topology.pause=20s");
    assert!(times[0] < 1.0);
    assert_contains(&warnings, &["does not make the network static", "topology.start"]);
}

#[test]
fn a_sweep_keeps_its_runs_on_request_even_those_that_it_has_made() {
    let sandbox = Sandbox::new();
    let sweep = "sweep chain --set duration=1s --vary link.loss=0.1,0.2 --seeds 2 --out sweep";
    sandbox.succeed(sweep);
    let before = sandbox.read("sweep/summary.csv");
    assert!(!sandbox.table("sweep/runs.csv")[0].contains_key("directory"));
    sandbox.succeed(&format!("{sweep} --keep-runs"));
    assert_eq!(sandbox.read("sweep/summary.csv"), before);
    for row in sandbox.table("sweep/runs.csv") {
        let directory = format!("sweep/{}", row["directory"]);
        assert_eq!(sandbox.summary(&directory).digest, row["digest"]);
        assert_eq!(sandbox.table(&format!("{directory}/hops.csv")).len(), 4);
        sandbox.succeed(&format!("explain {directory} --flow 0"));
    }
    assert_contains(&sandbox.call(&format!("{sweep} --keep-runs")).stderr, &["0 runs to make"]);
}

#[test]
fn numbers_go_on_the_x_axis_and_protocols_are_the_series() {
    let sandbox = Sandbox::new();
    let flags =
        "--set duration=21s --vary topology.pause=0s,21s --vary count.black-hole=0,2 --seeds 2";
    sandbox.succeed(&format!("sweep classic-study {flags} --out sweep"));
    let figures = sandbox.table("sweep/figures.csv");
    let column = |name: &str| figures.iter().map(|row| &*row[name]).collect::<BTreeSet<_>>();
    assert_eq!(column("x"), ["count.black-hole", "topology.pause"].into());
    let headline = ["delivery_ratio", "goodput_bps", "latency_mean_ms", "routing_load"];
    let detection = ["detection_false_positive_rate", "detection_rate"];
    assert_eq!(column("metric"), headline.into_iter().chain(detection).collect());
    assert_eq!(sandbox.list("sweep/figures").len(), 3 * figures.len());

    let name = "sweep/figures/delivery_ratio-by-topology.pause-at-count.black-hole=2";
    let labels =
        ["Pause time (s)", "Delivery ratio (%)", "Number of black holes: 2", "DSR, defended"];
    assert_contains(&sandbox.read(&format!("{name}.svg")), &labels);
    let drawn = sandbox.table(&format!("{name}.csv"));
    let drawn =
        drawn.iter().find(|row| row["series"] == "DSR, defended" && row["x"] == "21").unwrap();
    let is_drawn = |row: &&BTreeMap<String, String>| {
        ["routing.protocol", "variant", "count.black-hole", "topology.pause"].map(|key| &*row[key])
            == ["dsr", "defended", "2", "21s"]
    };
    let points = sandbox.table("sweep/summary.csv");
    assert_near(
        number(drawn, "y"),
        100.0 * number(points.iter().find(is_drawn).unwrap(), "delivery_ratio"),
        1e-8,
    );
}

#[test]
fn categories_get_dots_and_outdated_figures_go() {
    let sandbox = Sandbox::new();
    sandbox.succeed("sweep chain --set duration=1s --vary link.loss=0,0.1 --seeds 1 --out sweep");
    let has_line = |name: &str| {
        sandbox.read(&format!("sweep/figures/{name}.svg")).contains(r#"stroke-width="1.8""#)
    };
    assert!(has_line("delivery_ratio-by-link.loss"));
    sandbox.write("sweep/figures/mine.svg", "");
    sandbox.succeed(
        "sweep chain --set duration=1s --vary routing.protocol=aodv,dsr --seeds 1 --out sweep",
    );
    assert!(!has_line("delivery_ratio-by-routing.protocol"));
    let mut others = sandbox.list("sweep/figures");
    others.retain(|name| !name.contains("by-routing.protocol"));
    assert_eq!(others, ["mine.svg"]);
}
