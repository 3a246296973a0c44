//! Other reputation rules, private opinions, and the fourth strategy.

use crate::game::winner;
use crate::support::*;

const MU: f64 = 0.1;

/// Ten runs among 100 players with no loss. A player cannot meet itself, which moves a share by up to 1 / 99.
fn assert_good(overrides: &[&str], strategy: &str, expected: f64) {
    let overrides =
        [&["topology.nodes=100", "link.loss=0", "duration=6s", "population={FD=1}"], overrides]
            .concat();
    let runs = run_seeds(&bundled("game-fixed-mix", &overrides), 10);
    assert_mean(&runs, |run| run.strategies[strategy].good.unwrap(), expected, 1.0 / 99.0);
}

#[test]
fn each_rule_has_its_stationary_reputation_under_public_gossip() {
    // FD is judged good for every action, or only when it meets a good provider: r = mu + q r.
    for (rule, good) in [
        ("simple-standing", 1.0 - MU),
        ("stern-judging", 1.0 - MU),
        ("image-scoring", 0.5),
        ("shunning", 0.5),
    ] {
        assert_good(&[&format!("watchdog.rule={rule}")], "FD", good);
    }
    // FF tells the first and the third from the other two, which blame it for helping the bad.
    for (rule, good) in [
        ("simple-standing", 1.0 - MU),
        ("stern-judging", 0.5),
        ("image-scoring", 1.0 - MU),
        ("shunning", 0.5),
    ] {
        assert_good(&[&format!("watchdog.rule={rule}"), "population={FF=1}"], "FF", good);
    }
}

#[test]
fn a_table_can_say_what_a_name_says_and_more() {
    let digest = |rule: &str| {
        run(&bundled(
            "game-fixed-mix",
            &["duration=2s", "topology.nodes=20", &format!("watchdog.rule={rule}")],
        ))
        .digest
    };
    assert_eq!(digest("{}"), digest("simple-standing"));
    assert_eq!(digest("{good_helps_bad='bad',bad_helps_bad='bad'}"), digest("stern-judging"));
    // In this one of the leading eight, a bad FD stays bad if it meets a bad provider: r = 1 - mu - q (1 - r)².
    let q = 1.0 - 2.0 * MU;
    assert_good(
        &["watchdog.rule={bad_refuses_bad='bad'}"],
        "FD",
        1.0 - (1.0 - (1.0 - 4.0 * q * MU).sqrt()) / (2.0 * q),
    );
}

#[test]
fn df_helps_only_the_bad() {
    // It is seen to drop every good provider's packet: r = 1 - mu - q r.
    let good = (1.0 - MU) / (2.0 - 2.0 * MU);
    assert_good(&["population={DF=1}"], "DF", good);
    let runs = run_seeds(&bundled("game-fixed-mix", &["population={DF=1}", "duration=2s"]), 10);
    assert_mean(&runs, |run| run.cooperation.unwrap(), 1.0 - good, 1.0 / 399.0);
}

#[test]
fn private_opinions_are_coin_flips_under_stern_judging_whatever_the_reach() {
    for reach in ["gossip.reach=1", "gossip.reach=0.3"] {
        assert_good(&["gossip.kind=private", "watchdog.rule=stern-judging", reach], "FD", 0.5);
        // Only the action counts, and each holder misreads it by itself.
        assert_good(
            &["gossip.kind=private", "watchdog.rule=image-scoring", "population={FF=1}", reach],
            "FF",
            1.0 - MU,
        );
    }
}

#[test]
fn private_stern_judging_loses_the_cooperation_that_simple_standing_keeps() {
    for (overrides, expected) in [
        (&[][..], "DD"),
        (&["watchdog.rule=simple-standing"], "FD"),
        (&["gossip.kind=public"], "FD"),
    ] {
        assert!(
            run_seeds(&bundled("private-opinions", overrides), 6)
                .iter()
                .all(|run| winner(run) == expected),
            "{overrides:?}"
        );
    }
}
