//! The tables of a run directory that say who distrusted whom, and each node's score over time.

use std::io::{self, Write};

use hopwatch_metrics::history::NodeHistory;

use crate::cells::{Cell, write_csv};

pub(crate) const DISTRUST: &str = "distrust.csv";
pub(crate) const SCORES: &str = "scores.csv";

/// A function that writes the content of one table.
pub type WriteTrustFile = fn(&[NodeHistory], &mut dyn Write) -> io::Result<()>;

/// Returns the name of each table, with the function that writes it.
pub fn trust_files() -> [(&'static str, WriteTrustFile); 2] {
    [(DISTRUST, write_distrust), (SCORES, write_scores)]
}

fn write_distrust(nodes: &[NodeHistory], output: &mut dyn Write) -> io::Result<()> {
    let header = "holder,subject,holder_behaviour,subject_behaviour,share_of_time,at_end";
    let rows = nodes.iter().flat_map(|subject| {
        subject.distrusters.iter().map(|distruster| {
            let (holder, behaviour) = distruster.holder.clone().unzip();
            cells![
                holder,
                subject.node,
                behaviour.unwrap_or_default(),
                subject.behaviour,
                distruster.share_of_time,
                u64::from(distruster.since_s.is_some())
            ]
        })
    });
    write_csv(output, header, rows)
}

fn write_scores(nodes: &[NodeHistory], output: &mut dyn Write) -> io::Result<()> {
    let header = "time_s,node,behaviour,honest,mean_score,lowest_score,holders,distrusting,flagged";
    let rows = nodes.iter().flat_map(|subject| {
        subject.scores.iter().map(|sample| {
            cells![
                sample.time_s,
                subject.node,
                sample.behaviour,
                u64::from(sample.is_honest),
                sample.mean_score,
                sample.lowest_score,
                sample.holders,
                sample.distrusting,
                sample.flagged
            ]
        })
    });
    write_csv(output, header, rows)
}
