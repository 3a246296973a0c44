//! Detection in reports, sweeps and `explain`.

use std::fs;

use super::{LINE, stored};
use crate::support::*;

/// c refuses from 5.004 s, and b distrusts it from 5.502 s.
const TURNCOAT: &str = "event=[{at='5s',action='set-behaviour',node='c',behaviour='DD'}]";

#[test]
fn the_report_scores_a_defence_and_is_made_again_from_the_tables() {
    let sandbox = stored(LINE, &[TURNCOAT]);
    let page = sandbox.read("run/report.html");
    assert_contains(
        &page,
        &[
            "<b>100.0%</b>detection rate",
            "<b>0.0%</b>false positives",
            "1 of 1 offender",
            "<td>498 ms</td>",
            "<td>0 of 3</td>",
            "\\nb,c,0.4498\\n",
            "\\n5.5,c,0,1,0\\n5.6,c,0,0,1\\n",
        ],
    );
    assert!(page.find("<h2>Detection").unwrap() < page.find("<h2>The watchdog").unwrap());
    fs::remove_file(sandbox.path("run/report.html")).unwrap();
    sandbox.succeed("report run");
    assert_eq!(sandbox.read("run/report.html"), page);
}

#[test]
fn a_run_with_no_watchdog_has_no_section_and_no_tables() {
    let sandbox = stored(LINE, &[TURNCOAT, "watchdog.kind=none"]);
    assert!(!sandbox.read("run/report.html").to_lowercase().contains("detection"));
    assert!(!sandbox.path("run/scores.csv").exists() && !sandbox.path("run/distrust.csv").exists());
    assert!(!sandbox.succeed("explain run --node c").contains("Detection"));
}

#[test]
fn a_large_network_is_cut_and_the_report_says_so() {
    let game = r#"
        duration = "30ms"
        topology = { kind = "well-mixed", nodes = 700 }
        count.DD = 10
        watchdog.kind = "oracle"
        gossip.kind = "public"
        game.exchange = "simultaneous"
    "#;
    let sandbox = stored(game, &[]);
    let scores = sandbox.table("run/scores.csv");
    let last: Vec<_> = scores.iter().filter(|row| row["time_s"] == "0.03").collect();
    assert_eq!(last.iter().filter(|row| row["behaviour"] == "DD").count(), 10);
    assert_eq!(last.iter().filter(|row| row["behaviour"] == "FF").count(), 250);
    let phrases = ["follow 260 of the 700 nodes", "room for 64 of the 700", "<td>0 of 690</td>"];
    assert_contains(&sandbox.read("run/report.html"), &phrases);
}

#[test]
fn a_sweep_headlines_detection_only_if_some_point_has_a_watchdog() {
    let sandbox = Sandbox::new();
    sandbox.write("line.toml", LINE);
    for (vary, is_shown) in [("watchdog.kind=none,overhear", true), ("link.loss=0,0.1", false)] {
        let flags = format!("--set {TURNCOAT} --set watchdog.kind=none --vary {vary} --seeds 2");
        let printed = sandbox.succeed(&format!("sweep line.toml {flags} --out {is_shown}"));
        let page = sandbox.read(&format!("{is_shown}/report.html"));
        let figures = sandbox.table(&format!("{is_shown}/figures.csv"));
        for (metric, heading) in [
            ("detection_rate", "Detection rate (%)"),
            ("detection_false_positive_rate", "False positives (%)"),
        ] {
            assert_eq!(printed.contains(heading), is_shown, "{printed}");
            assert_eq!(page.contains(&format!("<th>{heading}</th>")), is_shown);
            assert_eq!(figures.iter().any(|row| row["metric"] == metric), is_shown);
        }
    }
}

#[test]
fn explain_tells_when_a_node_offended_and_who_distrusts_it() {
    let sandbox = stored(LINE, &[TURNCOAT]);
    let explain = |node: &str| {
        let story = sandbox.succeed(&format!("explain run --node {node}"));
        story.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    assert_contains(
        &explain("c"),
        &[
            "honest not at the end, but for part of the time",
            "first offence at 5.004 s",
            "first flagged at 5.502 s",
            "detected 0.498 s after its first offence",
            "flagged 45.0% of the time",
            "distrusted by 1 honest node",
            "5.000 s 1 1 1 0 6.250 s 0 0 1 1",
            "b (FF) 45.0% 0 distrusts it, since 5.502 s",
        ],
    );
    assert_contains(&explain("b"), &["honest yes first offence never first flagged never"]);
}
