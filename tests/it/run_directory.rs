//! Run directories: what they hold, replaying them, and never harming anything else.

use std::fs;

use hdrhistogram::serialization::interval_log::{IntervalLogIterator, LogEntry};

use crate::support::*;

fn stored_run() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "source/maps/my mesh.json",
        r#"{"links": [{"source": "=1+1", "target": 7, "source_tq": 0.5}]}"#,
    );
    sandbox.write(
        "source/small.toml",
        r#"
        duration = "10s"
        topology.file = "maps/my mesh.json"
        flow = [{ from = "=1+1", to = 7, packets_per_s = 100 }]"#,
    );
    sandbox.succeed("run source/small.toml --seed 5 --set link.delay=3ms --out run");
    sandbox
}

#[test]
fn a_moved_run_replays_without_its_sources() {
    let sandbox = stored_run();
    let files = [
        "control.csv",
        "drops.csv",
        "flow_timeline.csv",
        "flows.csv",
        "hops.csv",
        "inputs",
        "latency.hlog",
        "links.csv",
        "manifest.json",
        "map.json",
        "nodes.csv",
        "paths.json",
        "report.html",
        "rtt.csv",
        "scenario.toml",
        "summary.json",
        "timeline.csv",
    ];
    assert_eq!(sandbox.list("run"), files);
    fs::remove_dir_all(sandbox.path("source")).unwrap();
    fs::rename(sandbox.path("run"), sandbox.path("moved")).unwrap();
    assert_contains(
        &sandbox.succeed("replay moved"),
        &["matches", &sandbox.summary("moved").digest],
    );
    assert_eq!(sandbox.list("."), ["moved"]);
}

#[test]
fn a_name_is_kept_and_stays_text() {
    let sandbox = stored_run();
    assert_contains(&sandbox.read("run/summary.json"), &["\"from\": \"=1+1\"", "\"to\": 7"]);
    assert_eq!(sandbox.table("run/flows.csv")[0]["from"], "'=1+1");
}

#[test]
fn any_changed_or_missing_file_is_named() {
    for name in
        ["inputs/my_mesh.json", "scenario.toml", "summary.json", "flows.csv", "latency.hlog"]
    {
        let sandbox = stored_run();
        let path = format!("run/{name}");
        sandbox.write(&path, sandbox.read(&path) + " ");
        sandbox.fail("replay run", 1, &[&format!("`{name}` has changed")]);
        sandbox.fail("explain run --packet 0", 1, &[name]);
        fs::remove_file(sandbox.path(&path)).unwrap();
        sandbox.fail("replay run", 1, &[&format!("`{name}` is missing")]);
    }
}

#[test]
fn what_is_not_a_run_is_refused() {
    let sandbox = stored_run();
    sandbox.fail("replay absent", 2, &["not a directory"]);
    sandbox.fail("replay source", 2, &["manifest.json"]);
    let manifest = sandbox.read("run/manifest.json");
    for (damaged, cause) in [
        (manifest[..40].to_owned(), "damaged"),
        (manifest.replace("\"format\": 1", "\"format\": 99"), "later hopwatch"),
        (manifest.replace("flows.csv", "../flows.csv"), "outside"),
    ] {
        sandbox.write("run/manifest.json", damaged);
        sandbox.fail("replay run", 2, &[cause]);
    }
}

#[test]
fn another_models_run_is_never_passed_off_as_this_one() {
    let sandbox = stored_run();
    sandbox.succeed("run source/small.toml --seed 6 --out other");
    let read = |directory| {
        serde_json::from_str::<serde_json::Value>(
            &sandbox.read(&format!("{directory}/manifest.json")),
        )
        .unwrap()
    };
    let mut manifest = read("run");
    manifest["model"] = 0.into();
    sandbox.write("run/manifest.json", manifest.to_string());
    assert_contains(
        &sandbox.call("replay run").stderr,
        &["model version 0", "does not affect this run"],
    );

    manifest["files"]["summary.json"] = read("other")["files"]["summary.json"].clone();
    sandbox.write("run/manifest.json", manifest.to_string());
    sandbox.write("run/summary.json", sandbox.read("other/summary.json"));
    sandbox.fail("replay run", 1, &["not the run", "model version 0"]);
    assert_eq!(sandbox.call("explain run --node 7").stdout, "");
}

