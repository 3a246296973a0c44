//! The real files of `$HOPWATCH_SAMPLES/data`, against the facts that an independent script found in them.

use std::collections::BTreeMap;
use std::io::Read;

use hopwatch_import::{Inspection, parse_time};
use serde_json::{Map, Value, json};

use crate::support::*;
use crate::traces::{Contact, check_epidemic, check_losses, check_saturation};

/// These say how a file is spelled, or are checked by a run, or compare two files.
const NOT_INSPECTED: [&str; 7] = [
    "id_types",
    "endpoint_types",
    "create_field_counts",
    "sorted",
    "opportunities_before_10000ms",
    "last_vehicle",
    "max_error_m_vs_ns2_export_minus_10m",
];

fn expected() -> Map<String, Value> {
    let mut files: Map<String, Value> =
        serde_json::from_slice(&std::fs::read(shared("data/expected.json")).unwrap()).unwrap();
    files.retain(|name, _| !name.starts_with('_') && !name.ends_with(".params"));
    files
}

fn inspect(name: &str, at: &Value) -> Value {
    let at = (!at.is_null()).then(|| parse_time(&at.to_string()).unwrap());
    json!(
        Inspection::of_file(&shared(&format!("data/{name}")), at, &Default::default())
            .unwrap_or_else(|error| panic!("{error}"))
    )
}

fn text_of(name: &str) -> String {
    let bytes = std::fs::read(shared(&format!("data/{name}"))).unwrap();
    let mut text = String::new();
    flate2::read::GzDecoder::new(&bytes[..])
        .read_to_string(&mut text)
        .map_or_else(|_| String::from_utf8(bytes.clone()).unwrap(), |_| text)
}

fn agree(ours: &Value, theirs: &Value) -> bool {
    match (ours, theirs) {
        (Value::Array(ours), Value::Array(theirs)) => {
            ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| agree(a, b))
        }
        (Value::Object(ours), Value::Object(theirs)) => {
            theirs.iter().all(|(key, value)| agree(&ours[key], value))
        }
        (Value::Number(a), Value::Number(b)) => {
            (a.as_f64().unwrap() - b.as_f64().unwrap()).abs() < 1e-5
        }
        _ => ours == theirs,
    }
}

/// Our value for one of the script's facts.
fn fact(name: &str, inspection: &Value, key: &str, theirs: &Value) -> Value {
    let details = &inspection["details"];
    let each = || theirs.as_array().unwrap().iter();
    let id = |node: &Value| node.as_str().map_or(node.to_string(), str::to_owned);
    let float = |value: &Value| value.as_f64().unwrap();
    match key {
        "positions" => each().map(|at| json!({ "node": at["node"], "t": at["t"], "xy": inspect(name, &at["t"])["positions"][id(&at["node"])] })).collect(),
        "god_check_250m" => each()
            .map(|check| {
                let places: Vec<Value> = inspect(name, &check["t"])["positions"].as_object().unwrap().values().cloned().collect();
                let is_near = |a: &Value, b: &Value| libm::hypot(float(&a[0]) - float(&b[0]), float(&a[1]) - float(&b[1])) <= 250.0;
                let mut check = check.clone();
                check["links"] = (0..places.len()).map(|a| places[..a].iter().filter(|b| is_near(&places[a], b)).count()).sum::<usize>().into();
                check
            })
            .collect(),
        "flows" => (details["each_flow"].as_array().unwrap().iter())
            // The script lists only the CBR flows, and counts the others in `tcp_flows`.
            .filter(|flow| flow["transport"] == "udp")
            .map(|flow| {
                let [src, dst] = ["from", "to"].map(|end| id(&flow[end]).parse::<u32>().unwrap());
                json!({ "src": src, "dst": dst, "bytes": flow["payload"], "interval_s": 1.0 / float(&flow["packets_per_s"]),
                    "random": u8::from(flow["random_gaps"] == true), "maxpkts": flow["max_packets"], "start_s": flow["start_s"] })
            })
            .collect(),
        "mean_mbit_s" => (float(&inspection["mean_rate_bps"]) / 1e6).into(),
        "offered_bps" => inspection["mean_rate_bps"].clone(),
        "vehicles" | "nodes_in_conn" => inspection["nodes"].clone(),
        "distinct_undirected_pairs" | "pairs" => inspection["links"].clone(),
        "last_t" => inspection["duration_s"].clone(),
        "bbox" => inspection["extent_m"].clone(),
        "setdest_before_arrival_gt_1mm" => details["unfinished_moves"].clone(),
        _ => inspection.get(key).unwrap_or(&details[key]).clone(),
    }
}

