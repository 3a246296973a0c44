//! Each input format, and each of its traps, on small files written for the purpose.

use hopwatch_import::{Inspection, parse_time};
use hopwatch_protocols::tcp::Congestion;
use hopwatch_protocols::traffic::Transport;
use hopwatch_scenario::plan::Traffic;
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

fn inspect(text: &str) -> Value {
    inspect_at(text, None)
}

fn warnings(text: &str) -> String {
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
fn links(topology: &str) -> Vec<String> {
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

/// The named fields of each flow in a file.
fn flow_fields(text: &str, names: &[&str]) -> Value {
    let inspection = inspect(text);
    let flows = inspection["details"]["each_flow"].as_array().unwrap();
    flows.iter().map(|flow| Value::from_iter(names.iter().map(|name| flow[name].clone()))).collect()
}

/// The congestion control and the receive window of each TCP flow in a file.
fn connections(traffic: &str, more: &str) -> Vec<(Congestion, u64)> {
    let sandbox = Sandbox::new();
    sandbox.write("input", traffic);
    let text = format!("{}\n{more}", scenario_for("traffic.file"));
    let document = Document::parse("scenario", text.as_bytes(), &sandbox.path("")).unwrap();
    let plan = document.resolve().unwrap_or_else(|error| panic!("{error}")).plan;
    let Traffic::Flows { flows, .. } = &plan.traffic else { panic!("there are no flows") };
    let settings = flows.iter().filter_map(|flow| match flow.transport {
        Transport::Tcp(tcp) => Some((tcp.congestion, tcp.receive_window)),
        Transport::Udp => None,
    });
    settings.collect()
}

/// A script that connects `$tcp` from node 0 to node 2, and goes on with `rest`.
fn tcp_script(rest: &str) -> String {
    format!("set tcp [$ns_ create-connection TCP $node_(0) TCPSink $node_(2) 0]\n{rest}")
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
fn cbrgen_flows_keep_their_pace_and_limit_and_come_before_those_over_tcp() {
    let sandbox = Sandbox::new();
    let script = sample_file("cbr.tcl");
    assert_eq!(inspect(&script)["mean_rate_bps"], 16_000.0);
    assert_eq!(
        inspect(&script.replace("interval_ 0.25", "rate_ 256.0kb"))["mean_rate_bps"],
        256_000.0
    );
    sandbox.write("input", sample_file("tcp.tcl") + &script);
    sandbox.write("cbr.toml", scenario_for("traffic.file"));
    sandbox.succeed("run cbr.toml --out run");
    let flows = sandbox.summary("run").flows;
    assert_eq!(flows[1].sent, 7);
    assert_eq!(flows[2].size_bytes, Some(30_000));
    assert!(flows[2].completion_s.is_some());
}

#[test]
fn an_ns2_connection_means_the_same_however_it_is_made() {
    let agents = "set tcp [new Agent/TCP/Newreno]\nset sink [new Agent/TCPSink]\n\
        $ns_ attach-agent $node_(0) $tcp\n$ns_ attach-agent $node_(2) $sink\n";
    let names = [
        "from",
        "to",
        "transport",
        "start_s",
        "stop_s",
        "packets_per_s",
        "payload",
        "window_bytes",
    ];
    for connection in [
        tcp_script(""),
        format!("{agents}$ns_ connect $tcp $sink\n"),
        format!("{agents}$ns_ connect $sink $tcp\n"),
    ] {
        for source in [
            "set ftp [$tcp attach-source FTP]",
            "set ftp [$tcp attach-app FTP]",
            "set ftp [new Application/FTP]\n$ftp attach-agent $tcp",
        ] {
            let script =
                format!("{connection}{source}\n$ns_ at 7 \"$ftp stop\"\n$ns_ at 3 \"$ftp start\"");
            let expected = json!([["0", "2", "tcp", 3.0, 7.0, null, 1000, 20_000]]);
            assert_eq!(flow_fields(&script, &names), expected, "{script}");
            assert_eq!(warnings(&script), "[]");
        }
    }
}

#[test]
fn an_ns2_agent_has_its_own_settings_or_those_of_its_class() {
    let sizes = |script: &str| flow_fields(script, &["payload", "window_bytes"]);
    let script = tcp_script("$tcp send 1");
    let defaults = "Agent/TCP set window_ 4\nAgent/TCP set packetSize_ 1460\n";
    assert_eq!(sizes(&sample_file("tcp.tcl")), json!([[600, 4800]]));
    assert_eq!(sizes(&format!("{defaults}{script}")), json!([[1460, 5840]]));
    assert_eq!(sizes(&format!("{script}\n{defaults}")), json!([[1000, 20_000]]));
    assert_eq!(sizes(&script.replace("TCP ", "TCP/FullTcp ")), json!([[536, 10_720]]));
    assert_eq!(sizes(&format!("{script}\n$tcp set window_ 1e9")), json!([[1000, 65_535 << 14]]));
}

#[test]
fn ftp_is_a_transfer_where_ns2_bounds_it() {
    let limited = "$ftp set maxpkts_ 7\n$ftp start";
    for (method, commands, expected, warning) in [
        ("source", limited, json!([[0.0, 7000]]), "[]"),
        ("app", limited, json!([[0.0, null]]), "`maxpkts_` is not used"),
        ("app", "$ns_ at 1 \"$ftp produce 7\"", json!([[1.0, 7000]]), "[]"),
        ("app", "$ns_ at 1 \"$ftp send 2500\"", json!([[1.0, 2500]]), "[]"),
        ("app", "$ftp send -1", json!([[0.0, null]]), "[]"),
        ("app", "$ftp produce 7\n$ftp produce 5", json!([[0.0, 7000]]), "nothing more"),
        ("app", "$ftp start\n$ftp send 5", json!([[0.0, null]]), "nothing more"),
        (
            "app",
            "$ftp produce 7\n$ns_ at 2 \"$ftp produce 10\"\n$ns_ at 3 \"$ftp producemore 10\"",
            json!([[0.0, 7000], [2.0, 3000], [3.0, 10_000]]),
            "its own connection",
        ),
        (
            "app",
            "$ftp start\n$ns_ at 2 \"$ftp stop\"\n$ns_ at 3 \"$ftp start\"",
            json!([[0.0, null], [3.0, null]]),
            "its own connection",
        ),
    ] {
        let script = tcp_script(&format!("set ftp [$tcp attach-{method} FTP]\n{commands}"));
        assert_eq!(flow_fields(&script, &["start_s", "size_bytes"]), expected, "{script}");
        assert_contains(&warnings(&script), &[warning]);
    }
}

#[test]
fn cbr_over_tcp_is_paced_in_whole_segments() {
    let script = tcp_script(
        "set cbr [new Application/Traffic/CBR]\n$cbr attach-agent $tcp\n$cbr set packetSize_ 2500\n\
        $cbr set interval_ 0.5\n$cbr set maxpkts_ 4\n$ns_ at 1 \"$cbr start\"",
    );
    let names = ["transport", "packets_per_s", "payload", "max_packets"];
    assert_eq!(flow_fields(&script, &names), json!([["tcp", 6.0, 1000, 12]]));
    assert_contains(&warnings(&script), &["padded"]);
    assert_eq!(warnings(&script.replace("2500", "1000")), "[]");

    let sandbox = Sandbox::new();
    sandbox.write("input", script);
    sandbox.write("cbr.toml", scenario_for("traffic.file"));
    sandbox.succeed("run cbr.toml --out run");
    assert_near(sandbox.summary("run").flows[1].goodput_bps, 12_000.0 * 8.0 / 9.0, 1.0);
}

#[test]
fn what_is_not_emulated_of_an_ns2_connection_is_named() {
    let telnet = tcp_script("set chat [$tcp attach-app Telnet]\n$ns_ at 1 \"$chat start\"");
    assert_eq!(inspect(&telnet)["flows"], 0);
    assert_contains(&warnings(&telnet), &["left out: Application/Telnet `chat` from 0 to 2"]);
    let vegas = tcp_script("$tcp set v_alpha_ 2\n$tcp send 9").replace("TCP ", "TCP/Vegas ");
    assert_contains(&warnings(&vegas), &["Agent/TCP/Vegas", "`reno`", "`v_alpha_` is not used"]);
}

#[test]
fn ns2_agents_run_as_reno_unless_the_scenario_chooses_and_replay_so() {
    let script = sample_file("tcp.tcl");
    assert_eq!(connections(&script, ""), [(Congestion::Reno, 4800)]);
    assert_eq!(connections(&script, "tcp.min_rto = '200ms'"), [(Congestion::Reno, 4800)]);
    assert_eq!(connections(&script, "tcp.congestion = 'cubic'"), [(Congestion::Cubic, 4800)]);

    // Only after a loss do the two congestion controls differ.
    let sandbox = Sandbox::new();
    sandbox.write("input", script.replace("maxpkts_ 50", "maxpkts_ 500"));
    sandbox.write("lossy.toml", scenario_for("traffic.file") + "\nlink.loss = 0.05");
    sandbox.succeed("run lossy.toml --out reno");
    sandbox.succeed("run lossy.toml --set tcp.congestion=cubic --out cubic");
    assert_ne!(sandbox.summary("reno").digest, sandbox.summary("cubic").digest);
    sandbox.succeed("replay reno");
    sandbox.succeed("replay cubic");
    sandbox.fail("check lossy.toml --set tcp.receive_window=1MB", 0, &["set `window_`"]);
}

#[test]
fn a_table_gives_the_flows_that_the_same_keys_give() {
    let listed = r#"flow = [
        { from = 0, to = 2, start = "0.5s", transport = "tcp", congestion = "reno", size = "25kB" },
        { from = 2, to = 1, start = "1s", stop = "4.5s", packets_per_s = 2.5, payload = 1200, transport = "tcp" },
        { from = 1, to = 0, start = "2s", size = "1500B" },
        { from = 0, to = 1, start = "3s", stop = "8s", packets_per_s = 4 },
    ]"#;
    let table = sample_file("transfers.csv");
    let sandbox = Sandbox::new();
    sandbox.write("input", &table);
    let network = "duration = '10s'\ntopology = { kind = 'chain', nodes = 3 }\nlink.loss = 0.05";
    sandbox.write("listed.toml", format!("{network}\n{listed}"));
    sandbox.write("table.toml", format!("{network}\ntraffic.file = 'input'"));
    sandbox.succeed("run listed.toml --out listed");
    sandbox.succeed("run table.toml --out table");
    assert_eq!(sandbox.summary("table").digest, sandbox.summary("listed").digest);
    assert_eq!(sandbox.summary("table").transfers.started, 2);
    assert_eq!(
        connections(&table, ""),
        [(Congestion::Reno, 1 << 20), (Congestion::Cubic, 1 << 20)]
    );
    assert_contains(
        &sandbox.succeed("inspect input"),
        &["transport", "tcp", "size bytes", "25,000"],
    );
    sandbox.fail("check table.toml --set tcp.receive_window=1kB", 2, &["input:3", "does not fit"]);
}

#[test]
fn a_table_of_transfers_needs_few_columns_and_takes_any_spelling() {
    let names = ["transport", "start_s", "stop_s", "packets_per_s", "payload", "size_bytes"];
    for text in [
        "src,dst,transport,size\n1,2,tcp,1.5MB",
        "Transport, size\nSRC;DST;Transport;Congestion;Size (bytes)\n1;2;TCP;Cubic;1,5E+06",
        "from,to,transport,size\n1,2,tcp,1.5MB",
        "Source;Target;transport;size\n1;2;tcp;1500kB",
        "size transport src dst\n1500000 Tcp 1 2",
        "src\tdst\tsize\ttransport\tstop_s\n1\t2\t1,5 MB\ttcp\t\n",
    ] {
        let expected = json!([["tcp", 0.0, null, null, 1000, 1_500_000]]);
        assert_eq!(flow_fields(text, &names), expected, "{text}");
    }
    assert_contains(&warnings("src,dst,size,congestion\n1,2,9,reno"), &["no effect under UDP"]);
    assert_contains(&warnings("src,dst,size\n#REF!,2,9"), &["spreadsheet error `#REF!`"]);
    // As a topology, the same columns are an edge list with an attribute that is not used.
    assert_eq!(links("src,dst,transport\na,b,fibre").len(), 2);
}

#[test]
fn from_and_to_are_the_ends_of_flows_only_where_flows_are_meant() {
    assert_eq!(inspect("from,to,loss\n1,2,0.1")["format"], "edge-list");
    assert_eq!(links("from,to,start_s,size\na,b,1,2").len(), 2);
    // Beside `src`, a column `source` is only a remark.
    let remarked = "source,src,dst,size\nsurvey,1,2,9";
    assert_eq!(flow_fields(remarked, &["from", "to"]), json!([["1", "2"]]));

    let sandbox = Sandbox::new();
    sandbox.write("case.toml", scenario_for("traffic.file"));
    sandbox.write("input", "from,to,transport,size\n0,2,tcp,5kB");
    sandbox.succeed("run case.toml --out run");
    assert_eq!(sandbox.summary("run").transfers.completed, 1);
    sandbox.write("input", "from,to,protocol,bytes\n0,2,tcp,5000");
    sandbox.fail("check case.toml", 2, &["name it `size_bytes`"]);
}

#[test]
fn a_misnamed_column_only_warns_if_it_is_harmless_or_the_table_has_all_main_columns() {
    let full =
        "src,dst,start_s,stop_s,packets_per_s,payload_bytes,protocol,bytes\n1,2,0,9,1,50,tcp,7";
    assert_contains(&warnings(full), &["name it `transport`", "name it `size_bytes`"]);
    assert_eq!(flow_fields(full, &["transport", "size_bytes"]), json!([["udp", null]]));
    assert_contains(&warnings("src,dst,protocol,size\n1,2,http,9"), &["not used: protocol"]);
    assert_contains(&warnings("src,dst,bytes,size\n1,2,9,9"), &["not used: bytes"]);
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

#[test]
fn inspect_shows_that_the_tcp_of_ns2_runs_as_reno() {
    let sandbox = Sandbox::new();
    sandbox.write("input", sample_file("tcp.tcl"));
    assert_contains(&sandbox.succeed("inspect input"), &["congestion", "reno"]);
}
