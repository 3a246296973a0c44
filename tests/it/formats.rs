//! Each input format, and each of its traps, on small files written for the purpose. The traps of
//! files of flows are in `flow_files`.

use hopwatch_import::{Inspection, parse_time};
use hopwatch_scenario::{Document, Plan};
use serde_json::{Value, json};

use crate::support::*;

/// Each sample, the format that it is, and the key that takes it.
pub(crate) const SAMPLES: [(&str, &str, &str); 32] = [
    ("mesh.json", "meshnet-lab", "topology.file"),
    ("netjson.json", "netjson", "topology.file"),
    ("meshviewer.json", "meshviewer", "topology.file"),
    ("olsr.json", "olsr-jsoninfo", "topology.file"),
    ("batadv.json", "batadv-vis", "topology.file"),
    ("batadv.jsonl", "batadv-vis", "topology.file"),
    ("graph.dot", "dot", "topology.file"),
    ("graph.graphml", "graphml", "topology.file"),
    ("graph.gml", "gml", "topology.file"),
    ("edges.csv", "edge-list", "topology.file"),
    ("matrix.csv", "adjacency-matrix", "topology.file"),
    ("places.csv", "positions", "topology.file"),
    ("tracks.csv", "tracks", "topology.file"),
    ("contacts.csv", "contacts", "topology.file"),
    ("rates.csv", "rates", "link.capacity"),
    ("moves.ns2", "ns2-movement", "topology.file"),
    ("bonn.movements", "bonnmotion", "topology.file"),
    ("cars.fcd.xml", "sumo-fcd", "topology.file"),
    ("places.geojson", "geojson", "topology.file"),
    ("walk.gpx", "gpx", "topology.file"),
    ("courses.mob", "ns3-mobility", "topology.file"),
    ("external.one", "one-movement", "topology.file"),
    ("one.txt", "one-events", "topology.file"),
    ("socio.dat", "sociopatterns", "topology.file"),
    ("cbr.tcl", "ns2-cbrgen", "traffic.file"),
    ("flows.csv", "flows-csv", "traffic.file"),
    ("tcp.tcl", "ns2-cbrgen", "traffic.file"),
    ("transfers.csv", "flows-csv", "traffic.file"),
    ("lte.down", "mahimahi", "link.capacity"),
    ("loss.txt", "loss-trace", "link.loss"),
    ("ping.txt", "ping", "link.loss"),
    ("ping-windows.txt", "ping", "link.loss"),
];

/// A scenario that uses the file `input` under `key`, and sends from node 1 to node 2.
pub(crate) fn scenario_for(key: &str) -> String {
    let topology =
        if key == "topology.file" { "" } else { "topology = { kind = 'chain', nodes = 3 }" };
    format!(
        "duration = '10s'\n{key} = 'input'\n{topology}\nflow = [{{ from = 1, to = 2, packets_per_s = 20 }}]"
    )
}

fn inspect_at(text: &str, at: Option<&str>) -> Value {
    let inspection =
        Inspection::of_bytes("input", text.as_bytes(), at.map(|at| parse_time(at).unwrap()));
    json!(inspection.unwrap_or_else(|error| panic!("{error}")))
}

pub(crate) fn inspect(text: &str) -> Value {
    inspect_at(text, None)
}

pub(crate) fn warnings(text: &str) -> String {
    inspect(text)["warnings"].to_string()
}

#[track_caller]
fn assert_position(text: &str, node: &str, at: &str, expected: [f64; 2], within: f64) {
    let position = &inspect_at(text, Some(at))["positions"][node];
    for axis in 0..2 {
        assert_near(position[axis].as_f64().unwrap(), expected[axis], within);
    }
}

fn plan(topology: &str, more: &str) -> Plan {
    let sandbox = Sandbox::new();
    sandbox.write("input", topology);
    let text = format!("duration = '1s'\ntopology.file = 'input'\n{more}");
    Document::parse("scenario", text.as_bytes(), &sandbox.path(""))
        .unwrap()
        .resolve()
        .unwrap_or_else(|error| panic!("{error}"))
        .plan
}

/// Each direction as `from>to loss delay rate`.
pub(crate) fn links(topology: &str) -> Vec<String> {
    let plan = plan(topology, "");
    let describe = |link: &hopwatch_scenario::plan::Link| {
        let from = &plan.names[link.from.index()];
        let to = &plan.names[link.to.index()];
        let spec = &link.spec;
        format!(
            "{from}>{to} {} {} {}",
            spec.loss.mean(0) as f32,
            spec.delay,
            spec.rate.0 / 1_000_000
        )
    };
    plan.medium.links.as_ref().unwrap().list.iter().map(describe).collect()
}

