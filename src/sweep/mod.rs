//! Many runs: a grid of points, each with the same seeds.
//!
//! A [`Design`] says what is to be run. A [`Sweep`] joins it with a directory, whose journal says what
//! has been. A run is known by its point's hash and its seed, so none is ever made twice.

mod design;
mod features;
mod figures;
mod record;
pub(crate) mod remote;
mod statistics;
mod tables;
mod transport_metrics;

use std::collections::BTreeMap;
use std::path::Path;

use hopwatch_report::html::sweep_page;
use hopwatch_report::study::Study;
use hopwatch_scenario::Registry;

use self::design::Point;
pub(crate) use self::design::{Design, Draft};
pub(crate) use self::figures::FIGURES;
pub(crate) use self::record::{Job, Record};
use crate::batch::Batch;
use crate::error::{Error, Result};
use crate::store::{REPORT, SweepFolder};

const DESIGN: &str = "sweep.json";

/// A sweep's design, its directory, and the records of the runs made so far.
pub(crate) struct Sweep {
    folder: SweepFolder,
    pub(crate) design: Design,
    /// The latest record of each run, by the point's hash and the seed.
    records: BTreeMap<(String, u64), Record>,
    /// A warning for each damaged line of the journal.
    pub(crate) warnings: Vec<String>,
    /// Whether each run is to be kept in a directory of its own.
    pub(crate) keeps_runs: bool,
}

/// Reads a stored design, and checks that its points match its keys.
fn read_design(path: &Path) -> std::io::Result<Design> {
    let design: Design = serde_json::from_slice(&std::fs::read(path)?)?;
    if !design.is_whole() {
        return Err(std::io::Error::other("its points are not those of its keys"));
    }
    Ok(design)
}

impl Sweep {
    /// Starts the sweep of `draft` in `path`, and stores its inputs and its design there. Runs that
    /// the directory's journal already holds are kept.
    pub(crate) fn begin(draft: Draft, path: &Path) -> Result<Self> {
        let (folder, journal) = SweepFolder::open(path)?;
        for (name, source) in draft.inputs.iter().filter(|(name, _)| !path.join(name).exists()) {
            folder.write(name, |file| source.copy_to(file))?;
        }
        folder.write(DESIGN, |file| Ok(serde_json::to_writer_pretty(file, &draft.design)?))?;
        Ok(Self::new(folder, draft.design, &journal))
    }

    /// Opens the sweep in `path` with the design that is stored there.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let (folder, journal) = SweepFolder::open(path)?;
        let path = path.join(DESIGN);
        let design = read_design(&path)
            .map_err(|why| Error::failed(format!("cannot read `{}`: {why}", path.display())))?;
        Ok(Self::new(folder, design, &journal))
    }

    /// Builds a sweep from the lines of its journal. A damaged line gives a warning in place of a
    /// record.
    fn new(folder: SweepFolder, design: Design, journal: &[u8]) -> Self {
        let mut sweep = Self {
            folder,
            design,
            records: BTreeMap::new(),
            warnings: Vec::new(),
            keeps_runs: false,
        };
        for (line, number) in journal.split_inclusive(|&byte| byte == b'\n').zip(1..) {
            match Record::from_line(line) {
                Some(record) => sweep.remember(record),
                None => sweep.warnings.push(format!(
                    "{}:{number} is damaged, so its run counts as not done",
                    sweep.folder.journal_path().display()
                )),
            }
        }
        sweep
    }

    /// Keeps `record` in memory, in place of any earlier record of the same run.
    fn remember(&mut self, record: Record) {
        self.records.insert((record.point.clone(), record.seed), record);
    }

    /// Returns the record of the run with this point's hash and this seed, if there is one.
    fn record(&self, point: &str, seed: u64) -> Option<&Record> {
        self.records.get(&(point.to_owned(), seed))
    }

    /// Returns each run of the design that has a record, with its point's values.
    pub(crate) fn runs(&self) -> impl Iterator<Item = (Vec<&str>, &Record)> {
        let points = self.design.points.iter().enumerate();
        points.flat_map(move |(at, point)| {
            self.design.seeds().filter_map(move |seed| {
                Some((self.design.values(at), self.record(&point.id, seed)?))
            })
        })
    }

    /// Lists the runs that are still to be made, including those that failed. They are ordered by
    /// seed first, so that an unfinished sweep is a fair sample of the points.
    pub(crate) fn jobs(&self) -> Vec<Job<'_>> {
        let numbered = self.design.points.iter().enumerate();
        let points: BTreeMap<_, _> =
            numbered.map(|(number, point)| (&point.id, (number, point))).collect();
        let mut jobs = Vec::new();
        for seed in self.design.seeds() {
            for &(number, point) in points.values() {
                if !self.is_done(point, seed) || (self.keeps_runs && !self.is_kept(point, seed)) {
                    let title =
                        || format!("{} {}", self.design.title, self.design.describe(number));
                    jobs.push(Job {
                        point,
                        seed,
                        keep_as: self.keeps_runs.then(title),
                        feature_window: self.design.feature_window(),
                    });
                }
            }
        }
        jobs
    }

    /// Returns whether a run has succeeded, and has left its features if the sweep wants them.
    fn is_done(&self, point: &Point, seed: u64) -> bool {
        self.record(&point.id, seed).is_some_and(|record| record.error.is_none())
            && !features::are_missing(self, point, seed)
    }

    /// Returns whether a run has a directory of its own.
    fn is_kept(&self, point: &Point, seed: u64) -> bool {
        self.folder.path.join(point.run_folder(seed)).is_dir()
    }

    /// Makes the remaining runs in parallel. Each goes into the journal as it finishes, so it is
    /// kept however the sweep ends.
    pub(crate) fn run(&mut self, registry: &Registry, batch: Batch) -> Result<()> {
        let jobs = self.jobs();
        batch.0.expect(jobs.len());
        let records = batch.map(&jobs, |job| {
            let record = job.run(&self.folder.path, registry, batch)?;
            self.folder.append(&record.to_line())?;
            Ok(record)
        })?;
        for record in records {
            self.remember(record);
        }
        Ok(())
    }

    /// Computes the sweep's statistics, writes its tables, its figures and its report, and returns
    /// the statistics.
    pub(crate) fn write_results(&self) -> Result<Study> {
        let study = statistics::study(self);
        let columns = tables::FigureColumns::new(self, &study);
        let mut files = vec![
            ("runs.csv".to_owned(), tables::runs(self, &study)),
            ("summary.csv".to_owned(), columns.summary()?),
            ("differences.csv".to_owned(), columns.differences()),
            (REPORT.to_owned(), sweep_page(&study).into_bytes()),
        ];
        files.extend(figures::files(&study));
        let mut outdated = figures::listed_files(&self.folder.path);
        outdated.retain(|old| files.iter().all(|(name, _)| name != old));
        let features = features::stage(self)?;
        self.folder.write_together(&files)?;
        features::commit(self, features)?;
        for name in outdated {
            self.folder.remove(&name)?;
        }
        Ok(study)
    }
}
