//! Pairs of nodes that have both a radio link and a wire.
//!
//! A graph keeps one link for each direction. A shared channel also needs the best link of the
//! other medium, since nodes that have a cable between them still hear each other.

use std::collections::BTreeMap;

use super::{Direction, LinkAttributes, Reason, is_better};

/// The best of the links that lost to one of the other medium, by their ends and whether they are wired.
#[derive(Default)]
pub(super) struct Displaced(BTreeMap<(u32, u32, bool), (Reason, LinkAttributes)>);

impl Displaced {
    pub(super) fn add(&mut self, from: u32, to: u32, reason: Reason, link: LinkAttributes) {
        let key = (from, to, link.is_wired);
        let is_best = self.0.get(&key).is_none_or(|(known_reason, known)| {
            reason > *known_reason || (reason == *known_reason && is_better(&link, Some(known)))
        });
        if is_best {
            self.0.insert(key, (reason, link));
        }
    }

    /// Forgets the reverses of directed links, for a graph whose directions count.
    pub(super) fn remove_reverses(&mut self) {
        self.0.retain(|_, (reason, _)| *reason != Reason::ReverseOfDirected);
    }

    /// For each of the `kept` links that has one, the best link of the other medium.
    pub(super) fn beside(&mut self, kept: &[Direction]) -> Vec<Direction> {
        let other = |&Direction { from, to, ref own }: &Direction| {
            let is_wired = own.as_ref().is_some_and(|own| own.is_wired);
            let (_, link) = self.0.remove(&(from, to, !is_wired))?;
            Some(Direction { from, to, own: Some(Box::new(link)) })
        };
        kept.iter().filter_map(other).collect()
    }
}