#[test]
fn only_a_run_or_an_empty_directory_is_replaced() {
    let sandbox = stored_run();
    fs::create_dir(sandbox.path("empty")).unwrap();
    sandbox.succeed("run chain --out empty");
    sandbox.succeed("run chain --out run");
    assert!(!sandbox.path("run/inputs").exists());
    sandbox.write("empty/scenario.toml", "# mine");
    sandbox.fail("run chain --out empty", 2, &["`scenario.toml` has been edited"]);
    sandbox.write("run/notes.txt", "mine");
    sandbox.fail("run chain --out run", 2, &["`notes.txt`"]);
    sandbox.fail("run chain --out source", 2, &["not a run directory"]);
    sandbox.fail("run chain --out source/small.toml", 2, &["not a directory"]);
    sandbox.fail("run chain --out .", 2, &["current directory"]);
    assert_eq!(
        (sandbox.read("run/notes.txt"), sandbox.list("source").len()),
        ("mine".to_owned(), 2)
    );
    assert_eq!(sandbox.list("."), ["empty", "run", "source"]);
}

#[test]
fn lost_and_found_is_neither_in_the_way_nor_touched() {
    let sandbox = stored_run();
    for (command, out) in
        [("run chain", "run"), ("theory chain", "a"), ("sweep chain --seeds 1", "b")]
    {
        let rescued = format!("{out}/lost+found/#12");
        sandbox.write(&rescued, "mine");
        sandbox.succeed(&format!("{command} --out {out}"));
        sandbox.succeed(&format!("{command} --out {out}"));
        assert_eq!(sandbox.read(&rescued), "mine");
    }
    assert!(!sandbox.path("run/inputs").exists());
    sandbox.succeed("replay run");
    assert_eq!(sandbox.list("."), ["a", "b", "run", "source"]);
}

#[test]
fn a_directory_that_cannot_be_made_is_refused_before_the_run() {
    let sandbox = Sandbox::new();
    sandbox.write("file", "");
    for out in ["file/below", &"long".repeat(100)] {
        for command in ["run chain", "sweep chain", "theory chain", "paper"] {
            let outcome = sandbox.call(&format!("{command} --out {out}"));
            assert_eq!((outcome.status, &*outcome.stdout), (2, ""), "{command}");
            assert_contains(&outcome.stderr, &[out]);
        }
    }
    assert_eq!(sandbox.list("."), ["file"]);
}

#[test]
fn the_interval_log_holds_every_latency() {
    use base64::Engine;
    let sandbox = Sandbox::new();
    sandbox.succeed("run queue --set duration=100s --set warmup=10s --out run");
    let log = sandbox.read("run/latency.hlog");
    let mut merged = hdrhistogram::Histogram::<u64>::new(3).unwrap();
    for entry in IntervalLogIterator::new(log.as_bytes()) {
        if let LogEntry::Interval(interval) = entry.unwrap() {
            let bytes = base64::engine::general_purpose::STANDARD
                .decode(interval.encoded_histogram())
                .unwrap();
            merged
                .add(
                    hdrhistogram::serialization::Deserializer::new()
                        .deserialize::<u64, _>(&mut &bytes[..])
                        .unwrap(),
                )
                .unwrap();
        }
    }
    let summary = sandbox.summary("run");
    assert_eq!(merged.len(), summary.packets.delivered);
    assert_near(
        merged.value_at_quantile(0.99) as f64 / 1e6 / summary.latency_ms.p99.unwrap(),
        1.0,
        0.001,
    );
}

/// Returns once its draft is being written, and so once it handles signals.
fn endless_run(sandbox: &Sandbox) -> std::process::Child {
    let mut command = sandbox.command("run mesh --set duration=1000d --json --pcap --out run");
    let child = command
        .stdout(std::process::Stdio::piped())
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    let has_begun = || {
        sandbox
            .list(".")
            .first()
            .is_some_and(|draft| sandbox.path(draft).join("packets.pcapng").exists())
    };
    for _ in (0..3000).take_while(|_| !has_begun()) {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    child
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_what_there_is_and_leaves_no_directory() {
    let sandbox = Sandbox::new();
    let child = endless_run(&sandbox);
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), sandbox.list(".").len()), (Some(130), 0));
    let summary: hopwatch::Summary = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(summary.ended, hopwatch::summary::Ending::Interrupted);
}

#[test]
fn a_draft_is_swept_up_only_once_its_run_is_dead() {
    let sandbox = Sandbox::new();
    let mut child = endless_run(&sandbox);
    let status = sandbox.call("run failover --out second").status;
    let while_alive = sandbox.list(".").len();
    child.kill().unwrap();
    child.wait().unwrap();
    sandbox.succeed("run failover --out second");
    assert_eq!((status, while_alive, sandbox.list(".")), (0, 2, vec!["second".to_owned()]));
}
