//! The gossip message of `beta`, a UDP payload. Its reporter is its sender.
//!
//! ```text
//! "HW" | kind = 2 | number of reports | reports of 12 bytes each:
//!     the subject's IPv4 address | the count of good (32-bit float) | the count of bad (likewise)
//! ```

use bytes::BufMut;
use hopwatch_net::NodeId;

use super::counts::Counts;
use crate::wire::{BadMessage, Format, read_amount, read_node};

const FORMAT: Format = Format { kind: 2, record_bytes: 12 };

pub(super) fn emit(reports: &[(NodeId, Counts)]) -> Vec<u8> {
    FORMAT.emit(reports, |(subject, counts), bytes| {
        bytes.put_slice(&subject.address());
        bytes.put_f32(counts.good as f32);
        bytes.put_f32(counts.bad as f32);
    })
}

pub(super) fn parse(message: &[u8]) -> Result<Vec<(NodeId, Counts)>, BadMessage> {
    let report = |mut record: &[u8]| {
        let subject = read_node(&mut record)?;
        let good = read_amount(&mut record)?;
        let bad = read_amount(&mut record)?;
        Ok((subject, Counts { good, bad }))
    };
    FORMAT.records(message)?.map(report).collect()
}