fn losses(trace: &str) -> Value {
    let details = &inspect(trace)["details"];
    json!([details["sent"], details["received"], details["bursts_by_length"]])
}

#[test]
fn every_sample_is_recognised_runs_and_means_the_same_however_it_is_saved() {
    for (name, format, key) in SAMPLES {
        let sandbox = Sandbox::new();
        let text = sample_file(name);
        sandbox.write("input", &text);
        sandbox.write("scenario.toml", scenario_for(key));
        let inspection: Value =
            serde_json::from_str(&sandbox.succeed("inspect input --json")).unwrap();
        assert_eq!((&inspection["format"], &inspection["key"]), (&json!(format), &json!(key)));
        assert_contains(&sandbox.succeed("inspect input"), &[&format!("{key} = \"input\"")]);
        sandbox.succeed("run scenario.toml --out run");
        let clean = sandbox.summary("run");
        assert!(clean.packets.delivered > 0, "{name}");
        for (way, bytes) in ways_of_saving(&text).into_iter().enumerate() {
            sandbox.write("input", bytes);
            let digest =
                run(&hopwatch::Scenario::open(sandbox.path("scenario.toml")).unwrap()).digest;
            assert_eq!(digest, clean.digest, "{name}, way {way}");
        }
        std::fs::remove_file(sandbox.path("input")).unwrap();
        sandbox.succeed("replay run");
    }
}

#[test]
fn each_graph_format_sets_each_direction() {
    let of = |name| links(&sample_file(name));
    assert_eq!(
        of("mesh.json"),
        ["1>2 0.25 1ms 10", "2>1 0.5 1ms 10", "2>hill 0 4ms 10", "hill>2 0 4ms 10"]
    );
    assert_eq!(
        of("netjson.json"),
        ["1>2 0.5 1ms 10", "2>1 0.5 1ms 10", "2>hill 0 1ms 2", "hill>2 0 1ms 2"]
    );
    assert_eq!(
        of("graph.graphml"),
        ["1>2 0.25 2.5ms 10", "2>1 0.25 2.5ms 10", "2>hill 0 1ms 10", "hill>2 0 1ms 10"]
    );
    assert_eq!(
        of("graph.gml"),
        ["1>2 0 1ms 2", "2>1 0 1ms 2", "2>7 0.25 1ms 10", "7>2 0.25 1ms 10"]
    );
    assert_eq!(
        of("edges.csv"),
        ["1>2 0.25 2.5ms 2", "2>1 0.25 2.5ms 2", "2>hill 0.1 1ms 10", "hill>2 0.1 1ms 10"]
    );
    assert_eq!(links("a b\nb c\n").len(), 4);
}

#[test]
fn a_mesh_owns_up_to_every_repair_with_its_line() {
    let mesh = r#"{"nodes": [{"id": 8}, {"id": "8"}, {"id": 9}], "links": [
        {"source": "8", "target": 10, "source_tq": 0, "target_tq": 0.5},
        {"source": 9, "target": 9},
        {"source": 10, "target": 8, "source_tq": 0.2, "target_tq": 0.25},
        {"source": 8, "target": 9, "channel": 4}]}"#;
    assert_eq!(
        links(mesh),
        ["8>10 0.75 1ms 10", "10>8 0.5 1ms 10", "8>9 0 1ms 10", "9>8 0 1ms 10"]
    );
    let mut lines: Vec<_> = inspect(mesh)["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|warning| warning["line"].as_u64().unwrap())
        .collect();
    lines.sort_unstable();
    assert_eq!(lines, [1, 2, 3, 4, 5]);
}

#[test]
fn netjson_costs_are_scaled_unusable_or_no_loss_at_all() {
    let graph = |metric: &str, costs: [u32; 2]| {
        let link =
            |(source, target), cost| json!({ "source": source, "target": target, "cost": cost });
        json!({ "type": "NetworkGraph", "metric": metric, "links": [link(("a", "b"), costs[0]), link(("b", "a"), costs[1])] }).to_string()
    };
    for (graph, there, back, warning) in [
        (graph("ETX", [1024, 4096]), 0.0, 0.5, "scaled by 1024"),
        (graph("etx", [4, 4096]), 0.5, 1.0, "unusable"),
        (graph("TQ", [4, 9]), 0.0, 0.0, "the metric is TQ"),
    ] {
        assert_eq!(links(&graph), [format!("a>b {there} 1ms 10"), format!("b>a {back} 1ms 10")]);
        assert_contains(&warnings(&graph), &[warning]);
    }
}

