//! `features.csv`: the labelled data of a run, and of a whole sweep.

use std::io::{self, Read, Write};

use hopwatch_metrics::FeatureRow;

use crate::cells::Cell;

/// A column's name, and how a row's cell in it is made.
type Column = (&'static str, fn(&FeatureRow<'_>) -> String);

/// First come the columns that say which row it is, then the features, and from `label` on the truth.
const COLUMNS: &[Column] = &[
    ("start_s", |row| row.start_s.cell()),
    ("end_s", |row| row.end_s.cell()),
    ("observer", |row| row.observer.cell()),
    ("neighbour", |row| row.neighbour.cell()),
    ("frames_heard", |row| row.counts.frames_heard.cell()),
    ("data_originated", |row| row.counts.data_originated.cell()),
    ("data_relayed", |row| row.counts.data_relayed.cell()),
    ("data_to_relay", |row| row.counts.data_to_relay.cell()),
    ("data_for_it", |row| row.counts.data_for_it.cell()),
    ("routing_broadcasts", |row| row.counts.routing_broadcasts.cell()),
    ("routing_broadcasts_originated", |row| row.counts.routing_broadcasts_originated.cell()),
    ("routing_broadcast_bytes", |row| row.counts.routing_broadcast_bytes.cell()),
    ("routing_unicasts", |row| row.counts.routing_unicasts.cell()),
    ("routing_unicast_bytes", |row| row.counts.routing_unicast_bytes.cell()),
    ("gossip_messages", |row| row.counts.gossip_messages.cell()),
    ("gossip_bytes", |row| row.counts.gossip_bytes.cell()),
    ("two_hop_acks", |row| row.counts.two_hop_acks.cell()),
    ("given_to_relay", |row| row.counts.given_to_relay.cell()),
    ("given_for_it", |row| row.counts.given_for_it.cell()),
    ("seen_forwarded", |row| watchdog_cell(row, row.counts.seen_forwarded)),
    ("not_seen_forwarded", |row| watchdog_cell(row, row.counts.not_seen_forwarded)),
    ("failed_sends", |row| row.counts.failed_sends.cell()),
    ("total_neighbours", |row| row.totals.neighbours.cell()),
    ("total_frames_heard", |row| row.totals.frames_heard.cell()),
    ("total_routing_broadcasts", |row| row.totals.routing_broadcasts.cell()),
    ("total_given_to_relay", |row| row.totals.given_to_relay.cell()),
    ("total_seen_forwarded", |row| watchdog_cell(row, row.totals.seen_forwarded)),
    ("total_not_seen_forwarded", |row| watchdog_cell(row, row.totals.not_seen_forwarded)),
    ("total_failed_sends", |row| row.totals.failed_sends.cell()),
    ("label", |row| row.label.cell()),
    ("true_attacker", |row| u64::from(row.is_attacker).cell()),
    ("true_attacker_share", |row| row.attacker_share.cell()),
    ("true_wormhole_end", |row| u64::from(row.is_wormhole_end).cell()),
    ("true_refusals", |row| row.refusals.cell()),
    ("true_observer_honest", |row| u64::from(row.is_observer_honest).cell()),
];

/// A watchdog's count. Without a watchdog the cell is empty, since 0 would say that it saw nothing.
fn watchdog_cell(row: &FeatureRow<'_>, count: u64) -> String {
    row.has_watchdog.then_some(count).cell()
}

fn column_names() -> impl Iterator<Item = &'static str> {
    COLUMNS.iter().map(|&(name, _)| name)
}

/// Writes one run's table, row by row. The first error stops the writing and is kept.
pub struct FeatureTable<W: Write> {
    output: io::Result<csv::Writer<W>>,
}

impl<W: Write> FeatureTable<W> {
    pub fn new(output: W) -> Self {
        let mut table = Self { output: Ok(csv::Writer::from_writer(output)) };
        table.write(column_names());
        table
    }

    pub fn add(&mut self, row: &FeatureRow<'_>) {
        self.write(COLUMNS.iter().map(|(_, cell)| cell(row)));
    }

    pub fn has_failed(&self) -> bool {
        self.output.is_err()
    }

    pub fn finish(self) -> io::Result<()> {
        self.output?.flush()
    }

    fn write(&mut self, cells: impl Iterator<Item = impl AsRef<[u8]>>) {
        if let Ok(output) = &mut self.output
            && let Err(error) = output.write_record(cells)
        {
            self.output = Err(error.into());
        }
    }
}

/// Joins many runs' tables into one, with further columns in front that tell the runs apart.
pub struct JoinedFeatureTable<W: Write> {
    output: csv::Writer<W>,
}

/// Why a run's table could not be joined to the others.
pub enum JoinError {
    Reading(io::Error),
    Writing(io::Error),
}

impl<W: Write> JoinedFeatureTable<W> {
    /// `front` has the names of the further columns.
    pub fn new(output: W, front: &[String]) -> io::Result<Self> {
        let mut output = csv::Writer::from_writer(output);
        let front = front.iter().cloned();
        output.write_record(front.chain(column_names().map(str::to_owned)))?;
        Ok(Self { output })
    }

    /// Copies the rows of one run's `table`, each behind the cells of `front`.
    pub fn add_run(&mut self, front: &[String], table: impl Read) -> Result<(), JoinError> {
        let unreadable = |error: csv::Error| JoinError::Reading(error.into());
        let mut table = csv::Reader::from_reader(table);
        if !table.headers().map_err(unreadable)?.iter().eq(column_names()) {
            return Err(JoinError::Reading(io::Error::other("its columns are not the features")));
        }
        let mut row = csv::StringRecord::new();
        while table.read_record(&mut row).map_err(unreadable)? {
            let cells = front.iter().map(String::as_str).chain(&row);
            self.output.write_record(cells).map_err(|error| JoinError::Writing(error.into()))?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.output.flush()
    }
}
