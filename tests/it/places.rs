//! Where nodes are: degrees, heights, added nodes, and the formats that give positions.

use hopwatch_import::{Inspection, Projection, parse_time};
use hopwatch_net::Point;
use serde_json::{Value, json};

use crate::support::*;

const FLOW: &str = "duration = '10s'\nflow = [{ from = 0, to = 1, packets_per_s = 2 }]";

fn inspect(text: &str, at: &str) -> Value {
    let inspection = Inspection::of_bytes("input", text.as_bytes(), parse_time(at).ok());
    json!(inspection.unwrap_or_else(|error| panic!("{error}")))
}

fn refusal(text: &str) -> String {
    Inspection::of_bytes("input", text.as_bytes(), None).unwrap_err().to_string()
}

fn apart(inspection: &Value, a: &str, b: &str) -> f64 {
    let coordinate =
        |node: &str, axis: usize| inspection["positions"][node][axis].as_f64().unwrap();
    libm::hypot(coordinate(a, 0) - coordinate(b, 0), coordinate(a, 1) - coordinate(b, 1))
}

/// Runs a scenario, and returns the packets that it delivers and its warnings.
fn outcome(sandbox: &Sandbox, scenario: &str) -> (u64, String) {
    sandbox.write("scenario.toml", scenario);
    let warnings = sandbox.call("check scenario.toml").stderr;
    let summary = run(&hopwatch::Scenario::open(sandbox.path("scenario.toml")).unwrap());
    (summary.packets.delivered, warnings)
}

/// Returns a FeatureCollection of points, each given by its properties and coordinates.
fn points(features: &[(Value, Value)]) -> String {
    let feature = |(properties, coordinates): &(Value, Value)| json!({ "properties": properties, "geometry": { "type": "Point", "coordinates": coordinates } });
    let features: Vec<Value> = features.iter().map(feature).collect();
    json!({ "features": features, "type": "FeatureCollection" }).to_string()
}

/// Returns the geodesic distance on WGS 84, by Vincenty's inverse formula.
fn vincenty(from: Point, to: Point) -> f64 {
    let flattening = 1.0 / 298.257_223_563;
    let major: f64 = 6_378_137.0;
    let minor = major * (1.0 - flattening);
    let reduced = |point: Point| ((1.0 - flattening) * point.y.to_radians().tan()).atan().sin_cos();
    let (sin1, cos1) = reduced(from);
    let (sin2, cos2) = reduced(to);
    let difference = (to.x - from.x).to_radians();
    let mut lambda = difference;
    let mut distance = 0.0;
    for _ in 0..20 {
        let (sin_lambda, cos_lambda) = libm::sincos(lambda);
        let sin_arc = libm::hypot(cos2 * sin_lambda, cos1 * sin2 - sin1 * cos2 * cos_lambda);
        let cos_arc = sin1 * sin2 + cos1 * cos2 * cos_lambda;
        let arc = libm::atan2(sin_arc, cos_arc);
        let sin_azimuth = cos1 * cos2 * sin_lambda / sin_arc;
        let cos_squared = 1.0 - sin_azimuth * sin_azimuth;
        let middle =
            if cos_squared < 1e-12 { 0.0 } else { cos_arc - 2.0 * sin1 * sin2 / cos_squared };
        let double = cos_arc * (2.0 * middle * middle - 1.0);
        let c = flattening / 16.0 * cos_squared * (4.0 + flattening * (4.0 - 3.0 * cos_squared));
        lambda = difference
            + (1.0 - c) * flattening * sin_azimuth * (arc + c * sin_arc * (middle + c * double));
        let u = cos_squared * (major * major / (minor * minor) - 1.0);
        let a = 1.0 + u / 16384.0 * (4096.0 + u * (-768.0 + u * (320.0 - 175.0 * u)));
        let b = u / 1024.0 * (256.0 + u * (-128.0 + u * (74.0 - 47.0 * u)));
        distance = minor * a * (arc - b * sin_arc * (middle + b / 4.0 * double));
    }
    distance
}

