//! What a sweep with TCP, transfers or pings puts first, and what its reader must be told.

use super::Study;

const COMPLETED_SHARE: &str = "transfers_completed_share";

impl Study {
    /// Names the headline metrics of transfers, if the sweep has any.
    pub(super) fn transfer_headline(&self) -> Vec<&'static str> {
        if !self.has(COMPLETED_SHARE) {
            return Vec::new();
        }
        // The mean of the completed transfers alone would flatter a point that leaves many unfinished.
        if self.has_unfinished_transfers() {
            vec![COMPLETED_SHARE, "transfers_mean_completion_or_end_s"]
        } else {
            vec![COMPLETED_SHARE, "transfers_mean_completion_s"]
        }
    }

    /// Names the headline metrics of TCP and pings, if the sweep has any.
    pub(super) fn transport_headline(&self) -> Vec<&'static str> {
        let mut names = Vec::new();
        if self.has("pings_sent") {
            names.extend(["pings_answered_share", "pings_rtt_mean_ms"]);
        } else if self.has("retransmissions") {
            names.extend(["rtt_mean_ms", "fairness"]);
        }
        names.push("retransmissions");
        names.retain(|name| self.has(name));
        names
    }

    /// Returns the sentences that say how these kinds of flow count in the headline metrics.
    pub(super) fn transport_notes(&self) -> Vec<&'static str> {
        let mut notes = Vec::new();
        if self.has("retransmissions") {
            notes.push("Delivery and delay are of packets in both directions, ACKs included. Under TCP, a dropped packet is not lost data.");
        } else if self.has("pings_sent") {
            notes.push(
                "Delivery and delay are of packets in both directions, answers to pings included.",
            );
        }
        if self.has_unfinished_transfers() {
            notes.push("Some transfers are unfinished. The mean transfer time counts each up to the end of its run, so it is a lower bound.");
        }
        notes
    }

    fn has(&self, metric: &str) -> bool {
        self.position(metric).is_some()
    }

    fn has_unfinished_transfers(&self) -> bool {
        let completed = self.position(COMPLETED_SHARE);
        completed.is_some_and(|metric| self.means(metric).any(|share| share < 1.0))
    }
}