#[test]
fn a_directed_graph_is_believed_only_if_it_lists_a_link_both_ways() {
    let once = "graph [ directed 1 edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]";
    assert_eq!(links(once).len(), 4);
    assert_contains(&warnings(once), &["every link works both ways"]);
    let meant = once.replace("directed 1", "directed 1 edge [ source 1 target 0 loss 1 ]");
    assert_eq!(links(&meant), ["1>0 1 1ms 10", "0>1 0 1ms 10", "1>2 0 1ms 10"]);
}

#[test]
fn a_scenario_may_call_a_node_by_its_label_and_results_keep_its_id() {
    for (name, label) in [("netjson.json", "mast"), ("graph.graphml", "R&D"), ("one.txt", "p2")] {
        let plan =
            plan(&sample_file(name), &format!("node = [{{ id = '{label}', behaviour = 'DD' }}]"));
        assert_eq!((&*plan.names[1], &plan.placement[..]), ("2", &[0, 2, 0][..]), "{name}");
    }
}

#[test]
fn degrees_become_metres() {
    // At 60° north, a degree east is half as long as one north.
    let places = &inspect_at(&sample_file("graph.gml"), Some("0"))["positions"];
    let apart = |a: &str, b: &str, axis: usize| {
        places[b][axis].as_f64().unwrap() - places[a][axis].as_f64().unwrap()
    };
    assert_near(apart("1", "2", 0), 111.2, 0.1);
    assert_near(apart("2", "7", 1), 111.2, 0.1);
    assert!(plan(&sample_file("graph.gml"), "[radio]").medium.radio.is_some());

    let step = |time, x| {
        format!(
            "<timestep time='{time}'><vehicle id='a' x='{x}' y='60.000000' speed='11.1'/></timestep>"
        )
    };
    let drive = format!(
        "<fcd-export>{}{}</fcd-export>",
        step("0", "12.000000"),
        step("00:00:10", "12.002000")
    );
    assert_position(&drive, "a", "7.5", [27.8, 0.0], 0.1);
    assert_contains(&warnings(&drive), &["longitude and latitude"]);
}

#[test]
fn ns2_moves_stops_and_jumps_mean_the_same_in_any_order() {
    let script = sample_file("moves.ns2");
    for script in [script.lines().rev().collect::<Vec<_>>().join("\n"), script] {
        assert_eq!(warnings(&script), "[]");
        for (at, x, y) in [
            (0, -10, 0),
            (2, 0, 0),
            (4, 10, 10),
            (7, 10, 30),
            (11, 10, 40),
            (13, 201, 40),
            (999, 300, 40),
        ] {
            assert_position(&script, "1", &at.to_string(), [x.into(), y.into()], 1e-6);
        }
    }
    assert_contains(
        &warnings("set opt(x) 670\n$node_(0) set Z_ 3\n"),
        &["not about movement", "height", "no complete starting"],
    );
}

#[test]
fn bonnmotion_is_held_at_both_ends_and_has_heights_only_when_it_says_so() {
    for (at, expected) in
        [("0", [0.0, 0.0]), ("3", [5.0, -10.0]), ("5", [10.0, -20.0]), ("1h", [10.0, -20.0])]
    {
        assert_position(&sample_file("bonn.movements"), "1", at, expected, 1e-9);
    }
    let twelve_numbers = "0 0 0 1 2 4 4 6 9 9 8 8\n";
    assert_position(twelve_numbers, "0", "1", [2.0, 4.0], 1e-9);
    assert_position(&format!("#3D\n{twelve_numbers}"), "0", "1", [2.0, 2.0], 1e-9);
}

#[test]
fn a_vehicle_is_on_the_air_only_while_it_is_listed() {
    let cars = sample_file("cars.fcd.xml");
    assert_position(&cars, "1", "1.5", [15.0, 0.0], 1e-9);
    let present = |at| inspect_at(&cars, Some(at))["positions"].as_object().unwrap().len();
    assert_eq!(["0.5", "1", "2.9", "3", "60"].map(present), [1, 2, 2, 1, 1]);

    let sandbox = Sandbox::new();
    sandbox.write("input", cars);
    sandbox.write("cars.toml", scenario_for("topology.file"));
    sandbox.succeed("run cars.toml --out run");
    assert_eq!(dropped(&sandbox.summary("run")), [("no_route", 20), ("node_down", 140)]);
}

