//! `[[event]]`: changes at set times.

use hopwatch_net::{Change, Instant, LossSpec, NodeId};
use hopwatch_trust::Behaviour;
use rustc_hash::FxHashSet;

use super::behaviours;
use super::context::Context;
use super::loss;
use crate::format::{Event, EventAction, Scenario};
use crate::plan::{Action, Medium};
use hopwatch_settings::required;
use hopwatch_settings::{Checked, Problem};

struct Reader<'a, 'cx> {
    cx: &'a mut Context<'cx>,
    links: FxHashSet<(NodeId, NodeId)>,
    behaviours: &'a [Behaviour],
    has_exchange: bool,
    has_placed_radio: bool,
}

/// Everything that happens at a set time, in order.
///
/// The `schedule` is a trace's. At one instant, it comes before the scenario's own events.
pub(super) fn resolve(
    cx: &mut Context,
    scenario: &mut Scenario,
    medium: &Medium,
    behaviours: &[Behaviour],
    schedule: Vec<(Instant, Change)>,
) -> Checked<Vec<(Instant, Action)>> {
    let has_exchange = scenario.game.as_ref().is_some_and(|game| game.exchange.is_some());
    let needs_links = scenario.event.iter().any(|event| event.link.is_some());
    let links = if needs_links { medium.directions().collect() } else { FxHashSet::default() };
    let has_placed_radio = medium.placed_radio().is_some();
    let mut reader = Reader { cx, links, behaviours, has_exchange, has_placed_radio };
    warn_of_idle_events(reader.cx, scenario, !schedule.is_empty());
    let mut actions: Vec<_> =
        schedule.into_iter().map(|(at, change)| (at, Action::Network(change))).collect();
    for (position, event) in scenario.event.iter_mut().enumerate() {
        let key = format!("event.{position}");
        if event.at.0 >= reader.cx.duration {
            let message = format!("`{key}` has no effect: the run ends at {}", reader.cx.duration);
            reader.cx.warn(
                &format!("{key}.at"),
                message,
                "make it earlier, or lengthen `duration`",
            );
        }
        reader.warn_of_unused_keys(&key, event);
        actions.extend(
            reader.actions(&key, event)?.into_iter().map(|action| (event.at.instant(), action)),
        );
    }
    actions.sort_by_key(|&(at, _)| at);
    Ok(actions)
}

/// Warns of events that can change nothing, or whose link may have moved.
fn warn_of_idle_events(cx: &mut Context, scenario: &Scenario, has_schedule: bool) {
    let mut first = std::collections::BTreeMap::new();
    for event in &scenario.event {
        first
            .entry(event.action as u8)
            .and_modify(|at| *at = event.at.min(*at))
            .or_insert(event.at);
    }
    for (position, event) in scenario.event.iter().enumerate() {
        let key = format!("event.{position}.action");
        let undoes = match event.action {
            EventAction::LinkUp | EventAction::NodeUp if has_schedule => None,
            EventAction::LinkUp => Some(EventAction::LinkDown),
            EventAction::NodeUp => Some(EventAction::NodeDown),
            EventAction::Repair => Some(EventAction::Partition),
            _ => None,
        };
        if undoes.is_some_and(|action| first.get(&(action as u8)).is_none_or(|&at| at > event.at)) {
            cx.warn(
                &key,
                "this has no effect: no earlier event does what it undoes",
                "everything starts up and connected",
            );
        }
        if event.action == EventAction::Partition
            && event.nodes.as_ref().is_some_and(|nodes| nodes.len() >= cx.nodes.names.len())
        {
            cx.warn(
                &key,
                "this has no effect: it leaves no node on the other side",
                "list the nodes of one side only",
            );
        }
        if event.link.is_some() && scenario.rewiring.is_some() {
            let message = "rewiring may move this link, before the event or after it, and a moved link is as new";
            cx.warn(
                &format!("event.{position}.link"),
                message,
                "act on nodes instead, or use `partition`",
            );
        }
    }
}

impl Reader<'_, '_> {
    fn warn_of_unused_keys(&mut self, key: &str, event: &mut Event) {
        use EventAction::{LinkDown, LinkUp, NodeDown, NodeUp, Partition, SetBehaviour, SetLoss};
        keep_only_for! { self.cx, key, event, event.action, "with this action";
            link: LinkDown | LinkUp | SetLoss,
            node: NodeDown | NodeUp | Partition | SetBehaviour,
            nodes: NodeDown | NodeUp | Partition | SetBehaviour,
            lose_state: NodeDown,
            loss: SetLoss,
            behaviour: SetBehaviour,
        }
        if event.link.is_none() {
            self.cx.unused(&format!("{key}.directed"), &mut event.directed, "without `link`");
        }
    }

