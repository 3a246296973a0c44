//! One run of ping: the fate of each packet, checked against the closing count.

use super::line::{Count, Outcome};
use crate::{Notes, Read};
use hopwatch_settings::Diagnostic;

/// A run without a header whose first sequence number is above this may have lost its start.
const LATE_START: usize = 10;

/// What the lines so far have shown about one run.
#[derive(Default)]
pub(super) struct Run {
    /// Whether each packet was answered, by sequence number, counted on past 65,535.
    arrived: Vec<bool>,
    /// The lines without a sequence number, each with its line number.
    pub(super) unnumbered: Vec<(Outcome, usize)>,
    /// Whether the first sequence number is 0 and not 1.
    pub(super) starts_at_zero: bool,
    pub(super) has_header: bool,
    /// Whether the header was that of a ping that numbers its packets.
    pub(super) is_numbered: bool,
    pub(super) duplicates: usize,
}

impl Run {
    /// Returns how many entries the run holds so far.
    pub(super) fn size(&self) -> usize {
        self.arrived.len().max(self.unnumbered.len())
    }

    /// Returns the packet's number. Sequence numbers wrap at 16 bits, so `sequence` is taken for
    /// the number with those bits that is nearest to the highest so far.
    fn number(&self, sequence: usize) -> usize {
        let wraps = (self.arrived.len() + (1 << 15)).saturating_sub(sequence) >> 16;
        sequence + (wraps << 16)
    }

    pub(super) fn has_reply(&self, sequence: usize) -> bool {
        self.arrived.get(self.number(sequence)) == Some(&true)
    }

    /// Records whether a numbered packet was answered.
    pub(super) fn record(&mut self, sequence: usize, has_arrived: bool) {
        let number = self.number(sequence);
        self.is_numbered = true;
        self.starts_at_zero |= number == 0;
        self.arrived.resize(self.arrived.len().max(number + 1), false);
        self.duplicates += usize::from(has_arrived && self.arrived[number]);
        self.arrived[number] |= has_arrived;
    }

    /// Returns whether each packet was lost, given the closing `count` if `line` has one.
    pub(super) fn losses(
        &self,
        count: Option<Count>,
        line: usize,
        notes: &mut Notes,
    ) -> Read<Vec<bool>> {
        let lost = if self.is_numbered {
            self.numbered_losses(count, line, notes)?
        } else {
            self.unnumbered_losses(count, line, notes)
        };
        if count.is_none() && !lost.is_empty() {
            notes.warn_at(line, "losses after the last line are not known", || {
                "ping's closing count is missing".to_owned()
            });
        }
        Ok(lost)
    }

    fn numbered_losses(
        &self,
        count: Option<Count>,
        line: usize,
        notes: &mut Notes,
    ) -> Read<Vec<bool>> {
        // The gaps in the numbers show every loss, so messages about losses add nothing.
        for &(outcome, line) in &self.unnumbered {
            if outcome != Outcome::Loss {
                warn_of_skipped(line, notes);
            }
        }
        let first = usize::from(!self.starts_at_zero);
        let mut lost: Vec<bool> = self.arrived.iter().skip(first).map(|arrived| !arrived).collect();
        let replies = lost.iter().filter(|&&lost| !lost).count();
        let Some(Count { sent, received }) = count else {
            let missing = lost.iter().take_while(|&&lost| lost).count();
            if !self.has_header && missing > LATE_START {
                let treatment =
                    "they count as lost; if the log has only lost its start, use all of it";
                notes.warn_at(1, treatment, || {
                    format!("the first {missing} packets have no reply here")
                });
            }
            return Ok(lost);
        };
        if sent < lost.len() || received != replies {
            let message = format!(
                "this counts {received} replies to {sent} packets, but the lines above show {replies} to {} or more",
                lost.len()
            );
            return Err(Diagnostic::error(notes.line(line), message)
                .help("keep all of ping's output, and run it without -q or -f"));
        }
        lost.resize(sent, true);
        Ok(lost)
    }

    /// Takes a packet from each line that is about one. The count decides which lines those are
    /// where their words do not.
    fn unnumbered_losses(&self, count: Option<Count>, line: usize, notes: &mut Notes) -> Vec<bool> {
        let lines_with =
            |wanted| self.unnumbered.iter().filter(|(outcome, _)| *outcome == wanted).count();
        let replies = lines_with(Outcome::Reply);
        let certain = replies + lines_with(Outcome::Loss);
        let sent = count.map(|count| count.sent);
        let takes_unknown = sent == Some(self.unnumbered.len());
        let takes_likely = sent != Some(certain) && (certain > 0 || self.has_header);
        let mut lost = Vec::new();
        for &(outcome, line) in &self.unnumbered {
            match outcome {
                Outcome::Reply => lost.push(false),
                Outcome::Loss => lost.push(true),
                _ if takes_unknown => lost.push(true),
                Outcome::LikelyLoss if takes_likely => {
                    lost.push(true);
                    if count.is_none() {
                        notes.warn_at(line, "it counts as a lost packet", || {
                            "this line is no reply, and looks like an error message".to_owned()
                        });
                    }
                }
                _ => warn_of_skipped(line, notes),
            }
        }
        // Windows counts a router's error as received, so it may well count more than the replies.
        if let Some(Count { sent, received }) = count
            && (sent != lost.len() || received < replies)
        {
            notes.warn_at(line, "the lines are believed; keep all of ping's output", || {
                format!(
                    "this counts {received} replies to {sent} packets, but the lines above show {replies} to {}",
                    lost.len()
                )
            });
        }
        lost
    }
}

fn warn_of_skipped(line: usize, notes: &mut Notes) {
    notes.warn_at(line, "it is skipped", || "this line is about no packet".to_owned());
}
