//! What one witness says of one relay, and the gossip message that carries such reports.
//!
//! ```text
//! "HW" | kind = 3 | number of reports | reports of 129 bytes each:
//!     hops so far (8 bits) | the reporter's IPv4 address | the subject's | time of the report
//!     | time at which it was last seen relaying | silence: weight, start, end | loss: weight, start, end
//!     | signature (64 bytes)
//! ```
//!
//! A time is 64 bits of nanoseconds, with all ones for never. A weight is a 32-bit float. The
//! signature takes its airtime, but is not computed.

use bytes::{Buf, BufMut};
use hopwatch_net::{Instant, NodeId};

use crate::wire::{BadMessage, Format, read_amount, read_node};

const SIGNATURE_BYTES: usize = 64;
const FORMAT: Format = Format { kind: 3, record_bytes: 65 + SIGNATURE_BYTES };
pub(super) const MAX_REPORTS: usize = FORMAT.most_records();

/// All that one witness knows of one relay at first hand.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Rating {
    /// When it last saw the relay pass on anybody's packet.
    pub(super) relayed_at: Option<Instant>,
    /// The evidence that the relay forwards nothing.
    pub(super) silence: Accusation,
    /// The evidence that it forwards some packets and drops others.
    pub(super) loss: Accusation,
}

impl Rating {
    /// The weight of the heavier accusation.
    pub(super) fn heaviest(&self) -> f64 {
        self.silence.weight.max(self.loss.weight)
    }
}

/// The evidence for one kind of misbehaviour.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Accusation {
    /// The natural logarithm of how much likelier it is if the relay misbehaves than if it is honest.
    pub(super) weight: f64,
    /// When the first and the last packet behind it were given to the relay.
    pub(super) since: Instant,
    pub(super) until: Instant,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Report {
    pub(super) hops: u8,
    pub(super) reporter: NodeId,
    pub(super) subject: NodeId,
    pub(super) at: Instant,
    pub(super) rating: Rating,
}

pub(super) fn emit(reports: &[Report]) -> Vec<u8> {
    FORMAT.emit(reports, |report, bytes| {
        let Rating { relayed_at, silence, loss } = report.rating;
        bytes.put_u8(report.hops);
        bytes.put_slice(&report.reporter.address());
        bytes.put_slice(&report.subject.address());
        bytes.put_u64(report.at.as_nanos());
        bytes.put_u64(relayed_at.unwrap_or(Instant::NEVER).as_nanos());
        for accusation in [silence, loss] {
            bytes.put_f32(accusation.weight.max(0.0) as f32);
            bytes.put_u64(accusation.since.as_nanos());
            bytes.put_u64(accusation.until.as_nanos());
        }
        bytes.put_bytes(0, SIGNATURE_BYTES);
    })
}

/// Reads the reports of a message that has come at `now`. None may speak of a later time.
pub(super) fn parse(message: &[u8], now: Instant) -> Result<Vec<Report>, BadMessage> {
    let read_time = |record: &mut &[u8]| match Instant::from_nanos(record.get_u64()) {
        Instant::NEVER => Ok(None),
        time if time <= now => Ok(Some(time)),
        _ => Err(BadMessage::Number),
    };
    let read_charge = |record: &mut &[u8]| {
        let weight = read_amount(record)?;
        let since = read_time(record)?.ok_or(BadMessage::Number)?;
        let until = read_time(record)?.ok_or(BadMessage::Number)?;
        Ok(Accusation { weight, since, until })
    };
    let read_report = |mut record: &[u8]| {
        let hops = record.get_u8();
        let reporter = read_node(&mut record)?;
        let subject = read_node(&mut record)?;
        let at = read_time(&mut record)?.ok_or(BadMessage::Number)?;
        let relayed_at = read_time(&mut record)?;
        let silence = read_charge(&mut record)?;
        let loss = read_charge(&mut record)?;
        Ok(Report { hops, reporter, subject, at, rating: Rating { relayed_at, silence, loss } })
    };
    FORMAT.records(message)?.map(read_report).collect()
}
