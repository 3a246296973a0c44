//! Files that are cut, wrong, unclear or too large get an error with file, line and cause.

use hopwatch_import::Inspection;
use proptest::prelude::*;

use crate::formats::{SAMPLES, scenario_for};
use crate::support::*;

const FLOWS: &str = "src;dst;start_s;stop_s;packets_per_s;payload_bytes";
const CONNECTION: &str = "set t [$ns_ create-connection TCP $node_(0) TCPSink $node_(1) 0]";

fn error(bytes: &[u8]) -> Option<String> {
    Inspection::of_bytes("input", bytes, Some(hopwatch_net::Instant::ZERO))
        .err()
        .map(|error| error.to_string())
}

#[test]
fn each_fault_is_named_with_its_line() {
    let flows = |row: &str| format!("{FLOWS}\n{row}");
    let transfers = |row: &str| format!("src;dst;transport;congestion;size;payload_bytes\n{row}");
    let tcp = |lines: &str| format!("{CONNECTION}\n{lines}");
    let nested = |open: &str| open.repeat(100);
    for (text, line, cause) in [
        ("\n# nothing\n", 1, "empty"),
        ("model=RandomWaypoint\nnn=10\n", 1, ".movements"),
        ("1 2 5\n2 3 7\n1 3 8\n3 4 11\n", 1, "does not say what its columns are"),
        ("{\"links\": [\n{\"source\": 0, \"target\": 1, \"source_tq\": 255}]}", 2, "cannot be 255"),
        ("{\"links\": [\n{\"source\": 0}]}", 2, "missing field `target`"),
        ("{\"type\": \"NetworkCollection\"}", 1, "one NetworkGraph"),
        (&format!("{{\"links\":\n{}", nested("[")), 2, "limit of 64"),
        (&format!("graph [\n{}", nested("a [ ")), 2, "limit of 64"),
        (&format!("<graphml>\n{}", nested("<a>")), 2, "limit of 64"),
        ("graph [\nedge [ source 1 ] ]", 2, "no `target`"),
        ("<graphml>\n<node/></graphml>", 2, "no `id`"),
        ("<graphml>\n<node id='1'></edge></graphml>", 2, "not valid XML"),
        ("<routes/>", 1, "--fcd-output"),
        ("source,target,delay\na,b,5", 2, "put the unit in the name"),
        ("source,target,rate (MB/s)\na,b,5", 2, "bits or bytes"),
        ("source,target,loss\na,b,5", 2, "loss_percent"),
        ("source,target,rate_kbps\na,b,\"1,000\"", 2, "decimals or thousands"),
        ("source,target\na,", 2, "id is empty"),
        ("$node_(0) set X_ 1\n$ns_ at -1 \"$node_(0) setdest 1 1 1\"", 2, "outside the limits"),
        ("0.0 1 1 5 2 2\n0.0 1 1 5 2 2 4 3 3", 2, "earlier"),
        (
            "<fcd-export><timestep time='2'/>\n<timestep time='1'/></fcd-export>",
            2,
            "does not come after",
        ),
        ("<fcd-export><timestep time='2'>\n<vehicle id='a' x='1,5' y='0'/>", 2, "no commas"),
        ("1 CONN 1 2 up\n2 CONN 1 2 sideways", 2, "`up` or `down`"),
        ("1 CONN 1 2 up\n2 CONN a b up", 2, "ends in its number"),
        ("20 1 2\n40 1 2\n60 1", 3, "cut short"),
        ("set a [new Agent/UDP]\n$ns_ connect $a $b", 2, "has been made"),
        (&flows("1;2;0;9;1;1,000"), 2, "decimals or thousands"),
        (&flows("1;2;0,5;9;1.000;10"), 2, "decimals or thousands"),
        (&flows("1;2;0.5;9;1,000;10"), 2, "decimals or thousands"),
        (&flows("\n1;2;0;9;1"), 3, "5 cells"),
        (&flows("1;2;5;4;1;10"), 2, "`stop_s` is `4`"),
        (&flows("1;2;0;4;1e9;10"), 2, "limit"),
        (&FLOWS.replace("start_s", "start"), 1, "is `start` meant to be `start_s`?"),
        (&flows("1;2;0;4;;10"), 2, "no pace"),
        (&transfers(";2;tcp;;;"), 2, "id is empty"),
        (&transfers("1;2;quic;;;"), 2, "`udp` or `tcp`"),
        (&transfers("1;2;tcp;bbr;;"), 2, "`reno` or `cubic`"),
        (&transfers("1;2;tcp;;;0"), 2, "a TCP segment must hold some data"),
        (&transfers("1;2;udp;;9;0"), 2, "empty packets cannot carry a transfer"),
        (&transfers("1;2;tcp;;0;"), 2, "out of range"),
        (&transfers("1;2;tcp;;1e30;"), 2, "out of range"),
        (&transfers("1;2;tcp;;2.5;"), 2, "not a whole number"),
        (&transfers("1;2;tcp;;10.000;"), 2, "decimals or thousands"),
        (&transfers("1;2;tcp;;10Mb;"), 2, "`size` is `10Mb`"),
        ("src,dst,size\n1,2,\"1,500kB\"", 2, "decimals or thousands"),
        ("src,dst,size,size_bytes\n1,2,3,3", 1, "the same thing"),
        ("src,dst,transport,stop\n1,2,tcp,3", 1, "is `stop` meant to be `stop_s`?"),
        ("src,dst,protocol,size\n1,2,TCP,3", 2, "name it `transport`"),
        ("src,dst,transport,bytes\n1,2,tcp,3", 1, "name it `size_bytes`"),
        ("from,to,transport,Size (MB)\n1,2,tcp,3", 1, "name it `size`"),
        ("src,dst,transport,filesize\n1,2,tcp,3", 1, "name it `size`"),
        (CONNECTION, 1, "part of no flow"),
        (&CONNECTION.replace(" 0]", "]"), 1, "five words"),
        (&tcp("$t set window_ 0"), 2, "a window is `0`"),
        (&tcp("$t set packetSize_ 0"), 2, "a segment's size is `0`"),
        (&tcp("$t set packetSize_ 70000\n$t send 1"), 1, "limit is 65000"),
        (&tcp("set f [$t attach-app FTP]"), 2, "never started"),
        (&tcp("set f [new Application/FTP]\n$f start"), 2, "not connected"),
        (&tcp("set f [$t attach-app FTP]\n$ns_ at 1 \"$f produce many\""), 3, "not a number"),
        ("5\n120\n12", 3, "earlier"),
        ("5\n6\nsoon\n7\n8\n", 3, "not a time"),
        ("PING a (b) 56(84) bytes of data.\n9 packets transmitted, 9 received", 2, "without -q"),
    ] {
        assert_contains(
            &error(text.as_bytes()).unwrap_or_else(|| panic!("accepted: {text}")),
            &[&format!("input:{line}"), cause],
        );
    }
}

