//! Peak memory and time of a run, against those of the same run made ten times as long.

mod support;

use hopwatch::Scenario;

/// A bundled scenario, its shorter duration in seconds, and overrides.
const CASES: [(&str, u64, &[&str]); 4] = [
    ("queue", 2000, &[]),
    ("mesh", 600, &["evolution.rule=none"]),
    ("game-fixed-mix", 20, &[]),
    ("game-rewiring", 10, &["evolution.rule=none"]),
];

fn run(arguments: &[String]) {
    let mut scenario = Scenario::bundled(&arguments[0]).expect("a bundled scenario");
    for (key, value) in arguments.iter().filter_map(|assignment| assignment.split_once('=')) {
        scenario.set(key, value).expect("a valid override");
    }
    scenario.run().expect("a valid scenario");
}

fn main() {
    support::serve(run);
    println!(
        "{:<16}{:>10}{:>12}{:>14}{:>12}",
        "scenario", "peak MiB", "10x longer", "memory ratio", "time ratio"
    );
    for (name, seconds, overrides) in CASES {
        let [(short_memory, short_time), (long_memory, long_time)] = [1, 10].map(|times| {
            support::measure(
                &[&[name, &format!("duration={}s", seconds * times)], overrides].concat(),
            )
        });
        let (memory, time) = (long_memory / short_memory, long_time / short_time);
        println!("{name:<16}{short_memory:>10.1}{long_memory:>12.1}{memory:>14.2}{time:>12.1}");
    }
}
