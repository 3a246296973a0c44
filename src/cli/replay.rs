//! `hopwatch replay` and `hopwatch explain`, which both run a stored run again.

use std::path::Path;

use hopwatch_metrics::Results;
use hopwatch_net::{Instant, Observation, Observer};
use hopwatch_report::words::counted;

use super::args::Subject;
use super::console;
use super::drive::{drive, require_complete};
use crate::error::Result;
use crate::explain::{NodeStory, PacketStory};
use crate::simulation::{Simulation, setup};
use crate::store::StoredRun;

pub(super) fn replay(directory: &Path) -> Result<()> {
    let summary =
        run_again(&StoredRun::open(directory)?, &mut |_: Instant, _: &Observation| {})?.summary;
    let packets = counted(summary.packets.sent, "packet");
    console::print(&format!(
        "The replay matches {}: {packets}, digest {}\n",
        directory.display(),
        summary.digest
    ))
}

pub(super) fn explain(directory: &Path, subject: &Subject) -> Result<()> {
    let stored = StoredRun::open(directory)?;
    let setup = setup(&stored.plan);
    let story = match &subject.node {
        Some(node) => {
            let mut story = NodeStory::new(node, setup)?;
            let results = run_again(&stored, &mut story)?;
            story.tell(&results)
        }
        None => {
            let mut story =
                PacketStory::new(subject.packet.expect("clap requires a node or a packet"), setup);
            run_again(&stored, &mut story)?;
            story.tell()?
        }
    };
    console::print(&story)
}

/// Always runs to the end, since only the whole digest shows that this is the stored run.
fn run_again(stored: &StoredRun, observer: &mut impl Observer) -> Result<Results> {
    let mut simulation = Simulation::new(&stored.plan);
    drive(&mut simulation, stored.plan.end, |simulation| simulation.advance(Some(observer)));
    let results = simulation.finish(Some(observer));
    require_complete(&results)?;
    stored.confirm(&results.summary)?;
    if let Some(note) = stored.model_note() {
        console::note(&format!("note: {note}, but the change does not affect this run"));
    }
    Ok(results)
}