#[test]
fn distances_follow_the_geodesic_or_the_warning_says_how_far_off_they_are() {
    // A degree along the equator, and the quarter meridian, check the reference itself.
    assert_near(vincenty(Point::default(), Point { x: 1.0, y: 0.0 }), 111_319.49, 0.01);
    assert_near(vincenty(Point::default(), Point { x: 0.0, y: 90.0 }), 10_001_965.73, 0.1);
    let mut stream = hopwatch_net::Seed(1).stream("test", 0);
    for latitude in [-90.0, -45.0, 0.0, 23.0, 52.5, 78.0, 89.99_f64] {
        for (span, limit) in [(0.02, 1e-6), (2.0, 1e-4), (18.0, 0.005), (50.0, 0.1)] {
            let width = (span / libm::cos(latitude.to_radians())).min(360.0);
            let mut places = Vec::new();
            for _ in 0..40 {
                let x = 180.0 + (stream.uniform() - 0.5) * width;
                let y = latitude + (stream.uniform() - 0.5) * span;
                let y = if y.abs() > 90.0 { 180.0_f64.copysign(y) - y } else { y };
                places.push(Point { x: if x > 180.0 { x - 360.0 } else { x }, y });
            }
            let map = Projection::equidistant(places.iter().copied());
            let mut worst = 0.0_f64;
            for (number, &a) in places.iter().enumerate() {
                for &b in &places[..number] {
                    let ratio = (map.metres(a) - map.metres(b)).length() / vincenty(a, b);
                    worst = worst.max((ratio - 1.0).abs());
                }
            }
            let Some(warning) = map.distortion(places.iter().copied()) else {
                assert!(worst < f64::min(limit, 0.005), "{latitude}, {span}: {worst}");
                continue;
            };
            let stated = warning.split_once("up to ").unwrap().1.split_once('%').unwrap().0;
            assert!(span > 10.0 && 100.0 * worst <= stated.parse().unwrap(), "{worst}: {warning}");
        }
    }
}

#[test]
fn degrees_in_a_scenario_are_noticed_and_can_be_declared() {
    let sandbox = Sandbox::new();
    let scenario = format!("{FLOW}\ntopology.positions = [[52.52, 13.405], [52.5256, 13.415]]");
    let (delivered, warnings) = outcome(&sandbox, &scenario);
    assert_eq!(delivered, 20);
    assert_contains(&warnings, &["degrees", "topology.coordinates"]);
    let (delivered, warnings) =
        outcome(&sandbox, &format!("{scenario}\ntopology.coordinates = 'lat-lon'"));
    assert_eq!(delivered, 0);
    assert_contains(&warnings, &["disconnected"]);
    assert_eq!(outcome(&sandbox, &format!("{scenario}\ntopology.coordinates = 'metres'")).1, "");
}

#[test]
fn a_height_counts_in_the_distance_under_every_kind_of_routing() {
    let sandbox = Sandbox::new();
    for protocol in ["shortest-path", "flood"] {
        let scenario = |height: u32| {
            format!(
                "{FLOW}\nrouting.protocol = '{protocol}'\ntopology.positions = [[0, 0], [200, 0, {height}]]"
            )
        };
        assert_eq!(outcome(&sandbox, &scenario(149)), (20, String::new()));
        let (delivered, warnings) = outcome(&sandbox, &scenario(151));
        assert_eq!(delivered, 0);
        assert_contains(&warnings, &["disconnected"]);
        assert_eq!(
            outcome(&sandbox, &format!("{}\ntopology.heights = false", scenario(151))).0,
            20
        );
    }
}

#[test]
fn the_older_formats_use_their_heights_only_on_request() {
    let step = |time, z| {
        format!(
            "<timestep time='{time}'><vehicle id='0' x='0' y='0'/><vehicle id='1' x='0' y='0' z='{z}'/></timestep>"
        )
    };
    let ns2 = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ 0\n$node_(1) set Y_ 0\n$ns_ at 5 \"$node_(1) set Z_ 500\"";
    let sandbox = Sandbox::new();
    for file in [
        "#3D\n0 0 0 0 10 0 0 0\n0 0 0 0 10 0 0 500".to_owned(),
        format!("<fcd-export>{}{}</fcd-export>", step(0, 0), step(10, 500)),
        ns2.to_owned(),
    ] {
        sandbox.write("input", &file);
        let scenario = format!("{FLOW}\ntopology.file = 'input'");
        let (delivered, warnings) = outcome(&sandbox, &scenario);
        assert_eq!(delivered, 20);
        assert_contains(&warnings, &["topology.heights = true"]);
        let flat = outcome(&sandbox, &format!("{scenario}\ntopology.heights = false"));
        assert_eq!(flat, (20, String::new()));
        let (delivered, _) = outcome(&sandbox, &format!("{scenario}\ntopology.heights = true"));
        assert!((10..=11).contains(&delivered), "{delivered}: {file}");
    }
}

