//! Builds the links and the radio that a plan asks for.

use hopwatch_net::{Medium, NodeId};
use hopwatch_scenario::Plan;
use hopwatch_scenario::plan::{Links, Traffic};

/// Adds the topology's links, and then the radio.
pub(super) fn build(plan: &Plan, medium: &mut Medium) {
    // A node's links then lie together in memory.
    let mut by_sender: Vec<_> = plan.medium.link_list().iter().collect();
    by_sender.sort_by_key(|link| link.from);
    for link in by_sender {
        medium.add_link(link.from, link.to, &link.spec);
    }
    match &plan.medium.radio {
        Some(radio) if radio.spec.follows_links() => {
            medium.add_linked_radio(&radio.spec, &radio.links)
        }
        Some(radio) => medium.add_radio(&radio.spec, &radio.motions),
        None => {}
    }
}

/// Adds the links of the pairwise exchange: to the receivers, and among well-mixed players.
pub(super) fn build_for_exchange(plan: &Plan, is_well_mixed: bool, medium: &mut Medium) {
    let links = links_of(plan);
    let count = plan.names.len() as u32;
    medium.set_first_sink(NodeId(count));
    if is_well_mixed {
        let players = 0..count;
        let receivers = count..2 * count;
        medium.add_group_links(players.clone(), players.clone(), &links.between_players);
        medium.add_group_links(players.clone(), receivers.clone(), &links.standard);
        if links.standard.retries > 0 {
            medium.add_group_links(receivers, players, &links.standard);
        }
    }
    for link in &links.list {
        for (from, to) in receiver_links(plan, link.from, link.to) {
            medium.add_link(from, to, &links.standard);
        }
    }
}

/// The links of a plan that must have some.
pub(super) fn links_of(plan: &Plan) -> &Links {
    plan.medium.links.as_ref().expect("the exchange and rewiring are planned only on links")
}

/// The links by which `relay` serves the receiver of its partner `provider`. None with flows.
pub(super) fn receiver_links(
    plan: &Plan,
    relay: NodeId,
    provider: NodeId,
) -> impl Iterator<Item = (NodeId, NodeId)> + use<> {
    let receiver = NodeId(plan.names.len() as u32 + provider.0);
    let needed = match plan.traffic {
        Traffic::Exchange(_) => 1 + usize::from(links_of(plan).standard.retries > 0),
        Traffic::Flows { .. } => 0,
    };
    [(relay, receiver), (receiver, relay)].into_iter().take(needed)
}
