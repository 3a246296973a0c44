//! The commands and their flags.

use std::num::NonZero;
use std::path::PathBuf;

use clap::{Parser, Subcommand};
use hopwatch_scenario::Resolved;

use super::console;
use crate::Scenario;
use crate::error::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  hopwatch run mesh                                  Run a bundled scenario
  hopwatch new mesh                                  Write it out to edit
  hopwatch run mesh.toml --set link.loss=0.2 --out runs/lossy
  hopwatch explain runs/lossy --packet 1234          What became of one packet
  hopwatch threshold mesh.toml                       Whether cooperating pays there";

/// Emulates lossy multi-hop networks with selfish relays: what gets through, how fast, why the rest
/// was lost, and whether cooperating pays.
#[derive(Parser)]
#[command(name = "hopwatch", version, after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(subcommand)]
    pub(super) command: Command,
    /// Log to stderr in virtual time: -v events, -vv decisions, -vvv every packet
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 100)]
    pub(super) verbose: u8,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Run a scenario once and print a summary
    Run(RunArgs),
    /// Run every combination of some values with many seeds, and give confidence intervals
    Sweep(SweepArgs),
    /// Make one run of a sweep for the Python package
    #[command(hide = true)]
    Work,
    /// Rebuild report.html for a run or a sweep
    Report {
        /// A directory made by `run --out` or `sweep`
        #[arg(value_name = "DIR")]
        directory: PathBuf,
    },
    /// Run a stored run again, and confirm that it comes out the same
    Replay {
        /// A directory made by `run --out`
        #[arg(value_name = "DIR")]
        directory: PathBuf,
    },
    /// Tell one packet's journey, or why a node has its reputation
    Explain {
        /// A directory made by `run --out`
        #[arg(value_name = "DIR")]
        directory: PathBuf,
        #[command(flatten)]
        subject: Subject,
    },
    /// Validate a scenario, and print it with every default filled in
    Check(ScenarioArgs),
    /// List the bundled scenarios, or write one out to edit
    New {
        /// The bundled scenario to write
        example: Option<String>,
        /// Where to write it [default: EXAMPLE.toml]
        #[arg(long, value_name = "FILE", requires = "example")]
        out: Option<PathBuf>,
    },
    /// Show what an input file holds, as hopwatch understands it
    Inspect {
        /// A mesh map, a movement or contact trace, flows, or a capacity or loss trace
        file: PathBuf,
        /// Also list where the nodes are at this time, such as 90s
        #[arg(long, value_name = "TIME", value_parser = hopwatch_scenario::parse_time)]
        at: Option<hopwatch_net::Instant>,
        /// Print JSON instead of text
        #[arg(long)]
        json: bool,
    },
    /// Print the JSON Schema of scenarios, for completion in an editor
    Schema,
    /// Work out the game's thresholds, equilibria and basins for a scenario
    Theory {
        #[command(flatten)]
        scenario: ScenarioArgs,
        /// Write the phase portraits and trajectories to this directory, as SVG and CSV
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Print JSON instead of tables
        #[arg(long)]
        json: bool,
    },
    /// Measure the benefit-to-cost ratio above which cooperating pays on a scenario's network
    Threshold {
        #[command(flatten)]
        scenario: ScenarioArgs,
        /// How many seeds to run, counting up from the scenario's
        #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..=100_000))]
        seeds: u32,
        /// For each seed, how many relays defect, each in a run of its own
        #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u32).range(1..))]
        defectors: u32,
        /// Print JSON instead of text, with every trial
        #[arg(long)]
        json: bool,
    },
    /// Reproduce the figures of Tang, Li and Li, and test each claim of their text
    Paper {
        /// Write the page and the figures to this directory
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// Use fewer seeds, players and rounds, to be done within a minute
        #[arg(long)]
        quick: bool,
    },
}