#[test]
fn a_file_with_a_closing_mark_is_refused_wherever_it_is_cut() {
    for name in [
        "mesh.json",
        "netjson.json",
        "meshviewer.json",
        "olsr.json",
        "batadv.json",
        "graph.graphml",
        "graph.gml",
        "cars.fcd.xml",
        "cbr.tcl",
        "tcp.tcl",
    ] {
        let text = sample_file(name);
        let first_cut = text.find("graph\n[").map_or(0, |start| start + 7);
        for cut in first_cut..text.trim_end().len() {
            assert_contains(
                &error(&text.as_bytes()[..cut]).unwrap_or_else(|| panic!("{name} cut at {cut}")),
                &["input:"],
            );
        }
    }
    for (name, ..) in SAMPLES {
        let zipped = gzip(sample_file(name).as_bytes());
        for cut in 2..zipped.len() {
            assert_contains(&error(&zipped[..cut]).unwrap(), &["input:"]);
        }
    }
}

#[test]
fn a_line_with_a_closing_word_is_refused_wherever_it_is_cut() {
    for (first, line) in [
        ("$node_(0) set X_ 0", "$ns_ at 1.5 \"$node_(0) setdest 90 0 10\""),
        ("0 CONN 1 2 up", "15 CONN 1 2 down"),
    ] {
        for cut in 1..line.len() {
            assert_contains(
                &error(format!("{first}\n{}", &line[..cut]).as_bytes()).unwrap(),
                &["input:2"],
            );
        }
    }
}

#[test]
fn a_file_under_the_wrong_key_is_sent_to_the_right_one() {
    let sandbox = Sandbox::new();
    for (name, _, right) in SAMPLES.into_iter().filter(|&(name, ..)| name != "one.txt") {
        sandbox.write("input", sample_file(name));
        for wrong in ["topology.file", "traffic.file", "link.capacity", "link.loss"]
            .into_iter()
            .filter(|&key| key != right)
        {
            sandbox.write("wrong.toml", scenario_for(wrong));
            sandbox.fail("check wrong.toml", 2, &["input:1", &format!("belongs in `{right}`")]);
        }
    }
}

#[test]
fn each_limit_is_named() {
    let sandbox = Sandbox::new();
    std::fs::File::create(sandbox.path("huge")).unwrap().set_len((1 << 30) + 1).unwrap();
    sandbox.write("bomb.gz", gzip(&vec![b'\n'; 1 << 24]).repeat(65));
    sandbox
        .write("crowd", (0..500_001).map(|link| format!("a{link} b{link}\n")).collect::<String>());
    sandbox.write("deep.toml", format!("seed = {}{}", "[".repeat(999), "]".repeat(999)));
    for (arguments, limit) in [
        ("inspect huge", "limit of 1 GiB"),
        ("inspect bomb.gz", "limit of 1 GiB"),
        ("inspect crowd", "limit of 1000000 nodes"),
        ("check deep.toml", "limit of 80 levels"),
        (&format!("check chain --set {}b=1", "a.".repeat(99)), "limit of 64 levels"),
        (
            "check manet --set traffic.random_flows=1000 --set traffic.packets_per_s=1e6",
            "limit is 1e8",
        ),
        ("check game-well-mixed --set duration=30000d", "limit is 1e12"),
    ] {
        sandbox.fail(arguments, 2, &[limit]);
    }
}

/// Words that take the readers to their edges.
const SPLICES: [&str; 20] = [
    "",
    " ",
    "\n",
    "\"",
    "-",
    "0",
    "1",
    "1e400",
    "nan",
    "99999999999999999999",
    "é",
    ",",
    ";",
    "[",
    "]",
    "<",
    "/>",
    "&",
    "#",
    "3000000000",
];

proptest! {
    #![proptest_config(ProptestConfig { cases: 20_000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn an_edited_file_is_read_or_refused_with_its_line(
        sample in 0..SAMPLES.len(),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..12usize, 0..SPLICES.len()), 1..4),
    ) {
        let mut bytes = sample_file(SAMPLES[sample].0).into_bytes();
        for (at, removed, splice) in edits {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..(at + removed).min(bytes.len()), SPLICES[splice].bytes());
        }
        prop_assert!(error(&bytes).is_none_or(|error| error.contains("input:")));
    }
}