#[test]
fn contacts_are_paired_merged_and_counted_from_their_start() {
    let one = inspect(&sample_file("one.txt"));
    assert_eq!(
        json!([
            one["nodes"],
            one["contacts"],
            one["flows"],
            one["details"]["open_at_end"],
            one["details"]["closed_contact_seconds"]
        ]),
        json!([3, 2, 1, 1, 3.5])
    );
    assert_contains(
        &warnings("1 CONN 1 2 down\n2 C c42 M1\n3 DE 1 2 M1 D\n4 C M2 1 2 1M\n"),
        &["not up", "no destination", "past run", "larger than a packet"],
    );
    let from_1970 = "1385982020\t2\t1\tMP\tPC\n1385982040\t1\t2\tPC\tMP\n1385982040\t2\t38\tMP\tMP\n1385982080\t1\t2\tPC\tMP\n";
    for text in [&sample_file("socio.dat"), from_1970, "t,i,j\n80,1,2\n40,2,38\n40,1,2\n20,2,1\n"] {
        let socio = inspect(text);
        assert_eq!(
            json!([
                socio["contacts"],
                socio["duration_s"],
                socio["details"]["closed_contact_seconds"]
            ]),
            json!([3, 80.0, 80.0]),
            "{text}"
        );
    }
}

#[test]
fn a_table_means_the_same_however_a_spreadsheet_saves_it() {
    let flows = |text: &str| inspect(text)["details"].clone();
    for text in [
        "My flows;;\n\nPayload Bytes ; SRC;Dst;Start (s);stop_s;packets-per-s\n 100;1;2;0,5;4,500;2,5\n;;;;;\n1200;2,0;1;1;9;1\n",
        "sep=\t\n\"src\"\t\"dst\"\tstart_s\tstop_s\tpackets_per_s\tpayload_bytes\t\n1\t2\t.5\t4.5\t2.5\t1e2\t\n2\t1\t1\t9\t1\t1200.0\n",
        "src,dst,start_s,stop_s,packets_per_s,payload_bytes\n1,2,\"0,5\",\"4,5\",\"2,5\",100\n2,1,1,9,1,1200",
    ] {
        assert_eq!(flows(text), flows(&sample_file("flows.csv")), "{text}");
    }
    let edges = "Links\nRate [Mbit/s];To;From;Loss %;Latency\n2;2;1;25;2,5 ms\n;hill;2;10;\n";
    assert_eq!(links(edges), links(&sample_file("edges.csv")));
}

#[test]
fn a_file_that_holds_just_1_is_12_mbit_s() {
    assert_eq!(inspect("1\n")["mean_rate_bps"], 12e6);
    assert_eq!(inspect(&sample_file("lte.down"))["mean_rate_bps"], 240e3);
}

#[test]
fn ping_is_read_in_each_wording_with_its_first_and_last_losses() {
    assert_eq!(losses(&sample_file("ping.txt")), json!([7, 3, { "1": 2, "2": 1 }]));
    let mac = "PING far (192.0.2.1): 56 data bytes\nRequest timeout for icmp_seq 0\n64 bytes from 192.0.2.1: icmp_seq=1 ttl=60 time=9 ms\n^C\n\
        --- far ping statistics ---\n4 packets transmitted, 1 packets received, 75.0% packet loss\n";
    let windows = "Pinging far with 32 bytes of data:\nRequest timed out.\nReply from 192.0.2.1: bytes=32 time<1ms TTL=60\n\
        Reply from 192.0.2.9: Destination host unreachable.\nRequest timed out.\n";
    assert_eq!([losses(mac), losses(windows)], [(); 2].map(|()| json!([4, 1, { "1": 1, "2": 1 }])));
    let reply =
        |number: u32| format!("64 bytes from far: icmp_seq={} ttl=60 time=1 ms\n", number % 65_536);
    let wrapped: String =
        (1..=70_000).filter(|number| !(65_535..65_538).contains(number)).map(reply).collect();
    assert_eq!(losses(&wrapped), json!([70_000, 69_997, { "3": 1 }]));
    assert_contains(&warnings(&wrapped), &["closing count", "round trip"]);
}

#[test]
fn the_fitted_model_can_be_pasted_and_has_the_traces_loss() {
    let sandbox = Sandbox::new();
    sandbox.write("input", sample_file("loss.txt"));
    let text = sandbox.succeed("inspect input");
    let pasted = text.lines().find(|line| line.contains("gilbert-elliott")).unwrap();
    assert_contains(pasted, &["good_to_bad = 0.4,", "bad_to_good = 0.666667"]);
    assert_near(
        plan("0 1\n", pasted).medium.links.as_ref().unwrap().standard.loss.mean(0),
        3.0 / 8.0,
        1e-6,
    );
}
