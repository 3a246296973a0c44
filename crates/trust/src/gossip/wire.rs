//! The gossip message that carries verdicts, a UDP payload.
//!
//! ```text
//! "HW" | kind = 1 | number of reports | reports of 12 bytes each:
//!     the subject's IPv4 address (32 bits) | time of the verdict in ns (63 bits) | good (1 bit)
//! ```

use bytes::{Buf, BufMut};
use hopwatch_game::Reputation;
use hopwatch_net::{Instant, NodeId};

use crate::wire::{BadMessage, Format, read_node};

const FORMAT: Format = Format { kind: 1, record_bytes: 12 };
pub(super) const MAX_REPORTS: usize = FORMAT.most_records();

/// Someone's verdict on `subject`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Report {
    pub(crate) subject: NodeId,
    pub(crate) verdict: Reputation,
    pub(crate) at: Instant,
}

pub(super) fn emit(reports: &[Report]) -> Vec<u8> {
    FORMAT.emit(reports, |report, bytes| {
        bytes.put_slice(&report.subject.address());
        bytes.put_u64(report.at.as_nanos() << 1 | u64::from(report.verdict.is_good()));
    })
}

pub(super) fn parse(
    bytes: &[u8],
) -> Result<impl Iterator<Item = Result<Report, BadMessage>>, BadMessage> {
    Ok(FORMAT.records(bytes)?.map(|mut report| {
        let subject = read_node(&mut report)?;
        let stamp = report.get_u64();
        let verdict = Reputation::from_good(stamp & 1 == 1);
        Ok(Report { subject, verdict, at: Instant::from_nanos(stamp >> 1) })
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    const BYTES: [u8; 16] = [b'H', b'W', 1, 1, 10, 0, 0, 8, 0, 0, 0, 0, 0, 0, 2, 1];

    fn parsed(bytes: &[u8]) -> Result<Vec<Report>, BadMessage> {
        parse(bytes)?.collect()
    }

    #[test]
    fn a_report_has_these_bytes() {
        let reports = vec![Report {
            subject: NodeId(7),
            verdict: Reputation::Good,
            at: Instant::from_nanos(256),
        }];
        assert_eq!(emit(&reports), BYTES);
        assert_eq!(parsed(&BYTES), Ok(reports));
    }

    #[test]
    fn damage_is_named() {
        assert_eq!(parsed(&BYTES[..3]), Err(BadMessage::Preamble));
        assert_eq!(parsed(&BYTES[..15]), Err(BadMessage::Length));
        let mut foreign = BYTES;
        foreign[4] = 192;
        assert_eq!(parsed(&foreign), Err(BadMessage::Address));
    }
}
