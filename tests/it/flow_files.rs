//! Files of flows: ns-2's scripts and tables.

use hopwatch_protocols::tcp::Congestion;
use hopwatch_protocols::traffic::Transport;
use hopwatch_scenario::Document;
use hopwatch_scenario::plan::Traffic;
use serde_json::{Value, json};

use crate::formats::{inspect, links, scenario_for, warnings};
use crate::support::*;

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
fn inspect_shows_that_the_tcp_of_ns2_runs_as_reno() {
    let sandbox = Sandbox::new();
    sandbox.write("input", sample_file("tcp.tcl"));
    assert_contains(&sandbox.succeed("inspect input"), &["congestion", "reno"]);
}
