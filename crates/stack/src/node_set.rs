//! A set of nodes, as one bit for each.

use hopwatch_net::NodeId;

const WORD_BITS: usize = u64::BITS as usize;

/// Packs eight flags of 0 or 1 into one byte, the first lowest. The product gathers them in its top
/// byte, which is several times quicker than shifting each. Private gossip does this for every action.
#[inline]
fn pack(flags: [u8; 8]) -> u8 {
    (u64::from_le_bytes(flags).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
}

/// A set among the nodes that it was made for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NodeSet(Box<[u64]>);

impl NodeSet {
    /// The nodes whose items, by node number, are `wanted`.
    #[inline]
    pub fn matching<T>(items: &[T], wanted: impl Fn(&T) -> bool) -> Self {
        let word = |items: &[T]| {
            let mut flags = [0_u8; WORD_BITS];
            for (flag, item) in flags.iter_mut().zip(items) {
                *flag = u8::from(wanted(item));
            }
            let (octets, _) = flags.as_chunks();
            u64::from_le_bytes(std::array::from_fn(|byte| pack(octets[byte])))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_holds_just_the_nodes_that_match() {
        for nodes in [0, 1, 63, 64, 65, 200_u32] {
            for step in 1..10 {
                let numbers: Vec<u32> = (0..nodes).collect();
                let set = NodeSet::matching(&numbers, |number| number % step == 0);
                let members = (0..256).filter(|&node| set.contains(NodeId(node)));
                assert!(members.eq((0..nodes).step_by(step as usize)));
                assert_eq!(set.count(), nodes.div_ceil(step));
            }
        }
    }
}
