//! Readers for files that other tools wrote. The format is told from the content.
//!
//! Internal to hopwatch: no stable API. This crate knows nothing of the scenario format.

mod contacts;
mod detect;
mod graph;
mod inspect;
mod movement;
mod notes;
mod table;
mod trace;
mod traffic;
mod unsupported;
mod values;
mod xml;

use hopwatch_net::{CapacityTrace, LossTrace};

pub use self::contacts::Contacts;
pub use self::detect::{Format, Role};
pub use self::graph::{Direction, Graph, LinkAttributes};
pub use self::inspect::{Inspection, parse_time};
pub use self::movement::Movement;
pub use self::notes::Notes;
pub use self::traffic::{FlowRecord, TransportRecord};
pub use self::values::{Names, Roster};
use hopwatch_settings::Diagnostic;
use hopwatch_settings::{Source, Text};

type Read<T> = Result<T, Diagnostic>;

/// A file, as it was understood.
pub struct Import {
    pub format: Format,
    pub content: Content,
    pub notes: Notes,
}

/// What a file holds, which depends on its format.
pub enum Content {
    Graph(Graph),
    Movement(Movement),
    Contacts(Contacts),
    Flows(Vec<FlowRecord>),
    Capacity(CapacityTrace),
    Loss(LossTrace),
}

/// Detects a file's format and reads it. Where the content fits several formats, the `role` that
/// the file is wanted for decides.
pub fn read(source: &Source, role: Option<Role>) -> Read<Import> {
    let mut format = detect::detect(source, role)?;
    let mut lines = source.lines()?;
    let mut notes = Notes::new(&source.name);
    let content = {
        let lines = &mut lines;
        let notes = &mut notes;
        match format {
            Format::Meshnet
            | Format::NetJson
            | Format::Meshviewer
            | Format::OlsrJsonInfo
            | Format::BatadvVis => {
                let graph;
                (format, graph) = graph::json::read(&Text::read(lines)?, None, notes)?;
                Content::Graph(graph)
            }
            Format::Dot => Content::Graph(graph::dot::read(&Text::read(lines)?, notes)?),
            Format::GraphMl => Content::Graph(graph::graphml::read(lines, notes)?),
            Format::Gml => Content::Graph(graph::gml::read(&Text::read(lines)?, notes)?),
            Format::EdgeList { has_header } => {
                Content::Graph(graph::edge_list::read(lines, has_header, notes)?)
            }
            Format::Ns2Movement => Content::Movement(movement::ns2::read(lines, notes)?),
            Format::BonnMotion => Content::Movement(movement::bonnmotion::read(lines, notes)?),
            Format::SumoFcd => Content::Movement(movement::fcd::read(lines, notes)?),
            Format::OneEvents => Content::Contacts(contacts::one::read(lines, notes)?),
            Format::SocioPatterns => {
                Content::Contacts(contacts::sociopatterns::read(lines, notes)?)
            }
            Format::Cbrgen => Content::Flows(traffic::cbrgen::read(lines, notes)?),
            Format::FlowsCsv => Content::Flows(traffic::csv::read(lines, notes)?),
            Format::Mahimahi => Content::Capacity(trace::mahimahi::read(lines, notes)?),
            Format::LossBits => Content::Loss(trace::bits::read(lines)?),
            Format::Ping => Content::Loss(trace::ping::read(lines, notes)?),
        }
    };
    notes.encoding = lines.warning();
    Ok(Import { format, content, notes })
}
