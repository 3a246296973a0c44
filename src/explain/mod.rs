//! Observers that follow one packet, flow or node through a replay, and tell its story.

mod detection;
mod flow;
mod node;
mod packet;
mod ping;
mod segment;

use hopwatch_metrics::Score;
use hopwatch_report::words::meaning;
use hopwatch_stack::VerdictRecord;

pub(crate) use self::flow::FlowStory;
pub(crate) use self::node::NodeStory;
pub(crate) use self::packet::PacketStory;

/// Describes a verdict and how it compares with the truth, in words that follow the names of the
/// witness and the relay.
fn verdict_in_words(record: &VerdictRecord) -> String {
    let verdict = match record.is_good() {
        Some(true) => "good",
        Some(false) => "bad",
        None => "neither way, as it gave up or had too little evidence",
    };
    match Score::of(record) {
        Score::Cleared => verdict.to_owned(),
        Score::TrueAccusation => format!("{verdict}, rightly"),
        Score::FalseAccusation(cause) => format!("{verdict}, wrongly: {}", meaning(cause)),
        Score::Missed => format!("{verdict}, and so missed a selfish refusal"),
    }
}
