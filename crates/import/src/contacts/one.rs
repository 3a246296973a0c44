//! Events of The ONE simulator: `t CONN a b up|down`, and `t C id from to size` for a message.

use std::collections::BTreeMap;

use hopwatch_net::Instant;
use hopwatch_protocols::traffic::Pattern;
use hopwatch_stack::MAX_PAYLOAD;
use rustc_hash::FxHashMap;

use super::{Contact, Contacts, ordered};
use crate::values::LineValues;
use crate::values::past_limit;
use crate::{FlowRecord, Notes, Read, TransportRecord};
use hopwatch_settings::limits::{MAX_CONTACTS, MAX_FLOWS};
use hopwatch_settings::{Line, Lines};

const SHAPE: &str = "lines look like `12.5 CONN 3 8 up` or `20 C M1 3 8 1000`";
/// What a past run did with its messages: sent, delivered, aborted, dropped, removed.
const OUTCOMES: [&str; 5] = ["S", "DE", "A", "DR", "R"];
/// The pattern of a message's packets, which leave a microsecond apart.
const BACK_TO_BACK: Pattern = Pattern::Cbr { packets_per_s: 1e6 };

/// Returns whether `line` looks like an event of The ONE.
pub(crate) fn is_event(line: &str) -> bool {
    let words: Vec<&str> = line.split_whitespace().take(4).collect();
    matches!(words[..], [time, action, _, _] if time.replace(',', ".").parse::<f64>().is_ok()
        && (action.eq_ignore_ascii_case("CONN") || action == "C" || OUTCOMES.contains(&action)))
}

/// A `CONN` event: the connection between two nodes goes up or down.
struct Switch {
    at: Instant,
    ends: (u32, u32),
    is_up: bool,
    /// Whether this is an `up` that has a `down` of its own.
    is_closed: bool,
    line: usize,
}

/// A contact that has not ended yet.
struct Open {
    /// Its position in the list of contacts.
    position: usize,
    /// The two nodes in the order of its first `up`.
    ends: (u32, u32),
    /// How many of its `up` events still wait for their `down`.
    sightings: usize,
}

#[derive(Default)]
struct Reader {
    contacts: Contacts,
    switches: Vec<Switch>,
    created_bytes: Option<f64>,
}

impl Reader {
    /// Returns the number of the node that `word` names. In `p38`, the digits are the node's id and
    /// the letters name its group.
    fn node(&mut self, line: Line, word: &str) -> Read<u32> {
        let digits = &word[word.trim_end_matches(|c: char| c.is_ascii_digit()).len()..];
        let id = digits
            .parse::<u64>()
            .map_err(|_| line.error(word, "a node's id ends in its number").help(SHAPE))?;
        let node = self.contacts.nodes.enter(&id.to_string(), || line.place())?;
        if digits != word {
            self.contacts.nodes.alias(word, node);
        }
        Ok(node)
    }

    /// Reads the words after `CONN`: two nodes, `up` or `down`, and perhaps an interface.
    fn connection(
        &mut self,
        line: Line,
        at: Instant,
        words: &[&str],
        notes: &mut Notes,
    ) -> Read<()> {
        let [a, b, state, interface @ ..] = words else { return Err(line.cut_short(SHAPE)) };
        let is_up = state.eq_ignore_ascii_case("up");
        if !is_up && !state.eq_ignore_ascii_case("down") {
            return Err(line.error(state, "a connection is `up` or `down`").help(SHAPE));
        }
        if let Some(interface) = interface.first() {
            notes.warn("all interfaces of a pair are one link", || {
                (line.place_of(interface), "the interface is not used".to_owned())
            });
        }
        let ends = (self.node(line, a)?, self.node(line, b)?);
        if ends.0 == ends.1 {
            notes.warn("such a contact is left out", || {
                (line.place(), "this node is in contact with itself".to_owned())
            });
        } else if self.switches.len() == 2 * MAX_CONTACTS {
            return Err(past_limit(line.place(), MAX_CONTACTS, "contacts"));
        } else {
            self.switches.push(Switch { at, ends, is_up, is_closed: false, line: line.number });
        }
        Ok(())
    }

    /// Reads the words after `C`, which create a message, as a transfer over UDP.
    fn message(
        &mut self,
        line: Line,
        start: Instant,
        words: &[&str],
        notes: &mut Notes,
    ) -> Read<()> {
        let (from, to, size, response) = match words {
            [_, from, to, size, response @ ..] => (from, to, size, response),
            [_, _] => {
                let treatment = "such a line comes from an event log, and is skipped";
                notes.warn(treatment, || {
                    (line.place(), "this message has no destination and no size".to_owned())
                });
                return Ok(());
            }
            _ => return Err(line.cut_short(SHAPE)),
        };
        let bytes = message_size(line, size)?;
        let packets = bytes.div_ceil(MAX_PAYLOAD as u64).max(1);
        if packets > 1 {
            let treatment = "it travels as several packets, and counts in `transfers.completed` only if all arrive";
            notes.warn(treatment, || {
                (
                    line.place_of(size),
                    format!("this message is larger than a packet's {MAX_PAYLOAD} bytes"),
                )
            });
        }
        if let Some(response) = response.first().filter(|&&size| size != "0") {
            notes.warn("no response is sent", || {
                (line.place_of(response), "this message asks for a response".to_owned())
            });
        }
        if self.contacts.messages.len() == MAX_FLOWS as usize {
            return Err(past_limit(line.place(), MAX_FLOWS as usize, "flows"));
        }
        let ends = [self.node(line, from)?, self.node(line, to)?];
        let [from, to] = ends.map(|node| self.contacts.nodes.names[node as usize].clone());
        // Sharing the bytes out evenly keeps the last packet from being a tiny remainder.
        let payload = bytes.div_ceil(packets) as u32;
        self.contacts.messages.push(FlowRecord {
            from,
            to,
            transport: TransportRecord::Udp,
            pattern: BACK_TO_BACK,
            payload,
            size: Some(bytes),
            start,
            stop: Instant::NEVER,
            limit: None,
            line: line.number,
        });
        *self.created_bytes.get_or_insert_default() += bytes as f64;
        Ok(())
    }

