//! The DOT that routing daemons write, in which an edge's label is its metric.

use std::net::IpAddr;

use super::parser::{Drawing, Edge};
use crate::Notes;
use crate::graph::quality::{etx_loss, inverse_tq_loss};
use hopwatch_settings::units::Probability;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Daemon {
    /// olsrd's dot_draw plug-in, whose labels are ETX.
    Olsrd,
    /// batadv-vis, whose labels are 255 / TQ, and which draws a node as a cluster of interfaces.
    Batadv,
}

fn label(edge: &Edge) -> &str {
    edge.attributes.get("label").unwrap_or_default().trim()
}

/// Returns whether an edge leads to a client or an announced network, and not to a router.
pub(super) fn leads_to_client(edge: &Edge) -> bool {
    matches!(label(edge), "TT" | "HNA")
}

/// Returns the metric in an edge's label. Both daemons write decimals, or a word for infinity.
fn metric(edge: &Edge) -> Option<f64> {
    match label(edge) {
        "INFINITE" | "inf" => Some(f64::INFINITY),
        label if label.contains('.') => label.parse().ok(),
        _ => None,
    }
}

fn is_mac_address(name: &str) -> bool {
    let is_byte = |part: &str| part.len() == 2 && u8::from_str_radix(part, 16).is_ok();
    name.len() == 17 && name.split(':').all(is_byte)
}

impl Daemon {
    /// Guesses which daemon wrote a graph, if any did. Nothing in the file says so outright.
    pub(super) fn guess(drawing: &Drawing) -> Option<Self> {
        let links = || drawing.edges.iter().filter(|edge| !leads_to_client(edge));
        if !drawing.is_directed
            || drawing.edges.is_empty()
            || links().any(|edge| metric(edge).is_none())
        {
            return None;
        }
        let names = || drawing.nodes.keys();
        let has_label = |wanted| drawing.edges.iter().any(|edge| label(edge) == wanted);
        let has_interfaces = drawing.clusters.iter().any(|(name, members)| {
            drawing.nodes.get_index_of(name).is_some_and(|node| members.contains(&node))
        });
        let could_be_etx = links().all(|edge| metric(edge) >= Some(1.0));
        let has_three_decimals = links().all(|edge| {
            label(edge).split_once('.').is_none_or(|(_, decimals)| decimals.len() == 3)
        });
        let has_addresses = names().any(|name| name.parse::<IpAddr>().is_ok());
        if has_label("TT")
            || (could_be_etx && (has_interfaces || names().any(|name| is_mac_address(name))))
        {
            Some(Self::Batadv)
        } else if has_label("HNA")
            || (could_be_etx && (drawing.name == "topology" || has_addresses || has_three_decimals))
        {
            Some(Self::Olsrd)
        } else {
            None
        }
    }

    /// Returns the warning that owns up to the guess.
    pub(super) fn warning(self) -> &'static str {
        match self {
            Self::Olsrd => {
                "this looks like olsrd's DOT, so a label is read as ETX: each direction delivers 1 / √label"
            }
            Self::Batadv => {
                "this looks like batadv-vis's DOT, so a direction delivers 1 / label, and a cluster is one node"
            }
        }
    }

    /// Returns the loss that an edge's label stands for.
    pub(super) fn loss(self, edge: &Edge, notes: &mut Notes) -> Option<Probability> {
        match self {
            Self::Olsrd => etx_loss(metric(edge)?, edge.line, notes),
            Self::Batadv => inverse_tq_loss(metric(edge)?, edge.line, notes),
        }
    }
}
