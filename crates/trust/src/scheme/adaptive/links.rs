//! The quality of a node's links, measured by numbered beacons as ETX does.
//!
//! On a link, a witness that has only one relay could not otherwise tell a gray hole from loss.
//!
//! ```text
//! "HW" | kind = 5 | number of records | records of 6 bytes each:
//!     first the sender's IPv4 address | the beacon's number (16 bits)
//!     then a neighbour's address | the share of its beacons that came, out of 65,535
//! ```

use std::collections::BTreeMap;

use bytes::{Buf, BufMut};
use hopwatch_net::NodeId;

use crate::scheme::graded::Neighbour;
use crate::wire::{BadMessage, Format, read_node};

const FORMAT: Format = Format { kind: 5, record_bytes: 6 };
/// How many of a neighbour's latest beacons are counted.
const HISTORY: u32 = u64::BITS;
/// Turns wander, so a beacon is overdue only after this many of the holder's own.
const TURNS_OF_GRACE: u32 = 2;

pub(super) struct Links {
    awaits_two_hop_acks: bool,
    beacons_sent: u16,
    neighbours: BTreeMap<NodeId, Link>,
}

/// What the beacons say of the link to one neighbour.
#[derive(Clone, Copy)]
pub(super) struct Measurement {
    /// The chance that loss hides a packet which the neighbour would forward.
    pub(super) miss_rate: f64,
    pub(super) beacons: f64,
}

struct Link {
    last_number: u16,
    /// A bit for each of the neighbour's latest beacons, which is set if it came.
    heard: u64,
    /// How many of those bits are in use.
    beacons: u32,
    /// The chance that a packet for which the holder waits has reached the neighbour, if it is known.
    outward_delivery: Option<f64>,
    /// The holder's turns since the last beacon came.
    silent_turns: u32,
}

impl Link {
    /// How many beacons were due of late, and the share of them that came.
    fn inward_delivery(&self) -> (f64, f64) {
        let due = f64::from(self.beacons + self.silent_turns.saturating_sub(TURNS_OF_GRACE));
        (due, f64::from(self.heard.count_ones()) / due)
    }
}

impl Links {
    pub(super) fn new(awaits_two_hop_acks: bool) -> Self {
        Self { awaits_two_hop_acks, beacons_sent: 0, neighbours: BTreeMap::new() }
    }

    /// Whether a message is a beacon, and not a batch of reports.
    pub(super) fn is_beacon(message: &[u8]) -> bool {
        FORMAT.is_kind_of(message)
    }

    /// The beacon for one of the holder's turns.
    pub(super) fn next_beacon(&mut self, holder: NodeId) -> Vec<u8> {
        self.beacons_sent = self.beacons_sent.wrapping_add(1);
        self.neighbours.retain(|_, link| {
            link.silent_turns += 1;
            link.silent_turns < HISTORY
        });
        let mut records = vec![(holder, self.beacons_sent)];
        for (&neighbour, link) in self.neighbours.iter().take(FORMAT.most_records() - 1) {
            let (_, delivery) = link.inward_delivery();
            records.push((neighbour, (delivery * f64::from(u16::MAX)) as u16));
        }
        FORMAT.emit(&records, |(node, number), bytes| {
            bytes.put_slice(&node.address());
            bytes.put_u16(*number);
        })
    }

    pub(super) fn hear(
        &mut self,
        holder: NodeId,
        neighbour: Neighbour,
        beacon: &[u8],
    ) -> Result<(), BadMessage> {
        let read = |mut record: &[u8]| Ok((read_node(&mut record)?, record.get_u16()));
        let records: Vec<(NodeId, u16)> =
            FORMAT.records(beacon)?.map(read).collect::<Result<_, _>>()?;
        let [(_, number), deliveries @ ..] = &records[..] else { return Err(BadMessage::Length) };
        let stranger =
            Link { last_number: 0, heard: 0, beacons: 0, outward_delivery: None, silent_turns: 0 };
        let link = self.neighbours.entry(neighbour.id).or_insert(stranger);
        let gap = u32::from(number.wrapping_sub(link.last_number));
        if (1..HISTORY).contains(&gap) {
            link.heard = link.heard << gap | 1;
            link.beacons = (link.beacons + gap).min(HISTORY);
        } else {
            // The neighbour has rebooted, or has been away for long.
            link.heard = 1;
            link.beacons = 1;
        }
        link.last_number = *number;
        link.silent_turns = 0;
        let own = deliveries.iter().find(|(node, _)| *node == holder);
        let outward = own.map(|&(_, share)| f64::from(share) / f64::from(u16::MAX));
        // With acknowledgements, a witness waits only for packets that got there.
        link.outward_delivery = if neighbour.loses_silently { outward } else { Some(1.0) };
        Ok(())
    }

    /// `None` if no beacon has come from `neighbour` of late.
    pub(super) fn to(&self, neighbour: NodeId) -> Option<Measurement> {
        let link = self.neighbours.get(&neighbour)?;
        let (beacons, inward) = link.inward_delivery();
        let outward = link.outward_delivery.unwrap_or(inward);
        let round_trip = inward * outward;
        // A two-hop acknowledgement also needs the relay's next link, which is taken to be as good.
        let delivery = if self.awaits_two_hop_acks { round_trip * round_trip } else { round_trip };
        Some(Measurement { miss_rate: 1.0 - delivery, beacons })
    }
}
