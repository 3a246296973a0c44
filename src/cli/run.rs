//! `hopwatch run`.

use std::io::IsTerminal;
use std::path::PathBuf;

use hopwatch_report::{expectation_text, summary_json, summary_text};

use super::args::RunArgs;
use super::drive::{drive, require_complete};
use super::{console, interrupt};
use crate::Summary;
use crate::error::{Error, Result};
use crate::simulation::{Simulation, Tap, setup};
use crate::store::{Draft, REPORT};

pub(super) fn run(args: &RunArgs) -> Result<()> {
    let resolved = args.scenario.resolve()?;
    let plan = &resolved.plan;
    let (path, title) = (&args.scenario.path, args.scenario.title());
    let streams = args.pcap || args.trace;
    let default_out = || {
        PathBuf::from("runs").join(format!(
            "{}-{}",
            path.file_stem().unwrap_or_default().display(),
            plan.seed.0
        ))
    };
    let out = args.out.clone().or_else(|| streams.then(default_out));

    let mut simulation = Simulation::new(plan);
    interrupt::catch();
    let mut draft = out.as_deref().map(|out| Draft::begin(out, &resolved)).transpose()?;
    if let Some(draft) = &mut draft {
        interrupt::remove_on_quit(draft.folder.scratch());
        if args.pcap {
            draft.add_capture(&setup(plan))?;
            simulation.capture_frames();
        }
        if args.trace {
            draft.add_trace(setup(plan))?;
        }
    }
    drive(&mut simulation, plan.end, |simulation| {
        simulation.advance(tap(&mut draft)) && !draft.as_ref().is_some_and(Draft::has_failed)
    });
    let results = simulation.finish(tap(&mut draft));

    let complete = require_complete(&results);
    // A draft that failed is committed for the sake of its error.
    let stored = draft
        .filter(|draft| complete.is_ok() || draft.has_failed())
        .map(|draft| draft.commit(&title, &results));

    console::print(&if args.json {
        summary_json(&results.summary)
    } else {
        summary_text(&title, &results)
    })?;
    match (stored.transpose()?, out) {
        (Some(()), Some(out)) => console::note(&format!(
            "The run is in {}. Open {} for its plots.",
            out.display(),
            out.join(REPORT).display()
        )),
        (None, Some(out)) => console::note(&format!("Nothing was written to {}", out.display())),
        (_, None) if !args.json && complete.is_ok() && std::io::stderr().is_terminal() => {
            console::note(
                "Add --out DIR to keep the run, for its report and tables, and for `replay` and `explain`.",
            );
        }
        (_, None) => {}
    }
    complete.and_then(|()| require_expectations(&results.summary))
}

fn require_expectations(summary: &Summary) -> Result<()> {
    let unmet =
        summary.expectations.iter().filter(|expectation| !expectation.met).map(expectation_text);
    let unmet: String = unmet
        .map(|cells| format!("\n  {} {}, and should be {}", cells[0], cells[1], cells[2]))
        .collect();
    if unmet.is_empty() {
        Ok(())
    } else {
        Err(Error::failed(format!("not all expectations are met:{unmet}")))
    }
}

fn tap(draft: &mut Option<Draft>) -> Tap<'_> {
    draft.as_mut().map(|draft| draft as _)
}
