//! The detection figures, worked out again from a trace by their definitions. It keeps the whole
//! state after every event, and counts everything afresh each time.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

/// All behaviours and opinions, from one event to the next.
#[derive(Clone, Default)]
pub(super) struct State {
    start_s: f64,
    /// The event that began it changed a behaviour.
    is_new_behaviour: bool,
    pub(super) behaviours: BTreeMap<String, String>,
    /// By holder and subject. A public opinion has an empty holder.
    opinions: BTreeMap<(String, String), Opinion>,
    /// When each offender first refused a packet, and when each was first flagged after that.
    pub(super) first_offence_s: BTreeMap<String, f64>,
    detected_s: BTreeMap<String, f64>,
}

#[derive(Clone, Copy)]
struct Opinion {
    is_good: bool,
    score: f64,
}

pub(super) struct Replay {
    states: Vec<State>,
    end_s: f64,
    /// The relay of each refusal by a node that was not honest, if no accusation followed.
    pub(super) missed: Vec<String>,
}

fn share(part: usize, whole: usize) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

/// A name or a word as the tables spell it.
fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => String::new(),
        number => number.to_string(),
    }
}

impl State {
    pub(super) fn is_honest(&self, node: &str) -> bool {
        ["FF", "FD"].contains(&self.behaviours[node].as_str())
    }

    fn nodes(&self, are_honest: bool) -> Vec<&str> {
        let nodes = self.behaviours.keys().map(String::as_str);
        nodes.filter(|node| self.is_honest(node) == are_honest).collect()
    }

    fn opinion(&self, holder: &str, subject: &str) -> Option<Opinion> {
        let held_by = |holder: &str| self.opinions.get(&(holder.to_owned(), subject.to_owned()));
        held_by(holder).or(held_by("")).copied()
    }

    pub(super) fn distrusts(&self, holder: &str, subject: &str) -> bool {
        holder != subject && self.opinion(holder, subject).is_some_and(|it| !it.is_good)
    }

    pub(super) fn accusers(&self, subject: &str) -> usize {
        self.nodes(true).into_iter().filter(|holder| self.distrusts(holder, subject)).count()
    }

    /// The scores of the other honest nodes that have an opinion of `subject`.
    pub(super) fn scores(&self, subject: &str) -> Vec<f64> {
        let holders = self.nodes(true).into_iter().filter(|&holder| holder != subject);
        holders.filter_map(|holder| Some(self.opinion(holder, subject)?.score)).collect()
    }

    /// The share of the honest nodes that are flagged, or of the others.
    pub(super) fn flagged(&self, are_honest: bool) -> Option<f64> {
        let nodes = self.nodes(are_honest);
        share(nodes.iter().filter(|node| self.accusers(node) > 0).count(), nodes.len())
    }

    pub(super) fn false_distrust(&self) -> Option<f64> {
        let honest = self.nodes(true);
        let pairs = honest.len() * honest.len().saturating_sub(1);
        share(honest.iter().map(|node| self.accusers(node)).sum(), pairs)
    }

    pub(super) fn rate(&self) -> Option<f64> {
        share(self.detected_s.len(), self.first_offence_s.len())
    }

    pub(super) fn time_to_detect_s(&self, node: &str) -> Option<f64> {
        Some(self.detected_s.get(node)? - self.first_offence_s[node])
    }

    /// Follows one line of the trace, and returns whether it matters.
    fn follow(&mut self, line: &Value) -> bool {
        let node = text(&line["node"]);
        let pair = (text(&line["holder"]), node.clone());
        let event = line["event"].as_str().unwrap();
        let now = line["time_ns"].as_f64().unwrap() / 1e9;
        match event {
            "behaviour" => _ = self.behaviours.insert(node, text(&line["behaviour"])),
            "opinion" if line["opinion"].is_null() => _ = self.opinions.remove(&pair),
            "opinion" => {
                let is_good = line["opinion"] == "good";
                self.opinions.insert(pair, Opinion { is_good, score: f64::from(is_good) });
            }
            "score" => {
                self.opinions.get_mut(&pair).unwrap().score = line["score"].as_f64().unwrap()
            }
            "copy_dropped" if self.is_offence(line) => {
                self.first_offence_s.entry(node).or_insert(now);
            }
            _ => return false,
        }
        self.start_s = now;
        self.is_new_behaviour = event == "behaviour";
        for offender in self.first_offence_s.keys() {
            if !self.is_honest(offender) && self.accusers(offender) > 0 {
                self.detected_s.entry(offender.clone()).or_insert(now);
            }
        }
        true
    }

    fn is_offence(&self, drop: &Value) -> bool {
        drop["reason"] == "refused" && !self.is_honest(&text(&drop["node"]))
    }
}

impl Replay {
    pub(super) fn new(trace: &[Value], warmup_s: f64, end_s: f64) -> Self {
        let mut state = State::default();
        let mut states = Vec::new();
        let mut measured = BTreeSet::new();
        let mut unaccused = Vec::new();
        for line in trace {
            let packet = line["packet"].as_u64();
            match line["event"].as_str().unwrap() {
                "sent" if line["time_ns"].as_f64().unwrap() >= warmup_s * 1e9 => {
                    measured.insert(packet);
                }
                "copy_dropped" if state.is_offence(line) && measured.contains(&packet) => {
                    unaccused.push((packet, text(&line["node"])));
                }
                "verdict" if line["verdict"] == "bad" => {
                    let accused = (packet, text(&line["relay"]));
                    if let Some(position) = unaccused.iter().position(|it| *it == accused) {
                        unaccused.remove(position);
                    }
                }
                _ => {}
            }
            if state.follow(line) {
                states.push(state.clone());
            }
        }
        Self { states, end_s, missed: unaccused.into_iter().map(|(_, relay)| relay).collect() }
    }

    /// The state after all that happens up to `time_s`, and at it.
    pub(super) fn at(&self, time_s: f64) -> &State {
        self.states.iter().rfind(|state| state.start_s <= time_s).unwrap()
    }

    /// The state that ends a row of the timeline. Of that instant, it has only the new behaviours.
    pub(super) fn at_end_of_row(&self, time_s: f64) -> &State {
        let is_within = |state: &&State| {
            state.start_s < time_s || state.is_new_behaviour && state.start_s == time_s
        };
        if time_s == self.end_s {
            return self.at(time_s);
        }
        self.states.iter().take_while(is_within).last().unwrap()
    }

    /// The mean of a figure over the time from `from_s` to `to_s` in which it has a value.
    pub(super) fn mean(
        &self,
        from_s: f64,
        to_s: f64,
        figure: impl Fn(&State) -> Option<f64>,
    ) -> Option<f64> {
        let ends = self.states.iter().skip(1).map(|state| state.start_s).chain([self.end_s]);
        let mut seconds = 0.0;
        let mut sum = 0.0;
        for (state, end_s) in self.states.iter().zip(ends) {
            let length = end_s.min(to_s) - state.start_s.max(from_s);
            if length > 0.0
                && let Some(value) = figure(state)
            {
                seconds += length;
                sum += length * value;
            }
        }
        (seconds > 0.0).then(|| sum / seconds)
    }
}
