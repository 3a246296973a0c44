//! The stream of what really happened between the nodes.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use bytes::Bytes;

use crate::{Change, Duration, FlowId, LinkId, Loss, Miss, NodeId, PacketId, PacketInfo};

/// What a transmission is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameKind {
    Data,
    /// A routing protocol's message. On the radio, it goes before all other frames.
    Control,
    /// An application's message to its neighbours.
    Application,
    Ack,
    Rts,
    Cts,
}

/// The kind of interface that a frame leaves by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interface {
    Link,
    Radio,
}

/// One fact. Each `Sent` is matched by exactly one `Delivered`, `Lost` or `InFlight`.
#[derive(Clone, Debug, PartialEq)]
#[repr(u8)] // A plain tag is quicker to match on than one hidden in a field.
pub enum Observation {
    Sent(PacketInfo),
    /// A copy crossed a link.
    Arrived {
        packet: PacketInfo,
        hop: Hop,
    },
    /// A relay began to transmit a copy. Retries are not forwards.
    Forwarded {
        packet: PacketInfo,
        relay: NodeId,
    },
    /// A copy went no further. Others may.
    Dropped {
        packet: PacketInfo,
        loss: Loss,
        asked_by: Option<NodeId>,
    },
    /// A link gave up on a copy and told its sender. If only the acknowledgements were lost, no
    /// `Dropped` goes with it.
    SendFailed {
        flow: FlowId,
        loss: Loss,
    },
    Delivered {
        packet: PacketInfo,
        hops: u16,
    },
    /// A further copy was delivered.
    Duplicate {
        packet: PacketInfo,
    },
    /// The last copy is gone and none was delivered. `hops` is the most that any made.
    Lost {
        packet: PacketInfo,
        hops: u16,
        loss: Loss,
    },
    /// A copy was still alive when the run ended.
    InFlight {
        packet: PacketInfo,
        hops: u16,
        node: NodeId,
    },

    Transmission(Transmission),
    /// The `Transmission` just before with its link-layer header, if the network was asked to capture.
    Captured(Interface, Bytes),
    /// A frame on the radio has ended, and its addressee did not decode it.
    Missed {
        link: LinkId,
        from: NodeId,
        to: NodeId,
        kind: FrameKind,
        packet: Option<PacketId>,
        bytes: u32,
        cause: Miss,
    },
    /// At the end of a run, how a radio spent the time in which it was not idle.
    RadioTime {
        node: NodeId,
        sending: Duration,
        receiving: Duration,
        off: Duration,
    },
    /// A node has used up its energy. The `Changed` that switches it off comes next.
    BatteryEmpty {
        node: NodeId,
    },
    /// A frame of any kind found its link's queue full.
    Overflow {
        link: LinkId,
    },

    LinkAdded {
        link: LinkId,
        from: NodeId,
        to: Reach,
    },
    LinkRemoved {
        link: LinkId,
    },
    Changed(Rc<Change>),
}

/// Where a link leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Reach {
    One(NodeId),
    /// Any node of the group that starts with this one.
    GroupFrom(NodeId),
}

/// One link of a packet's journey.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hop {
    pub from: NodeId,
    pub to: NodeId,
    /// Counted from 1.
    pub number: u16,
    /// From reaching `from` to reaching `to`, with queueing and retries.
    pub took: Duration,
    /// The part of `took` before the first attempt began.
    pub queued: Duration,
    /// The part of `took` from the start of the first attempt to that of the one that arrived.
    pub retried: Duration,
    /// Who gave the packet to `from`. On the first hop, that is the source itself.
    pub asked_by: NodeId,
}

/// The start of one frame on the medium.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transmission {
    pub link: LinkId,
    pub from: NodeId,
    pub to: NodeId,
    pub kind: FrameKind,
    pub packet: Option<PacketId>,
    /// What the results call a control message. It is empty for other frames.
    pub label: &'static str,
    pub bytes: u32,
    /// The part of `bytes` that came from the layer above.
    pub content_bytes: u32,
    pub airtime: Duration,
    /// 0 for the first try.
    pub attempt: u8,
    /// A link knows this from the start. On the radio, a `Missed` follows instead.
    pub lost: bool,
    /// The long-run loss that the link is set to, for a frame of this size.
    pub configured_loss: f64,
}

/// Observations of the current instant that no observer has seen yet.
#[derive(Clone, Default)]
pub struct Log(Rc<Pending>);

#[derive(Default)]
struct Pending {
    observations: RefCell<Vec<Observation>>,
    capturing: Cell<bool>,
    closing: Cell<bool>,
    abandoned: Cell<bool>,
    node_being_wiped: Cell<Option<NodeId>>,
}

impl Log {
    #[inline]
    pub fn push(&self, observation: Observation) {
        self.0.observations.borrow_mut().push(observation);
    }

    /// How many observations are waiting.
    #[inline]
    pub fn waiting(&self) -> usize {
        self.0.observations.borrow().len()
    }

    /// Takes the newest observation back.
    pub fn pop(&self) -> Option<Observation> {
        self.0.observations.borrow_mut().pop()
    }

    /// Builds the observation in place. `push` copies it from the stack, which stalls the CPU.
    #[inline(always)]
    pub(crate) fn push_with(&self, observation: impl FnOnce() -> Observation) {
        self.0.observations.borrow_mut().extend(std::iter::once_with(observation));
    }

    /// Logs the start of a frame. `bytes` is called only for a capture.
    #[inline(always)]
    pub(crate) fn transmit(
        &self,
        transmission: Transmission,
        interface: Interface,
        bytes: impl FnOnce() -> Bytes,
    ) {
        self.push_with(|| Observation::Transmission(transmission));
        if self.0.capturing.get() {
            self.push(Observation::Captured(interface, bytes()));
        }
    }

    /// Moves the waiting observations into `empty`, whose storage the log uses from now on.
    #[inline]
    pub fn swap(&self, empty: &mut Vec<Observation>) {
        std::mem::swap(empty, &mut self.0.observations.borrow_mut());
    }

    /// Follows each [`Observation::Transmission`] with the frame's bytes.
    pub fn capture(&self) {
        self.0.capturing.set(true);
    }

    /// Runs `wipe`. Each packet that it lets go of is logged as lost because `node` is down.
    pub fn wiping(&self, node: NodeId, wipe: impl FnOnce()) {
        self.0.node_being_wiped.set(Some(node));
        wipe();
        self.0.node_being_wiped.set(None);
    }

    #[inline]
    pub(crate) fn node_being_wiped(&self) -> Option<NodeId> {
        self.0.node_being_wiped.get()
    }

    /// From now on, a packet that disappears was in flight.
    pub fn close(&self) {
        self.0.closing.set(true);
    }

    pub(crate) fn is_closing(&self) -> bool {
        self.0.closing.get()
    }

    /// Nobody will read the log again, so the packets that are left need no fate. A run that has
    /// met its limit holds millions, and has no memory to spare.
    pub fn abandon(&self) {
        self.0.abandoned.set(true);
    }

    pub(crate) fn is_abandoned(&self) -> bool {
        self.0.abandoned.get()
    }
}
