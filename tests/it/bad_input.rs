//! Mistakes in a scenario get their file, line and remedy, and keys with no effect get a warning.

use proptest::prelude::*;

use crate::support::*;

const GOOD: &str = r#"duration = "1s"
[topology]
kind = "chain"
nodes = 5
[link]
delay = "1ms"
loss = 0.1
[[flow]]
from = 0
to = 4
packets_per_s = 10
[population]
FF = 0.8
DD = 0.2
"#;

#[test]
fn each_mistake_is_refused_with_its_place_and_remedy() {
    let event = |fields: &str| format!("DD = 0.2\n[[event]]\nat = \"0s\"\n{fields}");
    let mistakes: &[(&str, &str, u32, &[&str])] = &[
        ("loss =", "los =", 7, &["unknown key `los`", "did you mean `loss`?"]),
        ("[link]", "[lnik]", 5, &["did you mean `link`?"]),
        ("\"chain\"", "\"chian\"", 3, &["did you mean `chain`?"]),
        ("loss = 0.1", "loss = 1.5", 7, &["cannot be 1.5", "from 0 to 1"]),
        ("loss = 0.1", "loss = -0.1", 7, &["negative", "from 0 to 1"]),
        ("loss = 0.1", "loss = nan", 7, &["not a finite number"]),
        (
            "loss = 0.1",
            "loss = { model = \"gilbert-elliott\", good_to_bad = 0.1 }",
            7,
            &["add bad_to_good"],
        ),
        ("loss = 0.1", "seed = 2", 7, &["belongs at the top"]),
        ("DD = 0.2", "DD = 0.3", 12, &["sum to 1.1", "FF = 0.8, DD = 0.3"]),
        ("DD = 0.2", "dd = 0.2", 14, &["did you mean `DD`?"]),
        ("to = 4", "to = 5", 10, &["unknown node `5`", "from 0 to 4"]),
        ("to = 4", "to = 0", 10, &["to itself"]),
        ("to = 4\n", "", 8, &["`to` is missing"]),
        ("\"1ms\"", "1", 6, &["unit is missing", "\"2ms\""]),
        ("\"1ms\"", "1ms", 6, &["not valid TOML", "quotes"]),
        ("\"1ms\"", "\"1 parsec\"", 6, &["unknown unit `parsec`"]),
        (
            "kind = \"chain\"\nnodes = 5",
            "file = \"absent.json\"",
            3,
            &["cannot read `absent.json`", "correct the path"],
        ),
        ("nodes = 5", "nodes = 5.5", 4, &["whole number"]),
        ("nodes = 5", "nodes = 4000000000", 4, &["from 2 to 1000000"]),
        ("[link]", "[radio]\n[link]", 6, &["not both"]),
        ("[link]\ndelay = \"1ms\"", "[radio]\nrange = 250", 6, &["unit is missing", "\"250m\""]),
        (
            "[link]\ndelay = \"1ms\"",
            "[radio]\ndata_rate = \"3Mbps\"",
            6,
            &["no rate of 3Mbps", "5.5Mbps"],
        ),
        ("DD = 0.2", "blackhole = 0.2", 14, &["did you mean `black-hole`?"]),
        ("[[flow]]", "[flow]", 8, &["double brackets"]),
        ("[link]", "[[link]]", 5, &["single brackets"]),
        ("packets_per_s = 10", "packets_per_s = 0", 11, &["cannot be 0"]),
        (
            "packets_per_s = 10",
            "packets_per_s = 10\nstart = \"2s\"\nstop = \"1s\"",
            13,
            &["before its start"],
        ),
        ("duration = \"1s\"", "", 1, &["`duration` is missing", "add duration"]),
        ("duration = \"1s\"", "duration = \"1s\"\nwarmup = \"1s\"", 2, &["leaves nothing"]),
        ("duration = \"1s\"", "format = 2\nnovelty = 1", 1, &["format 2", "later hopwatch"]),
        (
            "DD = 0.2",
            &event("action = \"link-down\"\nlink = [0, 2]"),
            18,
            &["no link from `0` to `2`", "links to 1"],
        ),
        ("DD = 0.2", &event("action = \"node-down\""), 15, &["add node = 2"]),
        ("DD = 0.2", "DD = 0.2\n[game]\nexchange = \"sequential\"", 16, &["no flows"]),
        (
            "DD = 0.2",
            "DD = 0.2\n[rewiring]\nbreak = { FF-DF = 0.1 }",
            16,
            &["unknown type of link `FF-DF`"],
        ),
    ];
    let sandbox = Sandbox::new();
    for (right, wrong, line, phrases) in mistakes {
        sandbox.write("bad.toml", GOOD.replacen(right, wrong, 1));
        let place = format!("bad.toml:{line}:");
        sandbox.fail("run bad.toml --out runs/bad", 2, &[&[&*place], *phrases].concat());
        sandbox.fail("check bad.toml", 2, &[&place]);
        assert_eq!(sandbox.list("."), ["bad.toml"]);
    }
}

