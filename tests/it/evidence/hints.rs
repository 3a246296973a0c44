//! `format` and `fields` settle what a file leaves open, and are stored with a run.

use crate::support::*;

const UNCLEAR: &str = "1 2 5\n2 3 7\n1 3 8\n3 4 11\n4 1 12\n";
const SCENARIO: &str = "duration = '20s'\ntopology.file = 'input'\nflow = [{ from = 1, to = 2, packets_per_s = 10 }]\n";

#[test]
fn every_line_that_a_question_offers_settles_it() {
    let sandbox = Sandbox::new();
    sandbox.write("input", UNCLEAR);
    sandbox.write("s.toml", SCENARIO);
    let question = sandbox.call("check s.toml");
    assert_eq!(question.status, 2);
    let offers: Vec<&str> = question
        .stderr
        .lines()
        .map(str::trim)
        .filter(|line| line.starts_with("topology."))
        .collect();
    assert!(offers.len() >= 2, "{}", question.stderr);
    for offer in offers {
        sandbox.write("settled.toml", format!("{SCENARIO}{offer}"));
        let outcome = sandbox.call("check settled.toml");
        assert!(!outcome.stderr.contains("does not say"), "{offer}: {}", outcome.stderr);
    }
}

#[test]
fn hints_reach_every_kind_of_file_and_replay() {
    let sandbox = Sandbox::new();
    sandbox.write("input", UNCLEAR);
    sandbox.write("rates", "0 120\n5 240\n");
    sandbox.write("bits", "1 1\n1 0\n");
    sandbox.write(
        "s.toml",
        format!(
            "{SCENARIO}topology.format = 'edge-list'
        link.capacity = {{ file = 'rates', fields = ['time', 'rate_kbps'] }}
        link.loss = {{ file = 'bits', format = 'loss-trace' }}"
        ),
    );
    let outcome = sandbox.call("run s.toml --out run");
    assert!(outcome.status == 0 && !outcome.stderr.contains("assumed"), "{}", outcome.stderr);
    assert_near(sandbox.summary("run").delivery_ratio.unwrap(), 0.75, 0.01);
    sandbox.succeed("replay run");
    let advice = sandbox.succeed("inspect input --fields from,to,time");
    assert_contains(
        &advice,
        &["a table of contacts", r#"topology.fields = ["from", "to", "time"]"#],
    );
    assert_contains(&sandbox.succeed("inspect input --format edge-list --json"), &["\"links\": 5"]);
}

#[test]
fn a_wrong_hint_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("input", UNCLEAR);
    sandbox.write("s.toml", SCENARIO);
    for (flags, phrase) in [
        ("--set topology.format=edgelist", "did you mean `edge-list`?"),
        ("--set topology.format=ping", "takes no format `ping`"),
        ("--set topology.format=adjacency-matrix", "no square"),
        ("--set topology.fields=['a','b','c']", "need `from` and `to`"),
        (
            "--set topology.fields=['from','to','start','end']",
            "4 fields are named, but this table has 3",
        ),
    ] {
        sandbox.fail(&format!("check s.toml {flags}"), 2, &[phrase]);
    }
    sandbox.fail("inspect input --format hagle", 2, &["did you mean `haggle`?"]);
    sandbox.fail("check chain --set topology.format=gml", 0, &["no effect without a `file`"]);
}
