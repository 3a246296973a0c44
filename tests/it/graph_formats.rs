//! The graph formats that have telltale marks, positions in graphs, and formats that are not read.

use std::collections::BTreeMap;

use hopwatch_import::{Content, Inspection};
use hopwatch_net::Instant;
use hopwatch_settings::Source;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use crate::support::*;

fn inspect(text: &str) -> Value {
    let inspection = Inspection::of_bytes("input", text.as_bytes(), Some(Instant::ZERO));
    json!(inspection.unwrap_or_else(|error| panic!("{error}")))
}

fn warnings(text: &str) -> String {
    inspect(text)["warnings"].to_string()
}

fn error(bytes: impl AsRef<[u8]>) -> String {
    Inspection::of_bytes("input", bytes.as_ref(), None).expect_err("it is refused").to_string()
}

/// Returns each direction as `from>to loss`, sorted, with `-` for a loss that is not stated.
fn links(text: &str) -> Vec<String> {
    let import = hopwatch_import::read(
        &Source::from_bytes("input", text.as_bytes()),
        None,
        &Default::default(),
    );
    let import = import.unwrap_or_else(|error| panic!("{error}"));
    let Content::Graph(graph) = import.content else { panic!("this is no graph: {text}") };
    let mut links = Vec::new();
    for link in &graph.links {
        let from = &graph.nodes.names[link.from as usize];
        let to = &graph.nodes.names[link.to as usize];
        let loss = link.own.as_ref().and_then(|own| own.loss);
        let loss = loss.map_or("-".to_owned(), |loss| format!("{:.2}", loss.0));
        links.push(format!("{from}>{to} {loss}"));
    }
    links.sort();
    links
}

/// Returns how far east and north of node `a` node `b` is, in whole metres.
fn offset(text: &str) -> [f64; 2] {
    let positions = &inspect(text)["positions"];
    let coordinate = |node: &str, axis: usize| positions[node][axis].as_f64().expect(text);
    [0, 1].map(|axis| (coordinate("b", axis) - coordinate("a", axis)).round())
}

#[test]
fn each_sample_sets_each_direction_and_has_no_node_for_an_interface_or_a_client() {
    let of = |name| links(&sample_file(name));
    for name in ["meshviewer.json", "olsr.json"] {
        assert_eq!(of(name), ["1>2 0.25", "2>1 0.50", "2>hill 0.00", "hill>2 0.00"], "{name}");
    }
    for name in ["batadv.json", "batadv.jsonl"] {
        assert_eq!(of(name), ["1>2 0.20", "2>1 0.50"], "{name}");
        assert_eq!(inspect(&sample_file(name))["nodes"], 2);
    }
    assert_eq!(of("graph.dot"), ["1>2 0.25", "2>1 0.25", "2>hill -", "hill>2 -"]);
}

#[test]
fn the_links_of_one_olsr_router_start_at_one_node() {
    let table = r#"{"links": [
        {"localIP": "a", "remoteIP": "b", "linkQuality": 0.9, "neighborLinkQuality": 0.7},
        {"localIP": "a2", "remoteIP": "c", "linkQuality": 1, "neighborLinkQuality": 1}]}"#;
    let answer = format!("HTTP/1.1 200 OK\nContent-Type: application/json\n\n{table}");
    for text in [table, &answer, &format!("{{\"data\": [{table}]}}")] {
        assert_eq!(links(text), ["a>b 0.30", "a>c 0.00", "b>a 0.10", "c>a 0.00"]);
        assert_contains(&warnings(text), &["one router"]);
    }
}

