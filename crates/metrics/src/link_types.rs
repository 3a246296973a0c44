//! The time-averaged share of links between each pair of behaviours.

use std::collections::BTreeMap;

use hopwatch_net::Instant;

pub(crate) struct LinkTypes {
    behaviours: usize,
    counted_until: Instant,
    /// Link-seconds, by the lower behaviour and then the higher.
    link_seconds: Vec<f64>,
}

impl LinkTypes {
    pub(crate) fn new(behaviours: usize, warmup: Instant) -> Self {
        Self { behaviours, counted_until: warmup, link_seconds: vec![0.0; behaviours * behaviours] }
    }

    /// Call before a link or a behaviour changes, with the behaviours at the ends of each link.
    pub(crate) fn advance(&mut self, now: Instant, links: impl Iterator<Item = (u8, u8)>) {
        if now > self.counted_until {
            let seconds = (now - self.counted_until).as_secs_f64();
            self.counted_until = now;
            for (a, b) in links {
                self.link_seconds
                    [usize::from(a.min(b)) * self.behaviours + usize::from(a.max(b))] += seconds;
            }
        }
    }

    pub(crate) fn shares(&self, names: &[String]) -> Option<BTreeMap<String, f64>> {
        let total: f64 = self.link_seconds.iter().sum();
        let types = (0..self.behaviours)
            .flat_map(|low| (low..self.behaviours).map(move |high| (low, high)));
        let share = |(low, high): (usize, usize)| {
            (
                format!("{}-{}", names[low], names[high]),
                self.link_seconds[low * self.behaviours + high] / total,
            )
        };
        (total > 0.0).then(|| types.map(share).collect())
    }
}
