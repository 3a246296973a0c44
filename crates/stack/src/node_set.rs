//! A set of nodes, as one bit for each.

use hopwatch_net::NodeId;

const WORD_BITS: usize = u64::BITS as usize;

/// A set among the nodes that it was made for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NodeSet(Box<[u64]>);

impl NodeSet {
    /// The nodes whose items, by node number, are `wanted`.
    #[inline]
    pub fn matching<T>(items: &[T], wanted: impl Fn(&T) -> bool) -> Self {
        let word = |items: &[T]| {
            let bits = items.iter().enumerate().map(|(bit, item)| u64::from(wanted(item)) << bit);
            bits.fold(0, |word, bit| word | bit)
        };
        Self(items.chunks(WORD_BITS).map(word).collect())
    }

    #[inline]
    pub fn contains(&self, node: NodeId) -> bool {
        let word = self.0.get(node.index() / WORD_BITS);
        word.is_some_and(|word| word >> (node.index() % WORD_BITS) & 1 == 1)
    }

    /// Adds one of the nodes that the set was made for, or removes it.
    pub fn set(&mut self, node: NodeId, is_member: bool) {
        let word = &mut self.0[node.index() / WORD_BITS];
        let bit = 1 << (node.index() % WORD_BITS);
        *word = if is_member { *word | bit } else { *word & !bit };
    }

    pub fn count(&self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    /// How many nodes are in both sets.
    pub fn count_common(&self, other: &Self) -> u32 {
        self.0.iter().zip(&other.0).map(|(own, theirs)| (own & theirs).count_ones()).sum()
    }

    /// Becomes equal to `other`, in its own memory if that fits.
    pub fn copy_from(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }
}