#[test]
fn the_older_files_of_meshviewer_are_read_apart_or_joined() {
    let nodes = r#"{"version": 1, "nodes": {
        "a": {"nodeinfo": {"node_id": "a", "location": {"latitude": 60, "longitude": 12}}},
        "b": {"nodeinfo": {"node_id": "b", "location": {"latitude": 60.001, "longitude": 12}}}}}"#;
    let graph = r#"{"batadv": {"nodes": [{"id": "0a", "node_id": "a"}, {"id": "0b", "node_id": "b"}],
        "links": [{"source": 0, "target": 1, "tq": 1.25, "bidirect": true, "vpn": false}]}}"#;
    let joined = format!("{nodes}\n{graph}");
    assert_contains(&warnings(nodes), &["graph.json"]);
    assert_eq!(links(graph), ["a>b 0.20", "b>a 0.20"]);
    assert_eq!(links(&joined), links(graph));
    assert_eq!(offset(&joined), [0.0, 111.0]);
    assert_contains(
        &error(graph.replace("\"target\": 1", "\"target\": 2")),
        &["input:2", "2 nodes"],
    );
}

#[test]
fn a_label_in_dot_is_a_metric_only_from_a_daemon_and_the_guess_is_owned_up_to() {
    let olsrd =
        r#"digraph topology { "a" -> "b"[label="4.000"]; "b" -> "0.0.0.0/0"[label="HNA"]; }"#;
    assert_eq!(links(olsrd), ["a>b 0.50", "b>a 0.50"]);
    assert_eq!(inspect(olsrd)["nodes"], 2);
    assert_contains(&warnings(olsrd), &["olsrd", "ETX"]);
    let batadv = r#"digraph { a -> b2 [label="4.000"] a -> c [label="TT"]
        subgraph "cluster_b" { b b2 [peripheries=2] } b2 -> a [label="1.000"] }"#;
    assert_eq!(links(batadv), ["a>b 0.75", "b>a 0.00"]);
    assert_eq!(inspect(batadv)["nodes"], 2);
    assert_contains(&warnings(batadv), &["batadv-vis"]);
    let drawing = "graph { a -- b -- c [label=4] }";
    assert_eq!(links(drawing), ["a>b -", "b>a -", "b>c -", "c>b -"]);
    assert_contains(&warnings(drawing), &["`4` is not used"]);
}