    /// Marks each `up` that has a `down` of its own. An `up` that merely repeats another has none,
    /// and must not keep the contact open for ever.
    fn mark_closed(&mut self) {
        let mut downs = FxHashMap::<(u32, u32), usize>::default();
        for switch in self.switches.iter_mut().rev() {
            let waiting = downs.entry(ordered(switch.ends.0, switch.ends.1)).or_default();
            if !switch.is_up {
                *waiting += 1;
            } else if *waiting > 0 {
                *waiting -= 1;
                switch.is_closed = true;
            }
        }
    }

    /// Turns the events of each pair, named in either order, into contacts. Where sightings overlap,
    /// as when both devices log each other, the contact lasts until the last of them ends.
    fn pair_up(&mut self, notes: &mut Notes) {
        self.switches.sort_by_key(|switch| switch.at);
        self.mark_closed();
        let list = &mut self.contacts.list;
        let mut open = FxHashMap::<(u32, u32), Open>::default();
        let mut repeated = 0;
        let mut swapped = 0;
        for &Switch { at, ends, is_up, is_closed, line } in &self.switches {
            let pair = ordered(ends.0, ends.1);
            let sightings = usize::from(is_closed);
            match (is_up, open.get_mut(&pair)) {
                (true, None) => {
                    open.insert(pair, Open { position: list.len(), ends, sightings });
                    list.push(Contact { start: at, pair, end: Instant::NEVER });
                }
                (true, Some(contact)) => {
                    contact.sightings += sightings;
                    repeated += 1;
                    let treatment =
                        "the contact goes on, until the last of the overlapping sightings ends";
                    notes.warn_at(line, treatment, || "this pair is already up".to_owned());
                }
                (false, Some(contact)) if contact.sightings > 1 => contact.sightings -= 1,
                (false, Some(contact)) => {
                    list[contact.position].end = at;
                    swapped += usize::from(contact.ends != ends);
                    open.remove(&pair);
                }
                (false, None) => notes.warn_at(line, "a `down` without an `up` is skipped", || {
                    "this pair is not up".to_owned()
                }),
            }
        }
        let ups = self.switches.iter().filter(|switch| switch.is_up).count();
        if !self.switches.is_empty() {
            notes.detail("up", ups);
            notes.detail("down", self.switches.len() - ups);
            notes.detail("duplicate_up", repeated);
            notes.detail("down_with_ids_swapped", swapped);
        }
    }
}

/// Parses a size in bytes, which may end in `k`, `M`, `kiB` or `MiB`.
fn message_size(line: Line, word: &str) -> Read<u64> {
    let units = [("kiB", 1024.0), ("MiB", 1_048_576.0), ("k", 1e3), ("M", 1e6), ("", 1.0)];
    let (number, factor) = units
        .into_iter()
        .find_map(|(unit, factor)| Some((word.strip_suffix(unit)?, factor)))
        .unwrap_or((word, 1.0));
    Ok((line.number(number, "a size", 0.0)? * factor).round() as u64)
}

/// Reads a file of The ONE's events as contacts and messages.
pub(crate) fn read(lines: &mut Lines, notes: &mut Notes) -> Read<Contacts> {
    let mut reader = Reader::default();
    let mut by_action = BTreeMap::<&str, usize>::new();
    let mut first = Instant::NEVER;
    let mut previous = Instant::ZERO;
    let mut inversions = 0;
    while let Some(line) = lines.next_line()? {
        let words: Vec<&str> = line.text.split_whitespace().collect();
        let at = line.time(words[0])?;
        let [_, action, rest @ ..] = &words[..] else { return Err(line.cut_short(SHAPE)) };
        let Some(action) = ["CONN", "C"]
            .into_iter()
            .chain(OUTCOMES)
            .find(|known| known.eq_ignore_ascii_case(action))
        else {
            return Err(line.error(action, "this is no event of The ONE").help(SHAPE));
        };
        match action {
            "CONN" => reader.connection(line, at, rest, notes)?,
            "C" => reader.message(line, at, rest, notes)?,
            _ if rest.len() < 2 => return Err(line.cut_short(SHAPE)),
            _ => notes.warn("it is skipped: hopwatch does its own routing", || {
                (line.place(), "this is what a past run did with a message".to_owned())
            }),
        }
        *by_action.entry(action).or_default() += 1;
        inversions += usize::from(at < std::mem::replace(&mut previous, at));
        first = first.min(at);
        reader.contacts.end = reader.contacts.end.max(at);
    }
    notes.detail("lines", by_action.values().sum::<usize>());
    notes.detail("by_action", by_action);
    notes.detail("first_t", first.as_secs_f64());
    notes.detail("time_inversions", inversions);
    notes.detail("created_bytes", reader.created_bytes);
    reader.pair_up(notes);
    Ok(reader.contacts.sorted())
}
