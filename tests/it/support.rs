//! Running scenarios and the program, and tolerances that follow from the sample size.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use hopwatch::{Scenario, Summary};
use serde_json::Value;
use tempfile::TempDir;

/// A right program fails a check this wide about once in 16,000 seeds.
pub(crate) const SIGMAS: f64 = 4.0;

pub(crate) fn with(mut scenario: Scenario, overrides: &[&str]) -> Scenario {
    for (key, value) in overrides.iter().map(|assignment| assignment.split_once('=').unwrap()) {
        scenario.set(key, value).unwrap_or_else(|error| panic!("{error}"));
    }
    scenario
}

pub(crate) fn bundled(name: &str, overrides: &[&str]) -> Scenario {
    with(Scenario::bundled(name).unwrap(), overrides)
}

pub(crate) fn inline(toml: &str, overrides: &[&str]) -> Scenario {
    with(Scenario::parse(toml).unwrap_or_else(|error| panic!("{error}")), overrides)
}

/// Every run in every test has its ledger checked.
pub(crate) fn run(scenario: &Scenario) -> Summary {
    let summary = scenario.run().unwrap_or_else(|error| panic!("{error}"));
    let packets = &summary.packets;
    assert_eq!(
        packets.sent,
        packets.delivered + packets.in_flight + packets.dropped.values().sum::<u64>(),
        "{packets:?}"
    );
    summary
}

/// Seeds 1 to `seeds`, on two threads.
pub(crate) fn run_seeds(scenario: &Scenario, seeds: u64) -> Vec<Summary> {
    let half = |first: u64| {
        (first..=seeds)
            .step_by(2)
            .map(|seed| run(scenario.clone().set("seed", seed).unwrap()))
            .collect::<Vec<_>>()
    };
    std::thread::scope(|scope| {
        let odd = scope.spawn(|| half(1));
        let mut summaries = [half(2), odd.join().unwrap()].concat();
        summaries.sort_by_key(|summary| summary.seed);
        summaries
    })
}

pub(crate) fn sent_both_ways(flow: &hopwatch::summary::Flow) -> u64 {
    flow.sent + flow.reverse.map_or(0, |reverse| reverse.sent)
}

pub(crate) fn delivered_both_ways(flow: &hopwatch::summary::Flow) -> u64 {
    flow.delivered + flow.reverse.map_or(0, |reverse| reverse.delivered)
}

pub(crate) fn dropped(summary: &Summary) -> Vec<(&str, u64)> {
    summary.packets.dropped.iter().map(|(reason, &count)| (&**reason, count)).collect()
}

#[track_caller]
pub(crate) fn assert_near(measured: f64, expected: f64, tolerance: f64) {
    assert!(
        (measured - expected).abs() <= tolerance,
        "{measured} is not within {tolerance} of {expected}"
    );
}

/// For `hits` among `trials` independent ones.
#[track_caller]
pub(crate) fn assert_binomial(hits: u64, trials: u64, probability: f64) {
    assert!(trials > 0);
    let deviation = (probability * (1.0 - probability) / trials as f64).sqrt();
    assert_near(hits as f64 / trials as f64, probability, SIGMAS * deviation);
}

/// The mean of independent runs, and its standard error.
pub(crate) fn mean_and_error(samples: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let samples: Vec<f64> = samples.into_iter().collect();
    let count = samples.len() as f64;
    let mean = samples.iter().sum::<f64>() / count;
    (
        mean,
        (samples.iter().map(|sample| (sample - mean) * (sample - mean)).sum::<f64>()
            / (count - 1.0)
            / count)
            .sqrt(),
    )
}

/// For a figure whose samples within a run are correlated: ten or more independent runs give its
/// standard error. `slack` is for what is inexact in `expected`. With nine degrees of freedom,
/// Student's t passes five errors less than once in a thousand.
#[track_caller]
pub(crate) fn assert_mean(
    runs: &[Summary],
    figure: impl Fn(&Summary) -> f64,
    expected: f64,
    slack: f64,
) {
    assert!(runs.len() >= 10);
    let (mean, error) = mean_and_error(runs.iter().map(figure));
    assert_near(mean, expected, 5.0 * error + slack);
}

/// A scratch directory in which to call the program.
pub(crate) struct Sandbox(TempDir);

pub(crate) struct Outcome {
    pub(crate) status: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn list(&self, directory: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(directory)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub(crate) fn summary(&self, directory: &str) -> Summary {
        serde_json::from_str(&self.read(&format!("{directory}/summary.json"))).unwrap()
    }

    pub(crate) fn table(&self, name: &str) -> Vec<BTreeMap<String, String>> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    pub(crate) fn trace(&self, directory: &str) -> Vec<Value> {
        self.read(&format!("{directory}/trace.jsonl"))
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    /// `arguments` are split at spaces.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hopwatch"));
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path())
            .env_remove("RUST_LOG");
        command
    }

    pub(crate) fn call(&self, arguments: &str) -> Outcome {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    #[track_caller]
    pub(crate) fn succeed(&self, arguments: &str) -> String {
        let outcome = self.call(arguments);
        assert_eq!(outcome.status, 0, "{}", outcome.stderr);
        outcome.stdout
    }

    #[track_caller]
    pub(crate) fn fail(&self, arguments: &str, status: i32, phrases: &[&str]) {
        let outcome = self.call(arguments);
        assert_eq!(outcome.status, status, "`{arguments}` said: {}", outcome.stderr);
        assert_contains(&outcome.stderr, phrases);
    }
}

#[track_caller]
pub(crate) fn assert_contains(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no `{phrase}` in:\n{text}");
    }
}

pub(crate) fn number(row: &BTreeMap<String, String>, column: &str) -> f64 {
    row[column].parse().unwrap_or_else(|_| panic!("no number for `{column}` in {row:?}"))
}

/// A small file of `tests/samples`.
pub(crate) fn sample_file(name: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(name))
        .unwrap()
}

/// The text of a scenario in `tests/cases`, each of which shows one kind of fault.
pub(crate) fn case(name: &str) -> String {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    fs::read_to_string(cases.join(format!("{name}.toml"))).unwrap()
}

/// A file or directory among the third parties' samples, which are not part of the project.
pub(crate) fn shared(path: &str) -> PathBuf {
    let folder = std::env::var_os("HOPWATCH_SAMPLES");
    let folder = folder.expect("HOPWATCH_SAMPLES names the folder of sample files");
    let path = std::path::absolute(folder).unwrap().join(path);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut zipped, bytes).unwrap();
    zipped.finish().unwrap()
}

/// Ways of saving a text that must change nothing.
pub(crate) fn ways_of_saving(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let latin: Option<Vec<u8>> = text.chars().map(|letter| u8::try_from(letter).ok()).collect();
    let mut ways = vec![
        gzip(text.as_bytes()),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        gzip(&marked.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>()),
        marked.into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        format!("\n\n {}", text.replace('\n', " \t\n\n  ")).into_bytes(),
        text.trim_end().into(),
    ];
    ways.extend(latin);
    ways
}