#[test]
fn geojson_and_gpx_give_fixed_and_moving_nodes_and_say_what_they_skip() {
    for (name, skipped) in [("places.geojson", "Polygon"), ("walk.gpx", "route")] {
        let halfway = inspect(&sample_file(name), "5");
        assert_eq!(halfway["duration_s"], 10.0);
        assert_near(apart(&halfway, "1", "2"), 83.458, 0.01);
        assert_eq!(halfway["heights"], json!({ "1": 60.0, "2": 45.0 }));
        assert_contains(&halfway["warnings"].to_string(), &[skipped, "dates"]);
    }
}

#[test]
fn geojson_points_are_named_numbered_or_joined_into_tracks() {
    let file = points(&[
        (json!({ "Name": "bench" }), json!([13.0, 52.0])),
        (json!({ "name": "bench" }), json!([13.1, 52.0])),
        (json!(null), json!([13.2, 52.0])),
        (json!({ "id": "bus", "time": 1_700_000_004_000_u64 }), json!([13.0, 52.0])),
        (json!({ "id": "bus", "time": 1_700_000_000_000_u64 }), json!([13.1, 52.0])),
    ]);
    let end = inspect(&file, "4");
    let ids: Vec<_> = end["positions"].as_object().unwrap().keys().collect();
    assert_eq!(ids, ["bench", "bench-1", "2", "bus"]);
    assert_near(apart(&end, "bench", "bus"), 0.0, 1e-6);
    assert_eq!(end["duration_s"], 4.0);
    assert_contains(&refusal(&points(&[(json!({}), json!([52, 113]))])), &["input:1", "swapped"]);
    assert_contains(&refusal(&points(&[(json!({}), json!([52]))])), &["not a position"]);
    assert_contains(&refusal(&points(&[])), &["no points"]);
}

#[test]
fn ns3_nodes_follow_their_velocity_and_jump_where_it_does_not_lead() {
    let trace = sample_file("courses.mob");
    let early = inspect(&trace, "2.5");
    assert_eq!(early["positions"], json!({ "1": [12.5, 20.0], "2": [90.0, 20.0] }));
    assert_eq!(early["heights"]["1"], 5.0);
    assert_eq!(inspect(&trace, "8")["positions"]["2"], json!([50.0, 20.0]));
    let endless = inspect("now=+1000000000.0ns node=0 pos=0:0:0 vel=2:0:0", "3");
    assert_eq!(endless["positions"]["0"], json!([4.0, 0.0]));
    assert_contains(&refusal(&format!("{trace}now=+9s node=1 pos=1:2")), &["input:5"]);
}

#[test]
fn the_ones_movement_starts_at_its_least_time() {
    assert_eq!(inspect(&sample_file("external.one"), "5")["positions"]["1"], json!([13.0, 20.5]));
    let late = inspect("100 110 0 50 0 50 0 0\n100 p1 0 0\n110 p1 10 0\n", "5");
    assert_eq!(late["positions"]["p1"], json!([5.0, 0.0]));
    let sample = sample_file("external.one");
    for saved in [
        sample.replace('.', ","),
        sample.replace(' ', ","),
        format!("Buses;;;\n{};;;\n", sample.replace(' ', ";").replace('.', ",")),
    ] {
        assert_eq!(inspect(&saved, "5")["positions"], inspect(&sample, "5")["positions"]);
    }
    let brief = inspect(&format!("{sample}0 3 1 1\n2 3 2 2\n"), "0");
    assert_contains(&brief["warnings"].to_string(), &["`3` covers 10%"]);
}

#[test]
fn an_ns2_script_may_keep_its_nodes_in_plain_variables() {
    let script = "set n0 [$ns node]\n$n0 set X_ 10\n$n0 set Y_ 20\n$n1 set X_ 110\n$n1 set Y_ 20\n\
        $ns at 1 \" $n1 setdest 150 20 5 \"\nset udp0 [new Agent/UDP]\n$ns at $val(stop) \"finish\"";
    assert_eq!(
        inspect(script, "3")["positions"],
        json!({ "n0": [10.0, 20.0], "n1": [120.0, 20.0] })
    );
    let sandbox = Sandbox::new();
    sandbox.write("input", script);
    assert_eq!(outcome(&sandbox, &format!("{FLOW}\ntopology.file = 'input'")).0, 20);
}

