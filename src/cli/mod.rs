//! The command line. Results go to stdout; progress, warnings and logs to stderr.

mod args;
mod console;
mod drive;
mod inspect;
mod interrupt;
mod logging;
mod new;
mod replay;
mod run;
mod study;
mod sweep;

use std::process::ExitCode;

use clap::Parser;
use hopwatch_scenario::Grid;

use self::args::{Args, Command, ScenarioArgs};
use crate::error::Result;

/// Runs hopwatch's command line on this process's arguments.
///
/// The status is 2 for bad input, 1 for a failed run or check, and 130 after an interruption.
pub fn command_line() -> ExitCode {
    let args = Args::parse();
    logging::start(args.verbose);
    match execute(args.command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::note(&error.render(console::is_coloured()));
            ExitCode::from(error.exit_status())
        }
    }
}

fn execute(command: Command) -> Result<()> {
    match command {
        Command::Run(args) => run::run(&args),
        Command::Sweep(args) => sweep::sweep(&args),
        Command::Work => sweep::work(),
        Command::Report { directory } => sweep::report(&directory),
        Command::Replay { directory } => replay::replay(&directory),
        Command::Explain { directory, subject } => replay::explain(&directory, &subject),
        Command::Check(scenario) => check(&scenario),
        Command::Inspect { file, at, json } => inspect::inspect(&file, at, json),
        Command::Schema => console::print(&hopwatch_scenario::json_schema()),
        Command::Theory { scenario, out, json } => study::theory(&scenario, out.as_deref(), json),
        Command::Threshold { scenario, seeds, defectors, json } => {
            study::threshold(&scenario, seeds, defectors, json)
        }
        Command::Paper { out, quick } => study::paper(&out, quick),
        Command::New { example: None, .. } => new::list(),
        Command::New { example: Some(example), out } => new::write(&example, out),
    }
}

/// Also checks each point of the scenario's own sweep.
fn check(args: &ScenarioArgs) -> Result<()> {
    let (scenario, resolved) = args.load()?;
    let grid = Grid::new(&scenario.document, &[], None)?;
    if grid.axes().next().is_some() {
        crate::sweep::Draft::new("", &grid, &[])?;
    }
    console::print(&resolved.to_toml())
}
