//! Carrying out a script's lines, which make objects, join them and give them commands.

use hopwatch_net::Instant;
use hopwatch_settings::Line;
use hopwatch_settings::limits::MAX_FLOWS;
use rustc_hash::FxHashMap;

use super::SHAPE;
use super::object::{Action, Command, Object};
use crate::values::{LineValues, past_limit, tcl_node, tcl_words};
use crate::{Notes, Read};

pub(super) struct Script {
    objects: Vec<Object>,
    /// The position in `objects` that each variable stands for. A name that is used again means the
    /// newer object.
    variables: FxHashMap<String, usize>,
    /// What `Agent/TCP set` has set so far, which the TCP agents that are made later start with.
    tcp_defaults: Object,
}

impl Default for Script {
    fn default() -> Self {
        Self {
            objects: Vec::new(),
            variables: FxHashMap::default(),
            tcp_defaults: Object { class: "Agent/TCP".to_owned(), ..Object::default() },
        }
    }
}

impl Script {
    /// Carries out one line of Tcl, or warns if it is not about a flow.
    pub(super) fn line(&mut self, line: Line, notes: &mut Notes) -> Read<()> {
        let command = line.text.split('#').next().unwrap_or_default();
        if command.matches('"').count() % 2 == 1
            || command.matches('[').count() != command.matches(']').count()
        {
            return Err(line.cut_short(SHAPE));
        }
        match tcl_words(command)[..] {
            [] => {}
            ["set", name, "new", class] => {
                self.make(line, name, class.to_owned())?;
            }
            ["set", name, agent, method @ ("attach-source" | "attach-app"), kind] => {
                let agent = self.find(line, agent)?;
                let family = if method == "attach-source" { "Source" } else { "Application" };
                let source = self.make(line, name, format!("{family}/{kind}"))?;
                self.objects[source].agent = Some(agent);
            }
            ["set", name, "$ns_" | "$ns", "create-connection", ref arguments @ ..] => {
                self.create_connection(line, name, arguments)?;
            }
            ["$ns_" | "$ns", "attach-agent", node, agent] => {
                self.object(line, agent)?.node = Some(tcl_node(line, node)?);
            }
            ["$ns_" | "$ns", "connect", from, to] => {
                let to = self.find(line, to)?;
                let from = self.find(line, from)?;
                self.connect(from, to);
            }
            ["$ns_" | "$ns", "at", time, source, ref words @ ..] if self.obeys(source, words) => {
                self.command(line, line.time(time)?, source, words)?;
            }
            [source, ref words @ ..] if self.is_known(source) && self.obeys(source, words) => {
                self.command(line, Instant::ZERO, source, words)?;
            }
            [source, "attach-agent", agent] if !source.starts_with("$ns") => {
                self.object(line, source)?.agent = Some(self.find(line, agent)?);
            }
            ["Agent/TCP", "set", key, value] => self.tcp_defaults.set(line, key, value, notes)?,
            [owner, "set", key, value] if self.is_known(owner) => {
                self.object(line, owner)?.set(line, key, value, notes)?;
            }
            [lone] if lone.starts_with('$') || "set".starts_with(lone) => {
                return Err(line.cut_short(SHAPE));
            }
            ["set", _] | [_, "set" | "attach-agent" | "connect" | "at", ..]
                if command.split_whitespace().count() < 4 =>
            {
                return Err(line.cut_short(SHAPE));
            }
            _ => notes.warn("it is skipped", || {
                (line.place(), "this line is not about a flow".to_owned())
            }),
        }
        Ok(())
    }

    /// Returns the position in `objects` of the object that a `$variable` names, if there is one.
    fn position(&self, word: &str) -> Option<usize> {
        self.variables.get(word.strip_prefix('$')?).copied()
    }

    fn is_known(&self, word: &str) -> bool {
        self.position(word).is_some()
    }

    fn find(&self, line: Line, word: &str) -> Read<usize> {
        self.position(word).ok_or_else(|| {
            line.error(word, "nothing of this name has been made with `new`").help(SHAPE)
        })
    }

    fn object(&mut self, line: Line, word: &str) -> Read<&mut Object> {
        self.find(line, word).map(|position| &mut self.objects[position])
    }