#[test]
#[ignore = "needs HOPWATCH_SAMPLES"]
fn every_file_gives_its_facts() {
    for (name, facts) in expected() {
        let inspection = inspect(&name, &Value::Null);
        for (key, theirs) in
            facts.as_object().unwrap().iter().filter(|(key, _)| !NOT_INSPECTED.contains(&&***key))
        {
            let ours = fact(&name, &inspection, key, theirs);
            assert!(agree(&ours, theirs), "{name}: {key} is {ours}, not {theirs}");
        }
    }
}

#[test]
#[ignore = "needs HOPWATCH_SAMPLES"]
fn every_file_runs_and_gives_one_digest_however_it_is_saved() {
    for name in expected().keys() {
        let sandbox = Sandbox::new();
        let key = inspect(name, &Value::Null)["key"].as_str().unwrap().to_owned();
        let traffic = "traffic.random_flows = 20\ntraffic.packets_per_s = 1";
        let rest = match &*key {
            "traffic.file" => {
                "duration = '10000s'\ntopology = { kind = 'grid', nodes = 25 }".to_owned()
            }
            "topology.file" if name.starts_with("one-events") => {
                format!(
                    "duration = '900s'\n{traffic}\ntraffic.stop = '5s'\nrouting.protocol = 'epidemic'"
                )
            }
            "topology.file" if name.contains("trento") => {
                format!("duration = '20s'\n{traffic}\nradio.range = '9km'")
            }
            "topology.file" => format!("duration = '20s'\n{traffic}"),
            _ => format!("duration = '20s'\n{traffic}\ntopology = {{ kind = 'chain', nodes = 3 }}"),
        };
        sandbox.write(
            "scenario.toml",
            format!(
                "{key} = 'input'\n{}",
                if name.contains("cbrgen") { rest.replace("10000s", "200s") } else { rest }
            ),
        );
        let summary = |bytes: Vec<u8>| {
            sandbox.write("input", bytes);
            run(&hopwatch::Scenario::open(sandbox.path("scenario.toml")).unwrap())
        };
        let clean = summary(std::fs::read(shared(&format!("data/{name}"))).unwrap());
        assert!(clean.packets.delivered > 0, "{name}");
        for bytes in ways_of_saving(&text_of(name)) {
            assert_eq!(summary(bytes).digest, clean.digest, "{name}");
        }
    }
}

#[test]
#[ignore = "needs HOPWATCH_SAMPLES"]
fn the_real_traces_are_replayed_exactly() {
    for (name, facts) in expected().iter().filter(|(name, _)| name.starts_with("mahimahi")) {
        check_saturation(
            &shared(&format!("data/{name}")),
            facts["opportunities"].as_u64().unwrap(),
            facts["period_ms"].as_u64().unwrap(),
        );
    }
    let arrived: Vec<bool> =
        text_of("loss-trace/sigfox.txt").lines().map(|line| line == "1").collect();
    check_losses(&shared("data/loss-trace/sigfox.txt"), &arrived);

    let mut contacts = Vec::<Contact>::new();
    let mut open = BTreeMap::new();
    for line in text_of("one-events/connectivity-report.txt").lines() {
        let words: Vec<&str> = line.split(' ').collect();
        let at = words[0].parse().unwrap();
        let a = words[2].parse().unwrap();
        let b = words[3].parse().unwrap();
        if words[4] == "up" {
            open.insert((a, b), contacts.len());
            contacts.push((a, b, at, f64::INFINITY));
        } else {
            contacts[open[&(a, b)]].3 = at;
        }
    }
    check_epidemic(&shared("data/one-events/connectivity-report.txt"), &contacts, 126, 4134);
}

#[test]
#[ignore = "needs HOPWATCH_SAMPLES"]
fn the_leipzig_mesh_runs_on_one_channel_with_its_tunnels_beside_it() {
    let scenario = format!(
        "duration = '10s'\ntopology.file = '{}'\nradio.propagation = 'links'\n\
         routing.protocol = 'etx'\ntraffic = {{ random_flows = 20, packets_per_s = 2 }}",
        shared("data/meshnet-lab/freifunk-leipzig.json").display()
    );
    let sandbox = Sandbox::new();
    let summary = inline(&scenario, &[]).run_into(sandbox.path("run")).unwrap();
    assert!(summary.packets.delivered > summary.packets.sent / 2, "{:?}", summary.packets);
    let links = sandbox.table("run/links.csv");
    let wires = links.iter().filter(|row| row["medium"] == "link").count();
    // The file has 83 links of the type `vpn`, and 37 of the type `other`.
    assert_eq!(wires, 2 * (83 + 37));
    assert!(links.len() > wires);
}