#[test]
fn a_mistake_in_an_override_is_blamed_on_the_override() {
    let sandbox = Sandbox::new();
    sandbox.write("good.toml", GOOD);
    for (assignment, cause) in [
        ("link.loss=2", "cannot be 2"),
        ("link.los=0.2", "did you mean `loss`?"),
        ("flow.3.payload=1", "count from 0"),
        ("flow.payload=1", "count from 0"),
        ("population.DD=0.5", "sum to 1.3"),
        ("link.loss", "missing"),
        ("link.loss={model=ber}", "need quotes"),
        ("duration=5", "unit is missing"),
    ] {
        sandbox.fail(
            &format!("run good.toml --set {assignment}"),
            2,
            &["--set:1:", assignment, cause],
        );
    }
}

#[test]
fn a_missing_scenario_is_never_replaced_by_a_bundled_one() {
    let sandbox = Sandbox::new();
    sandbox.fail("run chain.toml", 2, &["chain.toml", "cannot read"]);
    sandbox.fail("run chian", 2, &["no file `chian`", "did you mean `chain`?"]);
}

#[test]
fn a_key_with_no_effect_is_warned_of() {
    assert_eq!(inline(GOOD, &[]).check().unwrap(), [""; 0]);
    for (assignment, cause) in [
        ("topology.degree=4", "`topology.degree` has no effect"),
        ("flow.0.on=1s", "unless the pattern is `on-off`"),
        ("flow.0.start=5s", "sends nothing"),
        ("gossip.error=0.1", "without a [watchdog]"),
        ("watchdog={kind='oracle',timeout='1s'}", "unless the kind is `overhear`"),
        ("watchdog.timeout=1ms", "honest ones will be accused"),
        ("game.round=1s", "without `game.exchange`"),
        ("population={FD=1}", "FD acts just like FF"),
        ("population={FF=0.99,DD=0.01}", "rounds to none"),
        ("evolution.generation=2s", "nothing evolves"),
        ("event=[{at='1s',action='node-down',node=1}]", "the run ends at 1s"),
        ("event=[{at='0s',action='repair'}]", "no earlier event"),
        ("watchdog.timeout=1d", "nobody will be accused"),
        ("routing.hello=true", "with this protocol"),
        ("routing={protocol='dsr',pathrater=true}", "without a [watchdog]"),
        ("population={black-hole=1}", "no route requests"),
        ("population={liar=1}", "nobody to lie to"),
        ("behaviour.mine.drop=0.1", "no node behaves as `mine`"),
        ("rewiring.omega=1", "no link moves"),
        ("topology={links=[{from=0,to=4,loss=0}]}", "every link has its own"),
    ] {
        assert_contains(
            &inline(GOOD, &[assignment]).check().unwrap().concat(),
            &["warning", cause],
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_scenario_is_accepted_or_refused_with_its_line(
        name in prop::sample::select(vec!["mesh", "failover", "game-rewiring", "queue", "black-hole-defended"]),
        at in any::<prop::sample::Index>(),
        length in 0..12_usize,
        insert in "[-\\]\\[{}=\"'.,0-9a-f µ\n]{0,4}",
    ) {
        let text = std::fs::read_to_string(format!("{}/scenarios/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let mut text: String = text.lines().map(|line| format!("{}\n", line.split('#').next().unwrap())).collect();
        let start = at.index(text.len());
        text.replace_range(start..(start + length).min(text.len()), &insert);
        if let Err(error) = hopwatch::Scenario::parse(&text).and_then(|scenario| scenario.check()) {
            prop_assert!(error.to_string().contains("--> scenario:"), "{}", error);
        }
    }
}