    /// Adds an object of `class` under the variable `name`, and returns its position.
    fn make(&mut self, line: Line, name: &str, class: String) -> Read<usize> {
        let position = self.objects.len();
        if position == 3 * MAX_FLOWS as usize {
            return Err(past_limit(line.place(), MAX_FLOWS as usize, "flows"));
        }
        let mut object =
            Object { name: name.to_owned(), class, line: line.number, ..Object::default() };
        if object.is_tcp_agent() {
            object.window = self.tcp_defaults.window;
            object.bytes = self.tcp_defaults.bytes.filter(|_| !object.is_full_tcp());
        }
        // In old scripts, the CBR source is its own agent. A TCP agent can be told to `send`.
        if object.class == "Agent/CBR" || object.is_tcp_agent() {
            object.agent = Some(position);
        }
        self.variables.insert(name.to_owned(), position);
        self.objects.push(object);
        Ok(position)
    }

    /// Connects two agents. In ns-2 that works both ways, so a script may name the sink first.
    fn connect(&mut self, from: usize, to: usize) {
        self.objects[from].peer = Some(to);
        self.objects[to].peer.get_or_insert(from);
    }

    /// Makes two connected agents from words such as `TCP $node_(0) TCPSink $node_(2) 0`.
    fn create_connection(&mut self, line: Line, name: &str, arguments: &[&str]) -> Read<()> {
        let &[sender_kind, from, sink_kind, to, _flow_id] = arguments else {
            let example = "write as in `create-connection TCP $node_(0) TCPSink $node_(2) 0`";
            return Err(line
                .error(line.text, "`create-connection` takes five words")
                .help(example));
        };
        // The sender is made last, so that the variable stands for it.
        let sink = self.make(line, name, format!("Agent/{sink_kind}"))?;
        let sender = self.make(line, name, format!("Agent/{sender_kind}"))?;
        self.objects[sender].node = Some(tcl_node(line, from)?);
        self.objects[sink].node = Some(tcl_node(line, to)?);
        self.connect(sender, sink);
        Ok(())
    }

    /// Whether `words` are a command that is emulated for the object that `source` names.
    fn obeys(&self, source: &str, words: &[&str]) -> bool {
        let object = self.position(source).map(|position| &self.objects[position]);
        match words {
            ["start" | "stop"] => true,
            ["produce" | "producemore", _] => object.is_some_and(Object::is_ftp),
            ["send", _] => object.is_some_and(|object| object.is_ftp() || object.is_tcp_agent()),
            _ => false,
        }
    }

    /// Records a command that `source` [obeys](Self::obeys).
    fn command(&mut self, line: Line, at: Instant, source: &str, words: &[&str]) -> Read<()> {
        let count = |word| line.number(word, "a count", 0.0).map(|count| count as u64);
        let action = match *words {
            // To ns-2, -1 bytes are an endless supply.
            ["start"] | ["send", "-1"] => Action::Start,
            ["produce", segments] => Action::Produce(count(segments)?),
            ["producemore", segments] => Action::ProduceMore(count(segments)?),
            ["send", bytes] => Action::Send(count(bytes)?),
            _ => Action::Stop,
        };
        self.object(line, source)?.commands.push(Command { at, action, line: line.number });
        Ok(())
    }

    /// The objects that make data, of whatever class, in the script's order.
    pub(super) fn sources(&self) -> impl Iterator<Item = &Object> {
        self.objects.iter().filter(|object| {
            let sends_unaided = object.is_tcp_agent() && !object.commands.is_empty();
            !object.is_agent() || object.is_cbr() || sends_unaided
        })
    }

    pub(super) fn agent_of(&self, source: &Object) -> Option<&Object> {
        Some(&self.objects[source.agent?])
    }

    /// Returns the nodes that `source` sends from and to, if it is fully connected.
    pub(super) fn ends(&self, source: &Object) -> Option<[u32; 2]> {
        let agent = self.agent_of(source)?;
        Some([agent.node?, self.objects[agent.peer?].node?])
    }

    /// Returns the first agent that no source sends through or to, as in a file that was cut.
    pub(super) fn unused_agent(&self) -> Option<&Object> {
        let mut is_used = vec![false; self.objects.len()];
        for agent in self.sources().filter_map(|source| source.agent) {
            is_used[agent] = true;
            if let Some(peer) = self.objects[agent].peer {
                is_used[peer] = true;
            }
        }
        let mut objects = self.objects.iter().zip(is_used);
        objects.find(|(object, is_used)| object.is_agent() && !is_used).map(|(object, _)| object)
    }
}