#[test]
fn every_graph_format_can_place_its_nodes() {
    let mesh = |a: &str, b: &str| {
        format!(r#"{{"nodes": [{{"id": "a", {a}}}, {{"id": "b", {b}}}], "links": []}}"#)
    };
    let yed = |id, x, width| {
        format!(
            "<node id='{id}'><data key='d'><y:Geometry x='{x}' y='0' width='{width}'/></data></node>"
        )
    };
    let freifunk = mesh(r#""x": 60.0, "y": 12.0"#, r#""x": 60.0, "y": 12.002"#);
    assert_contains(&warnings(&freifunk), &["latitude and longitude"]);
    for text in [
        &freifunk,
        &mesh(r#""x": 0, "y": 0"#, r#""x": 111, "y": 0"#),
        &mesh(r#""pos": [0, 0]"#, r#""pos": [111, 0]"#),
        &mesh(
            r#""location": {"lat": 60, "lng": 12}"#,
            r#""properties": {"location": {"lat": 60, "lng": 12.002}}"#,
        ),
        &format!("<graphml><graph>{}{}</graph></graphml>", yed("a", 0, 20), yed("b", 101, 40)),
        r#"graph [ node [ id "a" graphics [ x 0 y 0 ] ] node [ id "b" graphics [ x 111 y 0 ] ] ]"#,
        r#"graph { a [pos="0,0!"] b [pos="111,0"] }"#,
    ] {
        // At 60° north, 0.002° of longitude are 111.6 m.
        assert!([[111.0, 0.0], [112.0, 0.0]].contains(&offset(text)), "{text}");
    }
    // GML's `x` and `y` have always been metres, and stay so.
    let old = r#"graph [ node [ id "a" x 60.5 y 12 ] node [ id "b" x 60.5 y 12.002 ] ]"#;
    assert_eq!(offset(old), [0.0, 0.0]);
    assert_contains(&warnings(old), &["read as metres"]);
}

#[test]
fn a_radio_on_a_partly_placed_map_and_a_huge_grid_get_their_true_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("input", sample_file("meshviewer.json"));
    sandbox.write("map.toml", "duration = '1s'\ntopology.file = 'input'\n[radio]");
    sandbox.fail("check map.toml", 2, &["none for 1 of its 3 nodes"]);
    sandbox.write("grid.toml", "duration='1s'\ntopology={kind='grid',rows=65536,columns=65536}");
    sandbox.fail("check grid.toml", 2, &["4294967296 nodes", "limit"]);
}

#[test]
fn links_may_name_a_node_by_another_address_or_by_its_position() {
    let netjson = r#"{"type": "NetworkGraph", "nodes": [{"id": "a"}, {"id": "b", "local_addresses": ["b2"]}],
        "links": [{"source": "a", "target": "b2"}]}"#;
    let d3 = r#"{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1}]}"#;
    for text in [netjson, d3] {
        assert_eq!(links(text), ["a>b -", "b>a -"]);
    }
}

#[test]
fn comments_quoted_numbers_and_missing_values_are_read() {
    let mesh = r#"// exported
        {"links": [ /* one */ {"source": "a//", "target": "b", "source_tq": "0.75", "target_tq": NaN},]}"#;
    assert_eq!(links(mesh), ["a//>b 0.25", "b>a// -"]);
    for value in ["n/a", "NA", "null", "None", "-", "0"] {
        let table = format!("source,target,bw\na,b,{value}");
        assert_contains(&warnings(&table), &[&format!("`bw` is `{value}`"), "[link]"]);
    }
}

#[test]
fn overlapping_sightings_last_until_the_last_ends() {
    let end = |text: &str| {
        let import = hopwatch_import::read(
            &Source::from_bytes("input", text.as_bytes()),
            None,
            &Default::default(),
        );
        let Content::Contacts(contacts) = import.unwrap().content else { panic!("{text}") };
        assert_eq!(contacts.list.len(), 1);
        contacts.list[0].end.as_secs_f64()
    };
    let repeated = "10 CONN 0 1 up\n15 CONN 1 0 up\n20 CONN 0 1 down\n";
    assert_eq!(end(repeated), 20.0);
    assert_eq!(end(&format!("{repeated}100 CONN 1 0 down")), 100.0);
}

#[test]
fn each_fault_is_named_with_its_line() {
    let wide: String = (0..3000).map(|node| format!("n{node} ")).collect();
    for (text, cause) in [
        ("graph {\na -- }", "a name was expected"),
        ("graph {\na-b -- c }", "double quotes"),
        ("graph {\n\"a -- b }", "never ends"),
        ("graph {}\ngraph {}", "one graph"),
        (&format!("graph {{\n{}", "{".repeat(100)), "limit of 64"),
        (&format!("graph {{\n{{{wide}}} -- {{{wide}}} }}"), "limit of 5000000"),
        ("{\"primary\": \"a\"}\n{\"secondary\": \"b\"}", "missing field `of`"),
        (
            "{\"links\": [\n{\"source\": 0, \"target\": 1, \"source_tq\": \"good\"}]}",
            "not a number",
        ),
    ] {
        assert_contains(&error(text), &["input:2", cause]);
    }
}

#[test]
fn a_format_that_is_not_read_is_named() {
    for (bytes, name) in [
        (&b"<kml></kml>"[..], "KML"),
        (b"<gexf/>", "GEXF"),
        (b"<!DOCTYPE html>\n<meta charset=utf-8>", "web page"),
        (b"*Vertices 2\n1 \"a\" 0 0\n2 \"b\" 1 1\n*Edges\n1 2", "Pajek"),
        (b"s 1.5 _0_ AGT --- 0 cbr 512", "ns-2"),
        (b"$GPGGA,120000,6000.000,N,01200.000,E,1,08", "NMEA"),
        (b"{\"intervals\": [{\"bits_per_second\": 1}]}", "iperf"),
        (b"\xd4\xc3\xb2\xa1\x02\0", "pcap"),
        (b"SQLite format 3\0", "SQLite"),
    ] {
        assert_contains(&error(bytes), &["input:1", name]);
    }
}

/// For each pair of nodes that is linked, the percentage that is delivered there and back.
type Mesh = BTreeMap<(u8, u8), [u8; 2]>;

/// Writes one direction of a link, from its ends and the delivery of it and of its reverse.
type WriteDirection = fn(&str, &str, f64, f64) -> String;

/// Each format, as its name, a file with `@` for the links, what goes between two links, and how to
/// write one.
const WRITERS: [(&str, &str, &str, WriteDirection); 11] = [
    ("meshnet-lab", r#"{"links": [@]}"#, ",", with_tq),
    ("meshviewer", r#"{"nodes": [{"node_id": "n0"}], "links": [@]}"#, ",", with_tq),
    (
        "netjson",
        r#"{"type": "NetworkGraph", "metric": "ETX", "links": [@]}"#,
        ",",
        |a, b, there, _| {
            json!({"source": a, "target": b, "cost": 1.0 / (there * there)}).to_string()
        },
    ),
    ("olsr-jsoninfo", r#"{"topology": [@]}"#, ",", |a, b, there, back| {
        json!({"lastHopIP": a, "destinationIP": b, "linkQuality": back, "neighborLinkQuality": there}).to_string()
    }),
    ("batadv-vis", "@", "\n", |a, b, there, _| {
        json!({"router": a, "neighbor": b, "label": format!("{:.3}", 1.0 / there)}).to_string()
    }),
    ("batadv-vis", r#"{"vis": [@]}"#, ",", |a, b, there, _| {
        let link = json!({"router": format!("{a}w"), "neighbor": format!("{b}w"), "metric": format!("{:.3}", 1.0 / there)});
        json!({"primary": a, "secondary": [format!("{a}w")], "neighbors": [link]}).to_string()
    }),
    ("dot", "digraph {@}", "\n", |a, b, there, _| format!("{a} -> {b} [pdr={there}]")),
    ("dot", "digraph topology\n{@}", "\n", |a, b, there, _| {
        format!("\"{a}\" -> \"{b}\"[label=\"{:.3}\"];", 1.0 / (there * there))
    }),
    ("dot", "digraph {@}", "\n", |a, b, there, _| {
        format!("subgraph cluster_{a} {{ {a} {a}w }} {a}w -> {b}w [label=\"{:.3}\"]", 1.0 / there)
    }),
    ("gml", "graph [ directed 1 @ ]", "\n", |a, b, there, _| {
        format!("edge [ source \"{a}\" target \"{b}\" pdr {there} ]")
    }),
    (
        "graphml",
        "<graphml><graph edgedefault='directed'>@</graph></graphml>",
        "\n",
        |a, b, there, _| {
            format!("<edge source='{a}' target='{b}'><data key='pdr'>{there}</data></edge>")
        },
    ),
];

fn with_tq(a: &str, b: &str, there: f64, back: f64) -> String {
    json!({"source": a, "target": b, "source_tq": there, "target_tq": back}).to_string()
}

/// Writes both directions of each link.
fn directions(mesh: &Mesh, write: WriteDirection) -> Vec<String> {
    let mut written = Vec::new();
    for ((a, b), percentages) in mesh {
        let [a, b] = [a, b].map(|node| format!("n{node}"));
        let [there, back] = percentages.map(|percent| f64::from(percent) / 100.0);
        written.push(write(&a, &b, there, back));
        written.push(write(&b, &a, back, there));
    }
    written
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_random_mesh_comes_back_from_each_format(
        mesh in prop::collection::btree_map(
            (0..8_u8, 1..8_u8).prop_map(|(node, step)| (node, node + step)),
            [5..=100_u8, 5..=100_u8],
            1..12,
        ),
    ) {
        let mut expected = directions(&mesh, |a, b, there, _| format!("{a}>{b} {:.2}", 1.0 - there));
        expected.sort();
        for (format, file, separator, write) in WRITERS {
            let text = file.replace('@', &directions(&mesh, write).join(separator));
            prop_assert_eq!(&inspect(&text)["format"], format);
            prop_assert_eq!(&links(&text), &expected, "{}", text);
        }
    }
}