#[test]
fn a_person_and_a_vehicle_with_one_id_are_two_nodes() {
    let step = "<vehicle id='0' x='10' y='0'/><person id='0' x='300' y='0'/></timestep>";
    let file =
        format!("<fcd-export><timestep time='0'>{step}<timestep time='1'>{step}</fcd-export>");
    assert_eq!(
        inspect(&file, "1")["positions"],
        json!({ "0": [10.0, 0.0], "person-0": [300.0, 0.0] })
    );
}

#[test]
fn sumos_vehicles_relay_only_while_the_activity_file_has_them() {
    let mut mobility = String::new();
    for (node, x, times) in [(0, 0, 0..60), (1, 400, 0..60), (2, 200, 50..55)] {
        mobility += &format!("$node_({node}) set X_ {x}\n$node_({node}) set Y_ 0\n");
        for time in times {
            mobility += &format!("$ns_ at {time} \"$node_({node}) setdest {x} 0 0.00\"\n");
        }
    }
    let activity = "$ns_ at 0.0 \"$g(0) start\"; # SUMO-ID: a\n$ns_ at 0.0 \"$g(1) start\"; # SUMO-ID: b\n\
        $ns_ at 50.0 \"$g(2) start\"; # SUMO-ID: c\n$ns_ at 55.0 \"$g(2) stop\"; # SUMO-ID: c\n";
    assert_contains(&refusal(activity), &["topology.activity"]);
    let sandbox = Sandbox::new();
    sandbox.write("mobility.tcl", mobility);
    sandbox.write("activity.tcl", activity);
    let scenario = "duration = '60s'\nflow = [{ from = 0, to = 1, packets_per_s = 1 }]\ntopology.file = 'mobility.tcl'";
    let (delivered, warnings) = outcome(&sandbox, scenario);
    assert_eq!(delivered, 60);
    assert_contains(&warnings, &["topology.activity"]);
    let scenario = scenario.replace("to = 1", "to = 'b'") + "\ntopology.activity = 'activity.tcl'";
    assert_eq!(outcome(&sandbox, &scenario), (5, String::new()));
    sandbox.succeed("run scenario.toml --out run");
    std::fs::remove_file(sandbox.path("activity.tcl")).unwrap();
    sandbox.succeed("replay run");
}

#[test]
fn fixed_nodes_join_a_file_on_its_own_map() {
    let sandbox = Sandbox::new();
    let place = |name: &str, latitude: f64| (json!({ "name": name }), json!([13.0, latitude]));
    sandbox.write("ends.json", points(&[place("0", 52.0), place("1", 52.006)]));
    sandbox.write("relay.json", points(&[place("south", 52.002)]));
    let scenario = format!("{FLOW}\n[topology]\nfile = 'ends.json'\nfixed_file = 'relay.json'");
    assert_eq!(outcome(&sandbox, &scenario).0, 0);
    let scenario = format!("{scenario}\nfixed = [{{ name = 'north', lat = 52.004, lon = 13 }}]");
    assert_eq!(outcome(&sandbox, &scenario), (20, String::new()));
    sandbox.succeed("run scenario.toml --out run");
    assert_contains(&sandbox.read("run/map.json"), &["is_geographic", "south", "north"]);
    sandbox.write("twice.toml", scenario.replace("north", "south"));
    sandbox.fail("check twice.toml", 2, &["`south` already"]);
    std::fs::remove_file(sandbox.path("relay.json")).unwrap();
    sandbox.succeed("replay run");
}

#[test]
fn a_fixed_node_is_always_on_among_vehicles_that_come_and_go() {
    let sandbox = Sandbox::new();
    let cars = "<vehicle id='0' x='0' y='0'/><vehicle id='1' x='400' y='0'/>";
    sandbox
        .write("input", format!("<fcd-export><timestep time='0'>{cars}</timestep></fcd-export>"));
    let scenario = format!(
        "{FLOW}\n[topology]\nfile = 'input'\nfixed = [{{ name = 'mast', x = 200, y = 0 }}]"
    );
    assert_eq!(outcome(&sandbox, &scenario), (20, String::new()));
    sandbox.write("degrees.toml", scenario.replace("x = 200, y", "lat = 52, lon"));
    sandbox.fail("check degrees.toml", 2, &["the topology is in metres"]);
}
