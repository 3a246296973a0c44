//! Loss detection by RACK (RFC 8985): a segment is lost once one that was sent later has arrived,
//! and it has had some time to turn up. Unlike a count of duplicate ACKs, that also finds a lost
//! retransmission, and a loss in a small window.

use hopwatch_net::{Duration, Instant};

use super::rtt::TICK;
use super::scoreboard::{Scoreboard, Segment};

/// On a path that has never reordered, so many later segments prove a loss without any wait.
const DUP_THRESH: usize = 3;
/// A longer wait for late segments is given up after so many recoveries that did not need it.
const RECOVERIES_TO_FORGET: u32 = 16;

pub(super) struct Rack {
    /// The number of the latest transmission that has arrived.
    latest_delivered: u64,
    /// The round trip of that transmission.
    latest_rtt: Duration,
    min_rtt: Option<Duration>,
    /// The end of the highest segment that has arrived, and the same before the present ACK.
    highest: u64,
    highest_before: u64,
    has_seen_reordering: bool,
    /// How long a late segment is waited for, in quarters of the shortest round trip.
    quarters_to_wait: u64,
    /// The wait does not grow again until this transmission has arrived, so once in a round trip.
    grows_after: u64,
    recoveries_left: u32,
    check_at: Instant,
}

impl Rack {
    pub(super) fn new() -> Self {
        Self {
            latest_delivered: 0,
            latest_rtt: Duration::ZERO,
            min_rtt: None,
            highest: 0,
            highest_before: 0,
            has_seen_reordering: false,
            quarters_to_wait: 1,
            grows_after: 0,
            recoveries_left: 0,
            check_at: Instant::NEVER,
        }
    }

    /// When a segment that has been overtaken will have had its time.
    pub(super) fn check_at(&self) -> Instant {
        self.check_at
    }

    /// Takes in a segment that an acknowledgement has confirmed for the first time. The
    /// acknowledgement has echoed a timestamp that is `echoed_rtt` old.
    pub(super) fn on_delivery(&mut self, now: Instant, segment: &Segment, echoed_rtt: Duration) {
        let rtt = now - segment.sent_at;
        self.highest = self.highest.max(segment.range.end);
        if !segment.is_retransmitted {
            self.min_rtt = Some(self.min_rtt.map_or(rtt, |min_rtt| min_rtt.min(rtt)));
            self.has_seen_reordering |= segment.range.end < self.highest_before;
        }
        // An answer that is too quick, or echoes an older timestamp, may be for an earlier copy.
        let is_too_quick = self.min_rtt.is_some_and(|min_rtt| rtt < min_rtt);
        let is_ambiguous = segment.is_retransmitted && (is_too_quick || echoed_rtt > rtt + TICK);
        if !is_ambiguous && segment.transmission >= self.latest_delivered {
            self.latest_delivered = segment.transmission;
            self.latest_rtt = rtt;
        }
    }

    /// Waits longer for late segments from now on, because one was sent again needlessly.
    pub(super) fn on_duplicate(&mut self, scoreboard: &Scoreboard) {
        self.has_seen_reordering = true;
        self.recoveries_left = RECOVERIES_TO_FORGET;
        if self.latest_delivered >= self.grows_after {
            self.quarters_to_wait += 1;
            self.grows_after = scoreboard.transmissions();
        }
    }

    pub(super) fn on_recovered(&mut self) {
        self.recoveries_left = self.recoveries_left.saturating_sub(1);
        if self.recoveries_left == 0 {
            self.quarters_to_wait = 1;
        }
    }

    /// Marks the segments that are now lost. Returns the number of the latest of their transmissions.
    pub(super) fn detect(
        &mut self,
        now: Instant,
        scoreboard: &mut Scoreboard,
        is_recovering: bool,
        smoothed_rtt: Duration,
    ) -> Option<u64> {
        self.highest_before = self.highest;
        self.check_at = Instant::NEVER;
        let is_evident = is_recovering || scoreboard.sacked_segments() >= DUP_THRESH;
        let reordering_window = match self.min_rtt {
            Some(min_rtt) if self.has_seen_reordering || !is_evident => {
                (min_rtt / 4 * self.quarters_to_wait).min(smoothed_rtt)
            }
            _ => Duration::ZERO,
        };
        let mut latest_lost = None;
        scoreboard.lose_while(|segment| {
            if segment.transmission >= self.latest_delivered {
                return false;
            }
            let due_at = segment.sent_at + self.latest_rtt + reordering_window;
            if due_at > now {
                self.check_at = due_at;
                return false;
            }
            latest_lost = Some(segment.transmission);
            true
        });
        latest_lost
    }
}
