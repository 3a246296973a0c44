//! Peak memory and time of a run, against those of the same run made ten times as long.
//!
//! Each run is a process of its own: this program, called with the scenario. Needs Linux's `/proc`.

use std::process::Command;

use hopwatch::Scenario;

/// A bundled scenario, its shorter duration in seconds, and overrides.
const CASES: [(&str, u64, &[&str]); 4] = [
    ("queue", 2000, &[]),
    ("mesh", 600, &["evolution.rule=none"]),
    ("game-fixed-mix", 20, &[]),
    ("game-rewiring", 10, &["evolution.rule=none"]),
];

fn run_and_report(name: &str, overrides: &[String]) {
    let mut scenario = Scenario::bundled(name).expect("a bundled scenario");
    for (key, value) in overrides.iter().filter_map(|assignment| assignment.split_once('=')) {
        scenario.set(key, value).expect("a valid override");
    }
    scenario.run().expect("a valid scenario");
    let status =
        std::fs::read_to_string("/proc/self/status").expect("this benchmark needs Linux's /proc");
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .expect("the peak resident set size");
    print!("{}", peak.trim().trim_end_matches(" kB"));
}

/// Peak memory in MiB, and seconds.
fn measure(name: &str, seconds: u64, overrides: &[&str]) -> (f64, f64) {
    let mut command = Command::new(std::env::current_exe().expect("this program's path"));
    command.args(["--run", name, &format!("duration={seconds}s")]).args(overrides);
    let start = std::time::Instant::now();
    let output = command.output().expect("this program starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let peak_kib: f64 = String::from_utf8_lossy(&output.stdout).parse().expect("a number");
    (peak_kib / 1024.0, start.elapsed().as_secs_f64())
}

fn main() {
    if let [_, flag, name, overrides @ ..] = &std::env::args().collect::<Vec<_>>()[..]
        && flag == "--run"
    {
        return run_and_report(name, overrides);
    }
    println!(
        "{:<16}{:>10}{:>12}{:>14}{:>12}",
        "scenario", "peak MiB", "10x longer", "memory ratio", "time ratio"
    );
    for (name, seconds, overrides) in CASES {
        let [(short_memory, short_time), (long_memory, long_time)] =
            [1, 10].map(|times| measure(name, seconds * times, overrides));
        let (memory, time) = (long_memory / short_memory, long_time / short_time);
        println!("{name:<16}{short_memory:>10.1}{long_memory:>12.1}{memory:>14.2}{time:>12.1}");
    }
}
