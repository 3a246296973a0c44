//! The graph of who plays with whom, and how its links move.

use rand::{Rng, RngExt};
use rustc_hash::FxHashSet;

/// A simple undirected graph from which a link can be drawn in constant time.
#[derive(Clone, Debug)]
pub struct Graph {
    links: Vec<(u32, u32)>,
    neighbours: Vec<Vec<u32>>,
    /// The pairs that may never be linked, each in both orders.
    barred: FxHashSet<(u32, u32)>,
}

/// One link that moved: `keeper` unlinked from `abandoned` and linked to `chosen`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move {
    pub keeper: u32,
    pub abandoned: u32,
    pub chosen: u32,
}

impl Graph {
    /// Builds a graph with a link for each of `pairs`. A pair that is given twice, in either order,
    /// becomes one link.
    pub fn new(players: usize, pairs: impl IntoIterator<Item = (u32, u32)>) -> Self {
        let mut seen = FxHashSet::default();
        let links: Vec<_> =
            pairs.into_iter().filter(|&(a, b)| seen.insert((a.min(b), a.max(b)))).collect();
        let mut neighbours = vec![Vec::new(); players];
        for &(a, b) in &links {
            neighbours[a as usize].push(b);
            neighbours[b as usize].push(a);
        }
        Self { links, neighbours, barred: FxHashSet::default() }
    }

    /// Removes the links between `pairs`, and keeps rewiring from making them again.
    pub fn bar(&mut self, pairs: impl IntoIterator<Item = (u32, u32)>) {
        for (a, b) in pairs {
            self.barred.extend([(a, b), (b, a)]);
            self.neighbours[a as usize].retain(|&peer| peer != b);
            self.neighbours[b as usize].retain(|&peer| peer != a);
        }
        self.links.retain(|link| !self.barred.contains(link));
    }

    pub fn links(&self) -> &[(u32, u32)] {
        &self.links
    }

    pub fn neighbours(&self, player: u32) -> &[u32] {
        &self.neighbours[player as usize]
    }

    /// Takes one step of the paper's linking dynamics, and returns the move if a link moved. A
    /// random link breaks with the probability that `fragility` gives for its ends; one end then
    /// links to a random non-neighbour, which may be the partner it has just left. The number of
    /// links never changes.
    pub fn rewire(
        &mut self,
        fragility: impl Fn(u32, u32) -> f64,
        rng: &mut impl Rng,
    ) -> Option<Move> {
        if self.links.is_empty() {
            return None;
        }
        let link = rng.random_range(0..self.links.len() as u32) as usize;
        let (a, b) = self.links[link];
        if rng.random::<f64>() >= fragility(a, b) {
            return None;
        }
        let (keeper, abandoned) = if rng.random() { (a, b) } else { (b, a) };
        let players = self.neighbours.len() as u32;
        let chosen = loop {
            let candidate = rng.random_range(0..players);
            if candidate == abandoned {
                return None;
            }
            let is_stranger = candidate != keeper && !self.neighbours(keeper).contains(&candidate);
            if is_stranger && !self.barred.contains(&(keeper, candidate)) {
                break candidate;
            }
        };
        self.links[link] = (keeper, chosen);
        self.neighbours[keeper as usize].retain(|&peer| peer != abandoned);
        self.neighbours[abandoned as usize].retain(|&peer| peer != keeper);
        self.neighbours[keeper as usize].push(chosen);
        self.neighbours[chosen as usize].push(keeper);
        Some(Move { keeper, abandoned, chosen })
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn the_graph_stays_simple_and_keeps_its_link_count() {
        let mut graph = Graph::new(
            8,
            (0..8).flat_map(|n| [(n, (n + 1) % 8), ((n + 1) % 8, n), (n, (n + 2) % 8)]),
        );
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let moves = (0..5000).filter_map(|_| graph.rewire(|_, _| 0.5, &mut rng)).count();
        assert!(moves > 1000);
        let rebuilt = Graph::new(8, graph.links().iter().copied());
        assert_eq!(rebuilt.links().len(), 16);
        for player in 0..8 {
            let sorted = |graph: &Graph| {
                std::collections::BTreeSet::from_iter(graph.neighbours(player).to_vec())
            };
            assert_eq!(sorted(&graph), sorted(&rebuilt));
            assert!(!graph.neighbours(player).contains(&player));
        }
    }

    #[test]
    fn a_barred_pair_is_unlinked_and_stays_so() {
        let mut graph = Graph::new(4, [(0, 1), (1, 2), (2, 3), (3, 0)]);
        graph.bar([(0, 3)]);
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for _ in 0..200 {
            assert_eq!(graph.links().len(), 3);
            assert!(!graph.neighbours(0).contains(&3) && !graph.neighbours(3).contains(&0));
            graph.rewire(|_, _| 1.0, &mut rng);
        }
    }

    #[test]
    fn nothing_moves_in_a_complete_or_an_empty_graph() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for mut graph in [Graph::new(3, [(0, 1), (1, 2), (0, 2)]), Graph::new(3, [])] {
            assert!((0..100).all(|_| graph.rewire(|_, _| 1.0, &mut rng).is_none()));
        }
    }
}