#[derive(clap::Args)]
pub(super) struct RunArgs {
    #[command(flatten)]
    pub(super) scenario: ScenarioArgs,
    /// Keep the run in this directory, with its inputs and all its tables
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// Print summary.json instead of the table
    #[arg(long)]
    pub(super) json: bool,
    /// Also write every frame to packets.pcapng [without --out: in runs/NAME-SEED]
    #[arg(long)]
    pub(super) pcap: bool,
    /// Also write every event to trace.jsonl [without --out: in runs/NAME-SEED]
    #[arg(long)]
    pub(super) trace: bool,
}

#[derive(clap::Args)]
pub(super) struct SweepArgs {
    #[command(flatten)]
    pub(super) scenario: ScenarioArgs,
    /// A key and its values, as in routing.protocol=aodv,dsr or link.loss=0..0.3:0.05
    #[arg(long, value_name = "KEY=VALUES")]
    pub(super) vary: Vec<String>,
    /// How many seeds each point gets, counting up from the scenario's [default: sweep.seeds, or 10]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub(super) seeds: Option<u32>,
    /// Compare each point with the one that has this value instead [default: with the first point]
    #[arg(long, value_name = "KEY=VALUE")]
    pub(super) baseline: Vec<String>,
    /// Keep the results in this directory. Runs that it already holds are not made again
    #[arg(long, value_name = "DIR")]
    pub(super) out: PathBuf,
    /// How many runs to make at once [default: one for each core]
    #[arg(long, value_name = "N")]
    pub(super) jobs: Option<NonZero<usize>>,
    /// Leave the runs to the Python package's workers
    #[arg(long, hide = true)]
    pub(super) remote: bool,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub(super) struct Subject {
    /// A packet's number, counted from 0 in the order of sending
    #[arg(long, value_name = "ID")]
    pub(super) packet: Option<u64>,
    /// A node's id
    #[arg(long, value_name = "ID", allow_negative_numbers = true)]
    pub(super) node: Option<String>,
}

#[derive(clap::Args)]
pub(super) struct ScenarioArgs {
    /// A scenario file, or the name of a bundled scenario
    #[arg(value_name = "SCENARIO")]
    pub(super) path: PathBuf,
    /// Use this seed instead of the scenario's
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    seed: Option<u64>,
    /// Override a key, as in link.loss=0.1, flow.0.payload=256 or duration=100s
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
}

impl ScenarioArgs {
    pub(super) fn resolve(&self) -> Result<Resolved> {
        Ok(self.load()?.1)
    }

    pub(super) fn title(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The scenario with its overrides, and the same resolved. Also prints the warnings.
    pub(super) fn load(&self) -> Result<(Scenario, Resolved)> {
        let scenario = self.overridden()?;
        let resolved = scenario.document.resolve()?;
        console::warn_of(&resolved.warnings);
        Ok((scenario, resolved))
    }

    pub(super) fn overridden(&self) -> Result<Scenario> {
        let mut scenario = self.open()?;
        for assignment in &self.overrides {
            let (key, value) = assignment.split_once('=').unwrap_or((assignment, ""));
            scenario.set(key, value)?;
        }
        if let Some(seed) = self.seed {
            scenario.set("seed", seed)?;
        }
        Ok(scenario)
    }

    /// A bare word that is not a file names a bundled scenario. `mesh.toml` is always a file, so
    /// that a missing copy is never replaced by the original without a word.
    fn open(&self) -> Result<Scenario> {
        if self.path.join("scenario.toml").is_file()
            && Scenario::bundled(&self.path.to_string_lossy()).is_err()
        {
            let shown = self.path.display();
            let advice = format!("give `{shown}/scenario.toml`, or use `hopwatch replay {shown}`");
            return Err(Error::bad_input(format!(
                "`{shown}` is a directory, not a scenario; {advice}"
            )));
        }
        let word = self
            .path
            .to_str()
            .filter(|name| !name.contains(['/', '\\', '.']) && !self.path.is_file());
        let Some(name) = word else { return Scenario::open(&self.path) };
        Scenario::bundled(name).map_err(|error| {
            Error::bad_input(error.to_string().replacen(
                "error: ",
                &format!("there is no file `{name}`, and "),
                1,
            ))
        })
    }
}
