//! Coverage by a list of links: each says that one node hears another, and with what loss.
//!
//! A list says nothing of power, so all signals are equally strong, as on the disk.

use super::{Emission, Listener};
use crate::hosts::Hosts;
use crate::loss::LossProcess;
use crate::radio::propagation::FULL_POWER;
use crate::{Edge, LossSpec, Miss, NodeId, Seed};

/// Says that `to` hears the frames of `from`. The way back is a link of its own.
#[derive(Clone, Debug, PartialEq)]
pub struct RadioLink {
    pub from: NodeId,
    pub to: NodeId,
    pub loss: LossSpec,
}

pub(crate) struct Linked {
    /// By sender: the nodes that hear it, sorted.
    neighbours: Vec<Vec<Neighbour>>,
}

/// The far end of one direction of a link.
struct Neighbour {
    node: NodeId,
    is_up: bool,
    loss: LossProcess,
}

impl Neighbour {
    fn hears(&self, hosts: &Hosts, from: NodeId) -> bool {
        self.is_up && hosts.obstacle(from, self.node).is_none()
    }
}

impl Linked {
    pub(crate) fn new(nodes: usize, links: &[RadioLink], seed: Seed) -> Self {
        let mut neighbours: Vec<Vec<Neighbour>> = (0..nodes).map(|_| Vec::new()).collect();
        for RadioLink { from, to, loss } in links {
            let owner = u64::from(from.0) << 32 | u64::from(to.0);
            let loss = LossProcess::new(loss, seed.stream("radio link loss", owner));
            neighbours[from.index()].push(Neighbour { node: *to, is_up: true, loss });
        }
        for list in &mut neighbours {
            list.sort_by_key(|neighbour| neighbour.node);
        }
        Self { neighbours }
    }

    /// Visits the far end of each of the sender's links that is up. Each link decides the fate of
    /// every frame, whoever it is for, so a burst of losses also strikes what is only overheard.
    #[inline]
    pub(super) fn for_each_listener(
        &mut self,
        hosts: &Hosts,
        Emission { from, bytes, now, .. }: Emission,
        mut visit: impl FnMut(Listener),
    ) {
        for neighbour in &mut self.neighbours[from.index()] {
            if neighbour.hears(hosts, from) {
                visit(Listener {
                    node: neighbour.node,
                    power: FULL_POWER,
                    mean_power: FULL_POWER,
                    lost_to: neighbour.loss.loses(bytes, now).then_some(Miss::Fading),
                });
            }
        }
    }

    /// The mean loss towards the addressee of a unicast. With no link that is up, all is lost.
    pub(super) fn configured_loss(&self, emission: Emission) -> Option<f64> {
        let Emission { from, to, bytes, .. } = emission;
        if to == NodeId::BROADCAST {
            return None;
        }
        let neighbour = self.find(from, to).map(|at| &self.neighbours[from.index()][at]);
        let working = neighbour.filter(|neighbour| neighbour.is_up);
        Some(working.map_or(1.0, |neighbour| neighbour.loss.mean(bytes)))
    }

    /// Every direction that can carry a frame now, with the share of frames of this size that it delivers.
    pub(in crate::radio) fn edges(&self, hosts: &Hosts, bytes: u32) -> Vec<Edge> {
        let mut edges = Vec::new();
        for (from, neighbours) in (0..).map(NodeId).zip(&self.neighbours) {
            for neighbour in neighbours.iter().filter(|neighbour| neighbour.hears(hosts, from)) {
                let delivery = 1.0 - neighbour.loss.mean(bytes);
                edges.push(Edge { from, to: neighbour.node, delivery });
            }
        }
        edges
    }

    /// Takes one direction down or brings it up, if the radio has it.
    pub(in crate::radio) fn switch(&mut self, from: NodeId, to: NodeId, is_up: bool) {
        if let Some(at) = self.find(from, to) {
            self.neighbours[from.index()][at].is_up = is_up;
        }
    }

    /// Gives one direction a new loss, if the radio has it.
    pub(in crate::radio) fn set_loss(&mut self, from: NodeId, to: NodeId, loss: &LossSpec) {
        if let Some(at) = self.find(from, to) {
            self.neighbours[from.index()][at].loss.set_model(loss);
        }
    }

    pub(in crate::radio) fn set_every_loss(&mut self, loss: &LossSpec) {
        for neighbour in self.neighbours.iter_mut().flatten() {
            neighbour.loss.set_model(loss);
        }
    }

    /// The position of `to` among the neighbours of `from`.
    fn find(&self, from: NodeId, to: NodeId) -> Option<usize> {
        self.neighbours[from.index()].binary_search_by_key(&to, |neighbour| neighbour.node).ok()
    }
}
