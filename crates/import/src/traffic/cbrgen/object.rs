//! An agent or a traffic source of ns-2, and the settings that a script gives it.

use hopwatch_net::Instant;
use hopwatch_settings::Line;
use hopwatch_settings::units::{Quantity, Time};

use crate::values::LineValues;
use crate::{Notes, Read};

/// An agent or a traffic source that the script has made.
#[derive(Default)]
pub(super) struct Object {
    pub(super) name: String,
    pub(super) class: String,
    pub(super) line: usize,
    /// The node that this agent is attached to.
    pub(super) node: Option<u32>,
    /// The agent that this agent is connected to, as a position in `Script::objects`.
    pub(super) peer: Option<usize>,
    /// The agent that this source sends through, as a position in `Script::objects`.
    pub(super) agent: Option<usize>,
    /// The size of a CBR source's packets, or of a TCP agent's segments.
    pub(super) bytes: Option<f64>,
    /// A TCP agent's receive window, in segments.
    pub(super) window: Option<u64>,
    pub(super) pace: Option<Pace>,
    pub(super) is_random: bool,
    /// The most packets that this source sends.
    pub(super) limit: Option<u64>,
    /// What this source is told to do, in the script's order.
    pub(super) commands: Vec<Command>,
}

/// How fast a source sends: as seconds between packets, or as a bit rate.
#[derive(Clone, Copy)]
pub(super) enum Pace {
    Interval(f64),
    BitsPerSecond(f64),
}

#[derive(Clone, Copy)]
pub(super) struct Command {
    pub(super) at: Instant,
    pub(super) action: Action,
    pub(super) line: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Start,
    Stop,
    /// Send until so many segments have been sent in all.
    Produce(u64),
    /// Send so many segments more.
    ProduceMore(u64),
    /// Send so many bytes more.
    Send(u64),
}

impl Object {
    pub(super) fn is_agent(&self) -> bool {
        self.class.starts_with("Agent/")
    }

    /// Whether this is a TCP agent that can send, which a sink cannot.
    pub(super) fn is_tcp_agent(&self) -> bool {
        self.class == "Agent/TCP" || self.class.starts_with("Agent/TCP/")
    }

    /// Whether this is ns-2's two-way TCP, which has its own name and default for the segment size.
    pub(super) fn is_full_tcp(&self) -> bool {
        self.class.starts_with("Agent/TCP/FullTcp")
    }

    pub(super) fn is_cbr(&self) -> bool {
        self.class.ends_with("CBR")
    }

    pub(super) fn is_ftp(&self) -> bool {
        self.class.ends_with("/FTP")
    }

    /// Applies `$object set key value`, or warns that the setting is not used.
    pub(super) fn set(
        &mut self,
        line: Line,
        key: &str,
        value: &str,
        notes: &mut Notes,
    ) -> Read<()> {
        let segment_key = if self.is_full_tcp() { "segsize_" } else { "packetSize_" };
        match key {
            "packetSize_" | "packet_size_" if self.is_cbr() => {
                self.bytes = Some(line.number(value, "a size", 0.0)?);
            }
            "interval_" if self.is_cbr() => {
                self.pace = Some(Pace::Interval(interval(line, value)?));
            }
            "rate_" if self.is_cbr() => {
                self.pace = Some(Pace::BitsPerSecond(bandwidth(line, value)?));
            }
            "random_" if self.is_cbr() => self.is_random = !matches!(value, "0" | "false"),
            // Of ns-2's two FTP classes, only the one that `attach-source` makes obeys this.
            "maxpkts_" if self.is_cbr() || self.class == "Source/FTP" => {
                self.limit = Some(line.number(value, "a count", 0.0)? as u64);
            }
            "window_" if self.is_tcp_agent() => {
                self.window = Some(line.number(value, "a window", 1.0)? as u64);
            }
            _ if key == segment_key && self.is_tcp_agent() => {
                self.bytes = Some(line.number(value, "a segment's size", 1.0)?);
            }
            _ => notes.warn("the setting is skipped", || {
                (line.place_of(key), format!("`{key}` is not used"))
            }),
        }
        Ok(())
    }
}

/// Parses a time in seconds, which may have a unit.
fn interval(line: Line, word: &str) -> Read<f64> {
    let with_unit = Time::parse(word).map(|time| time.0.as_secs_f64());
    line.number(word, "an interval", 0.0).or_else(|error| with_unit.map_err(|_| error))
}

/// Parses a rate in bits per second as ns-2 does: `k`, `m` and `g` in either case are powers of
/// 1,000, and a capital `B` means bytes.
fn bandwidth(line: Line, word: &str) -> Read<f64> {
    let (word, bits) =
        word.strip_suffix('B').map_or((word.trim_end_matches('b'), 1.0), |word| (word, 8.0));
    let prefixes = [(['k', 'K'], 1e3), (['m', 'M'], 1e6), (['g', 'G'], 1e9)];
    let (number, factor) = prefixes
        .into_iter()
        .find_map(|(letters, factor)| Some((word.strip_suffix(letters)?, factor)))
        .unwrap_or((word, 1.0));
    Ok(line.number(number, "a rate", 0.0)? * factor * bits)
}
