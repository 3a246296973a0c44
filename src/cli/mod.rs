//! The command line. Results go to stdout; progress, warnings and logs to stderr.

mod args;
mod console;
mod drive;
mod escape;
mod inspect;
mod interrupt;
mod logging;
mod new;
mod replay;
mod run;
mod scenario;
mod study;
mod sweep;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use hopwatch_report::words::printable;
use hopwatch_scenario::{Grid, Registry};

use self::args::{Args, Command};
use self::scenario::ScenarioArgs;
use crate::Plugins;
use crate::error::Result;

pub(crate) fn main(plugins: &Plugins) -> ExitCode {
    let mut args = parse_args();
    args.command.complete(plugins);
    logging::start(args.verbose);
    match execute(args.command, &plugins.0) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::report(&error);
            ExitCode::from(error.exit_status())
        }
    }
}

/// clap quotes a wrong argument as it is, so its complaint is made again from printable ones.
fn parse_args() -> Args {
    Args::try_parse().unwrap_or_else(|error| {
        let words = std::env::args_os().map(|word| printable(&word.to_string_lossy()));
        Args::try_parse_from(words).err().unwrap_or(error).exit()
    })
}

fn execute(command: Command, registry: &Registry) -> Result<()> {
    match command {
        Command::Run(args) => run::run(&args),
        Command::Sweep(args) => sweep::sweep(&args),
        Command::Live(args) => run::live(&args),
        Command::Work => sweep::work(registry),
        Command::Completions { shell } => completions(shell),
        Command::Report { directory } => sweep::report(&directory),
        Command::Replay { directory } => replay::replay(&directory, registry),
        Command::Explain { directory, subject } => replay::explain(&directory, &subject, registry),
        Command::Check(scenario) => check(&scenario),
        Command::Inspect { file, at, format, fields, json } => {
            inspect::inspect(&file, at, &hopwatch_import::Hints { format, fields }, json)
        }
        Command::Schema => {
            console::print_verbatim(&escape::json(&hopwatch_scenario::json_schema(registry)))
        }
        Command::Theory { scenario, out, json } => study::theory(&scenario, out.as_deref(), json),
        Command::Threshold { scenario, seeds, defectors, out, json } => {
            study::threshold(&scenario, seeds, defectors, out.as_deref(), json)
        }
        Command::Paper { out, quick } => study::paper(&out, quick),
        Command::New { example: None, .. } => new::list(),
        Command::New { example: Some(example), out } => new::write(&example, out),
    }
}

/// Also checks each variant, and each point of the scenario's own sweep.
fn check(args: &ScenarioArgs) -> Result<()> {
    let (scenario, resolved) = args.load()?;
    for name in scenario.document.variant_names() {
        let mut varied = scenario.document.clone();
        varied.set("variant", &serde_json::json!(name).to_string())?;
        varied.resolve().map_err(|error| error.about(&format!("variant={name}")))?;
    }
    let grid = Grid::new(&scenario.document, &[], None)?;
    if grid.axes().next().is_some() {
        let draft = crate::sweep::Draft::new("", &grid, &[])?;
        if let Some(refusal) = draft.refusals.into_iter().next() {
            return Err(refusal.into());
        }
    }
    console::print_toml(&resolved.to_toml())
}

/// A program with its own plugins has its own name.
fn completions(shell: clap_complete::Shell) -> Result<()> {
    let path = std::env::args_os().next().map_or("hopwatch".into(), std::path::PathBuf::from);
    let mut script = Vec::new();
    clap_complete::generate(
        shell,
        &mut Args::command(),
        printable(&path.file_stem().unwrap_or_default().to_string_lossy()),
        &mut script,
    );
    console::print_verbatim(&String::from_utf8_lossy(&script))
}

impl Plugins {
    /// Runs hopwatch's whole command line, with these additions, on this process's arguments.
    ///
    /// The status is 2 for bad input, 1 for a failed run or check, and 130 after an interruption.
    #[must_use]
    pub fn command_line(self) -> ExitCode {
        main(&self)
    }
}
