//! Tables with a header: positions, tracks, contacts, matrices and rates.

use serde_json::json;

use super::*;
use crate::support::*;

#[test]
fn positions_and_tracks_go_by_their_header() {
    let fixed = "id x y\n1 20.5 11\n2 31 14.5\n3 8 40\n";
    assert_eq!(figures(&inspect(fixed), &["nodes", "warnings"]), json!(["positions", 3, []]));
    let tracks = "time,vehicle_id,x,y\n0,a,0.5,0.5\n0,b,50.5,0.5\n1,a,2.5,0.5\n1,b,52.5,0.5\n";
    assert_eq!(positions(tracks, "0.5"), json!({"a": [1.5, 0.5], "b": [51.5, 0.5]}));
    let dated = "Y (km);Name;X (km);Timestamp\n0;a;1,5;2024-03-01 10:00:00\n0;a;2,5;2024-03-01 10:01:40\n-0,25;b;0;2024-03-01T10:00:00Z\n";
    assert_eq!(positions(dated, "50"), json!({"a": [2000.0, 0.0], "b": [0.0, -250.0]}));
    let in_a_comment = "# made by hand\n# node x y\n7 1 2\n8 3 4\n";
    assert_eq!(
        figures(&inspect(in_a_comment), &["nodes", "warnings"]),
        json!(["positions", 2, []])
    );
}

#[test]
fn degrees_are_projected_and_degrees_called_metres_get_a_warning() {
    let town = "name,lat,lon\nchurch,52.5200,13.4050\nschool,52.5300,13.4050\nlost,n/a,\n";
    let places = positions(town, "0");
    // A hundredth of a degree of latitude is 1,112.8 m there, on the WGS 84 ellipsoid.
    let north = places["school"][1].as_f64().unwrap() - places["church"][1].as_f64().unwrap();
    assert_near(north, 1112.8, 0.005 * 1112.8);
    assert_contains(&warnings(&inspect(town)), &["no position for node `lost`"]);
    assert_contains(&warnings(&inspect(&town.replace("lat,lon", "y,x"))), &["look like degrees"]);
}

#[test]
fn contacts_come_in_any_order_of_columns() {
    let sightings = inspect("i,j,t\n1,2,20\n1,2,40\n2,3,100\n");
    assert_eq!(
        figures(&sightings, &["nodes", "contacts", "duration_s"]),
        json!(["contacts", 3, 2, 100.0])
    );
    for text in [
        "end,target,start,source\n30,b,10,a\n50,a,25,b\n90,c,80,b\n",
        "node1|node2|Start (ms)|Duration (s)\na|b|10000|20\nb|a|25000|25\nb|c|80000|10\n",
    ] {
        let periods = inspect(text);
        assert_eq!(
            figures(&periods, &["contacts", "warnings"]),
            json!(["contacts", 2, []]),
            "{text}"
        );
        assert_eq!(periods["details"]["closed_contact_seconds"], 50.0);
    }
    assert_contains(
        &refusal("from,to,start,end\na,b,5,4\n"),
        &["input:2", "ends before it starts"],
    );
}

#[test]
fn a_map_that_says_when_its_links_were_measured_stays_a_map() {
    let map = inspect("source,target,loss,time\na,b,0.1,5\nb,c,0.2,9\n");
    assert_eq!(map["format"], "edge-list");
    assert_contains(&warnings(&map), &["topology.format = \"contacts\""]);
}

#[test]
fn a_matrix_may_have_labels_and_weights() {
    for text in [
        ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
        "a b c\na 0 1 0\nb 1 0 1\nc 0 1 0\n",
        "a;b;c\n0;0,5;0\n0,5;0;2\n0;2;0\n",
        ",7,8,9\n7,0,1,0\n8,1,0,1\n9,0,1,0\n",
        "3\n0 1 0\n1 0 1\n0 1 0\n",
    ] {
        assert_eq!(
            figures(&inspect(text), &["nodes", "links"]),
            json!(["adjacency-matrix", 3, 2]),
            "{text}"
        );
    }
    assert_contains(&warnings(&inspect("0 0.5 0\n0.5 0 2\n0 2 0\n")), &["weight 0.5 is not used"]);
}

#[test]
fn a_link_carries_each_rate_for_its_time() {
    let sandbox = Sandbox::new();
    sandbox.write("rates.csv", "Time (s),Throughput (Mbit/s)\n100,6\n102,0\n104,1.2\n");
    sandbox.write("s.toml", "duration = '12s'\ntopology = { kind = 'chain', nodes = 2 }\ntimeline.interval = '2s'
        link = { capacity = 'rates.csv', delay = '0s' }\nflow = [{ from = 0, to = 1, pattern = 'saturating', payload = 1472 }]");
    sandbox.succeed("run s.toml --out run");
    let delivered =
        sandbox.table("run/timeline.csv").into_iter().map(|row| number(&row, "delivered"));
    for (measured, expected) in delivered.zip([1000.0, 0.0, 200.0, 1000.0, 0.0, 200.0]) {
        assert_near(measured, expected, 1.0);
    }
    assert_contains(&refusal("time,rate_gbps\n0,100\n1000,100\n"), &["input:2", "limit of 150 GB"]);
}

#[test]
fn a_quoted_line_break_is_part_of_its_cell() {
    let list = inspect("source,target,loss\n1,2,0.25\n2,\"hill\nsecond line\",10%\n");
    assert_eq!(figures(&list, &["nodes", "links"]), json!(["edge-list", 3, 2]));
    assert_contains(&refusal("source,target\n1,2\n2,\"hill\n3,4\n"), &["input:3", "never closed"]);
}