    /// What one event does.
    fn actions(&mut self, key: &str, event: &mut Event) -> Checked<Vec<Action>> {
        let up = matches!(event.action, EventAction::LinkUp | EventAction::NodeUp);
        let changes = match event.action {
            EventAction::LinkDown | EventAction::LinkUp => self
                .directions(key, event)?
                .into_iter()
                .map(|(from, to)| Change::Link { from, to, up })
                .collect(),
            EventAction::NodeDown if event.lose_state == Some(true) => {
                let crash =
                    |node| [Action::Network(Change::Node { node, up }), Action::LoseState(node)];
                return Ok(self.nodes(key, event)?.into_iter().flat_map(crash).collect());
            }
            EventAction::NodeDown | EventAction::NodeUp => {
                self.nodes(key, event)?.into_iter().map(|node| Change::Node { node, up }).collect()
            }
            EventAction::Partition => {
                vec![Change::Partition(self.with_receivers(self.nodes(key, event)?))]
            }
            EventAction::Repair => vec![Change::Repair],
            EventAction::SetLoss => self.set_loss(key, event)?,
            EventAction::SetBehaviour => {
                let behaviour_key = format!("{key}.behaviour");
                let name = required(&behaviour_key, &event.behaviour, "behaviour = \"DD\"")?;
                let behaviour = behaviours::find(self.cx, &behaviour_key, &name, self.behaviours)?;
                return Ok(self
                    .nodes(key, event)?
                    .into_iter()
                    .map(|node| Action::Behaviour { node, behaviour })
                    .collect());
            }
        };
        Ok(changes.into_iter().map(Action::Network).collect())
    }

    /// Changes a loss. With no `link`, it reaches the links that `link.loss` is meant for, whatever their own loss.
    fn set_loss(&mut self, key: &str, event: &mut Event) -> Checked<Vec<Change>> {
        let loss_key = format!("{key}.loss");
        let written = required(&loss_key, &event.loss, "loss = 0.5")?;
        let loss = loss::resolve(self.cx, &loss_key, event.loss.insert(written))?;
        let reaches_radio = self.has_placed_radio && event.link.is_none();
        if reaches_radio && !matches!(loss, LossSpec::Independent(_)) {
            return Err(Problem::new(
                &loss_key,
                "a radio's loss is a plain probability",
                "write it as in loss = 0.1",
            ));
        }
        if event.link.is_some() {
            let directions = self.directions(key, event)?.into_iter();
            return Ok(directions
                .map(|(from, to)| Change::LinkLoss { from, to, loss: loss.clone() })
                .collect());
        }
        let players = self.cx.nodes.names.len() as u32;
        Ok(vec![Change::LossInto {
            nodes: if self.has_exchange { players..2 * players } else { 0..players },
            loss,
        }])
    }

    /// In the pairwise exchange, a player's receiver stays on its side of a partition.
    fn with_receivers(&self, mut group: Vec<NodeId>) -> Vec<NodeId> {
        if self.has_exchange {
            let players = self.cx.nodes.names.len() as u32;
            group.extend(group.clone().into_iter().map(|player| NodeId(players + player.0)));
        }
        group
    }

    /// The directions of the link that an event names.
    fn directions(&self, key: &str, event: &Event) -> Checked<Vec<(NodeId, NodeId)>> {
        let key = format!("{key}.link");
        let [a, b] = &required(&key, &event.link, "link = [0, 1]")?[..] else {
            return Err(Problem::new(&key, "a link has two ends", "write it as in link = [0, 1]"));
        };
        let a = self.cx.node(&format!("{key}.0"), a)?;
        let b = self.cx.node(&format!("{key}.1"), b)?;
        let wanted = if event.directed == Some(true) { vec![(a, b)] } else { vec![(a, b), (b, a)] };
        let directions: Vec<_> =
            wanted.into_iter().filter(|direction| self.links.contains(direction)).collect();
        if !directions.is_empty() {
            return Ok(directions);
        }
        let mut neighbours: Vec<NodeId> =
            self.links.iter().filter(|link| link.0 == a).map(|link| link.1).collect();
        neighbours.sort_unstable();
        let neighbours: Vec<&str> =
            neighbours.into_iter().take(20).map(|node| self.cx.name(node)).collect();
        let a = self.cx.name(a);
        let b = self.cx.name(b);
        let help = match &neighbours[..] {
            [] => format!("`{a}` has no fixed links; use `node-down` or `partition`"),
            _ => format!("`{a}` has links to {}", neighbours.join(", ")),
        };
        Err(Problem::new(&key, format!("there is no link from `{a}` to `{b}`"), help))
    }

    /// The nodes that an event names, of which there must be at least one.
    fn nodes(&self, key: &str, event: &Event) -> Checked<Vec<NodeId>> {
        let one = event.node.iter().map(|id| self.cx.node(&format!("{key}.node"), id));
        let many = event
            .nodes
            .iter()
            .flatten()
            .enumerate()
            .map(|(at, id)| self.cx.node(&format!("{key}.nodes.{at}"), id));
        let nodes: Vec<NodeId> = one.chain(many).collect::<Checked<_>>()?;
        required(
            &format!("{key}.nodes"),
            &Some(nodes).filter(|nodes| !nodes.is_empty()),
            "node = 2, or nodes = [2, 3]",
        )
    }
}
