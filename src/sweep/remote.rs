//! Runs made elsewhere, for the Python package. It is private to one version of hopwatch.
//!
//! The sweep prints an order for each run, a line each, and then an empty line. A worker reads one
//! order in a directory that holds the inputs which it names, and prints one line. The sweep reads
//! such lines, in any order, until its input ends.

use std::io::{BufRead, Read};
use std::path::Path;

use hopwatch_scenario::Registry;
use serde::{Deserialize, Serialize};

use super::design::{Point, program};
use super::{Job, Record, Sweep};
use crate::batch::Batch;
use crate::error::{Error, Result};

#[derive(Serialize, Deserialize)]
struct Order {
    program: String,
    point: Point,
    seed: u64,
}

/// What stands in for a worker's line if the worker gave none.
#[derive(Deserialize)]
struct Lost {
    order: Order,
    error: String,
}

pub(crate) fn orders(sweep: &Sweep) -> String {
    let order = |job: &Job| {
        serde_json::json!(Order {
            program: sweep.design.program.clone(),
            point: job.point.clone(),
            seed: job.seed
        })
    };
    sweep.jobs().iter().map(|job| format!("{}\n", order(job))).chain(["\n".to_owned()]).collect()
}

pub(crate) fn work(order: impl Read, registry: &Registry, batch: Batch) -> Result<String> {
    let Order { program: wanted, point, seed } = serde_json::from_reader(order)
        .map_err(|error| Error::bad_input(format!("not an order: {error}")))?;
    let own = program(registry)?;
    if wanted != own {
        return Err(Error::failed(format!("the sweep is by {wanted}, but this worker has {own}")));
    }
    Ok(Job { point: &point, seed }.run(Path::new(""), registry, batch)?.to_line() + "\n")
}

pub(crate) fn collect(sweep: &mut Sweep, lines: impl BufRead, batch: Batch) -> Result<()> {
    batch.0.expect(sweep.jobs().len());
    for line in lines.lines() {
        let line = line
            .map_err(|error| Error::failed(format!("cannot read the workers' results: {error}")))?;
        let lost = || {
            serde_json::from_str(&line).ok().map(|Lost { order, error }| {
                Record::failed(&order.point.id, order.seed, Some(error))
            })
        };
        let record = Record::from_line(line.as_bytes())
            .or_else(lost)
            .ok_or_else(|| Error::failed("a worker's result is damaged"))?;
        sweep.folder.append(&record.to_line())?;
        sweep.remember(record);
        batch.0.job_done();
    }
    Ok(())
}
