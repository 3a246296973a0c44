//! A topology, whichever way it was given.

use hopwatch_import::{FlowRecord, LinkAttributes, Projection};
use hopwatch_net::{BitRate, CapacityTrace, Change, Instant, LossSpec, Motion, Point};
use hopwatch_settings::units::Time;
use hopwatch_settings::{Checked, Problem};

/// One direction of a link, with whatever it says in place of `[link]`.
pub(super) struct Direction {
    pub(super) from: u32,
    pub(super) to: u32,
    pub(super) own: Option<Box<Overrides>>,
}

/// One link's own values.
#[derive(Clone, Default)]
pub(super) struct Overrides {
    pub(super) rate: Option<BitRate>,
    pub(super) capacity: Option<CapacityTrace>,
    pub(super) delay: Option<Time>,
    pub(super) jitter: Option<Time>,
    pub(super) queue: Option<u32>,
    pub(super) retries: Option<u8>,
    pub(super) loss: Option<LossSpec>,
    /// It stays a link beside a radio that follows the others.
    pub(super) is_wired: bool,
}

impl Direction {
    pub(super) fn is_wired(&self) -> bool {
        self.own.as_ref().is_some_and(|own| own.is_wired)
    }
}

impl From<hopwatch_import::Direction> for Direction {
    fn from(hopwatch_import::Direction { from, to, own }: hopwatch_import::Direction) -> Self {
        let own = own.map(|attributes| {
            let LinkAttributes { rate, delay, jitter, loss, is_wired } = *attributes;
            let loss = loss.map(|loss| LossSpec::Independent(loss.0));
            Box::new(Overrides { rate, delay, jitter, loss, is_wired, ..Overrides::default() })
        });
        Self { from, to, own }
    }
}

#[derive(Default)]
pub(super) struct Shape {
    /// How the nodes move, if they share a radio.
    pub(super) motions: Option<Vec<Motion>>,
    /// How degrees became the metres of `motions`, if they did.
    pub(super) projection: Option<Projection>,
    pub(super) links: Vec<Direction>,
    pub(super) layout: Option<Vec<Point>>,
    /// How many nodes a graph file places. A radio needs all of them placed.
    pub(super) placed_in_file: usize,
    /// What a trace does to its links or its nodes, by time.
    pub(super) schedule: Vec<(Instant, Change)>,
    /// The messages that a contact trace lists.
    pub(super) messages: Vec<FlowRecord>,
    pub(super) well_mixed: bool,
    /// The key of a link that has no reverse.
    pub(super) one_way: Option<String>,
}

impl Shape {
    /// Fails if `what` needs every link to work both ways and one does not.
    pub(super) fn require_two_way(&self, what: &str) -> Checked<()> {
        let problem = |key| {
            Problem::new(
                key,
                format!("{what} needs every link in both directions"),
                "add the reverse link",
            )
        };
        self.one_way.as_deref().map(problem).map_or(Ok(()), Err)
    }
}
