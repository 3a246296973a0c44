//! What the recorder must know of a scenario before the run starts.

use hopwatch_game::Stakes;
use hopwatch_net::{Duration, Instant, NodeId, Reach};

use crate::NodeName;
use crate::summary::Expectation;

#[derive(Clone, Copy, Debug)]
pub struct FlowSetup {
    pub from: NodeId,
    pub to: NodeId,
    pub start: Instant,
    pub stop: Instant,
    /// Its goodput is then what the destination's application reads, and not what packets bring.
    pub is_tcp: bool,
    /// Whether the destination sends acknowledgements or answers.
    pub is_answered: bool,
    /// The pace of its pings, if it is a flow of pings.
    pub pings_per_s: Option<f64>,
    /// Whether its packets come from a real program or a user's application.
    pub is_external: bool,
    pub transfer: Option<TransferSetup>,
}

#[derive(Clone, Copy, Debug)]
pub struct TransferSetup {
    pub bytes: u64,
    /// The packets that the bytes take, if none is sent twice.
    pub packets: u64,
}

#[derive(Clone, Debug)]
pub struct Setup {
    pub seed: u64,
    /// The nodes of the topology. Nodes beyond these are their receivers in the pairwise exchange.
    pub names: Vec<String>,
    pub behaviours: Vec<String>,
    /// By behaviour: whether it is FF or FD and nothing more.
    pub honest_behaviours: Vec<bool>,
    /// The ends of wormholes, which are not honest whatever their behaviour. Sorted.
    pub wormhole_ends: Vec<NodeId>,
    pub flows: Vec<FlowSetup>,
    pub warmup: Instant,
    /// The length of a row of the timeline.
    pub interval: Duration,
    pub stakes: Option<Stakes>,
    /// With a radio: what a node draws while sending, receiving and idle.
    pub radio_watts: Option<[f64; 3]>,
    /// The energy that each node starts with, if it is limited.
    pub battery_joules: Option<f64>,
    /// How many directed links the scenario starts with.
    pub fixed_links: usize,
    /// Whether listed links say who hears whom on the radio, so that each has a configured loss.
    pub has_radio_links: bool,
    pub has_watchdog: bool,
    pub has_rewiring: bool,
    pub expectations: Vec<Expectation>,
}

impl Setup {
    /// Whether `node` is honest while it has this behaviour.
    pub fn is_honest(&self, node: NodeId, behaviour: u8) -> bool {
        self.honest_behaviours[usize::from(behaviour)]
            && self.wormhole_ends.binary_search(&node).is_err()
    }

    pub(crate) fn name_of_reach(&self, reach: Reach) -> NodeName {
        match reach {
            Reach::One(node) => self.name(node),
            Reach::GroupFrom(first) if first.index() < self.names.len() => {
                NodeName("any partner".to_owned())
            }
            Reach::GroupFrom(_) => NodeName("any receiver".to_owned()),
        }
    }

    pub fn name(&self, node: NodeId) -> NodeName {
        let players = self.names.len();
        NodeName(match self.names.get(node.index()) {
            Some(name) => name.clone(),
            None if node == NodeId::BROADCAST => "*".to_owned(),
            None if self.flows.is_empty() && node.index() < 2 * players => {
                format!("receiver of {}", self.names[node.index() - players])
            }
            // A message can name a node that does not exist.
            None => std::net::Ipv4Addr::from(node.address()).to_string(),
        })
    }
}
