//! Telling a file's format from its first lines.

use super::graph::json::is_json;
use super::graph::{dot, edge_list};
use super::values::fields;
use super::{Read, contacts, table, trace, traffic, unsupported, xml};
use hopwatch_settings::Source;
use hopwatch_settings::{Diagnostic, Place};

/// The most lines that are read to detect a format.
const HEAD_LINES: usize = 200;
const HEAD_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Meshnet,
    NetJson,
    Meshviewer,
    OlsrJsonInfo,
    BatadvVis,
    Dot,
    GraphMl,
    Gml,
    EdgeList { has_header: bool },
    Ns2Movement,
    BonnMotion,
    SumoFcd,
    OneEvents,
    SocioPatterns,
    Cbrgen,
    FlowsCsv,
    Mahimahi,
    LossBits,
    Ping,
}

/// What a scenario names a file for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Topology,
    Traffic,
    Capacity,
    Loss,
}

impl Role {
    /// Returns the scenario key that takes a file in this role.
    pub fn key(self) -> &'static str {
        match self {
            Self::Topology => "topology.file",
            Self::Traffic => "traffic.file",
            Self::Capacity => "link.capacity",
            Self::Loss => "link.loss",
        }
    }

    /// Lists the formats that can fill this role, for an error's help.
    fn formats(self) -> &'static str {
        match self {
            Self::Topology => {
                "meshnet-lab JSON, NetJSON, meshviewer, olsrd's jsoninfo, batadv-vis, DOT, GraphML, GML, an edge list with `source` and `target`, ns-2 movement, BonnMotion, SUMO FCD, events of The ONE, SocioPatterns"
            }
            Self::Traffic => {
                "cbrgen's Tcl, messages of The ONE, a table with columns such as src,dst,start_s,stop_s,packets_per_s,payload_bytes"
            }
            Self::Capacity => "Mahimahi traces",
            Self::Loss => "ping's output, a 0 or 1 for each packet",
        }
    }
}

impl Format {
    /// Its name in `inspect --json`, its name in a sentence, and its use.
    pub fn describe(self) -> (&'static str, &'static str, Role) {
        use Role::{Capacity, Loss, Topology, Traffic};
        match self {
            Self::Meshnet => ("meshnet-lab", "meshnet-lab JSON", Topology),
            Self::NetJson => ("netjson", "a NetJSON NetworkGraph", Topology),
            Self::Meshviewer => ("meshviewer", "a meshviewer map", Topology),
            Self::OlsrJsonInfo => ("olsr-jsoninfo", "the output of olsrd's jsoninfo", Topology),
            Self::BatadvVis => ("batadv-vis", "the output of batadv-vis", Topology),
            Self::Dot => ("dot", "a graph in DOT", Topology),
            Self::GraphMl => ("graphml", "GraphML", Topology),
            Self::Gml => ("gml", "GML", Topology),
            Self::EdgeList { .. } => ("edge-list", "an edge list", Topology),
            Self::Ns2Movement => ("ns2-movement", "ns-2 movement", Topology),
            Self::BonnMotion => ("bonnmotion", "BonnMotion movement", Topology),
            Self::SumoFcd => ("sumo-fcd", "SUMO floating car data", Topology),
            Self::OneEvents => ("one-events", "a list of events of The ONE", Topology),
            Self::SocioPatterns => ("sociopatterns", "a SocioPatterns contact list", Topology),
            Self::Cbrgen => ("ns2-cbrgen", "ns-2 cbrgen traffic", Traffic),
            Self::FlowsCsv => ("flows-csv", "a table of flows", Traffic),
            Self::Mahimahi => ("mahimahi", "a Mahimahi capacity trace", Capacity),
            Self::LossBits => ("loss-trace", "a loss trace", Loss),
            Self::Ping => ("ping", "ping's output", Loss),
        }
    }
}

/// Detects a file's format from its first lines. Any JSON gives [`Format::Meshnet`], since only the
/// JSON reader can tell it from NetJSON.
pub(super) fn detect(source: &Source, role: Option<Role>) -> Read<Format> {
    let mut lines = source.lines()?;
    let mut head = Vec::<String>::new();
    let mut start = None;
    while head.len() < HEAD_LINES && head.iter().map(String::len).sum::<usize>() < HEAD_BYTES {
        let Some(line) = lines.next_line()? else { break };
        start.get_or_insert_with(|| line.place());
        head.push(line.text.to_owned());
    }
    let Some(start) = start else {
        return Err(Diagnostic::error(
            Place::line(&source.name, 1),
            "this file is empty, or has only comments",
        ));
    };
    let head: Vec<&str> = head.iter().map(String::as_str).collect();
    let known = |xml_root| unsupported::recognise(&head, xml_root);
    let refuse = |known| unsupported::refusal(start.clone(), known);
    if head[0].starts_with('<') {
        // A web page is seldom valid XML, so it is named before its root is looked for.
        if let Some(known) = known(None) {
            return Err(refuse(known));
        }
        return match &*xml::root(&mut source.lines()?)? {
            "graphml" => Ok(Format::GraphMl),
            "fcd-export" => Ok(Format::SumoFcd),
            other => Err(known(Some(other)).map(refuse).unwrap_or_else(|| {
                Diagnostic::error(
                    start.clone(),
                    format!("hopwatch reads no XML that starts with <{other}>"),
                )
                .help("it reads <graphml>, and the <fcd-export> that `sumo --fcd-output` writes")
            })),
        };
    }
    by_keywords(&head, role)
        .or_else(|| by_columns(&head, role))
        .ok_or_else(|| known(None).map_or_else(|| unknown(start.clone(), &head, role), refuse))
}

/// Detects the formats that have a distinctive keyword or header among their first lines.
fn by_keywords(head: &[&str], role: Option<Role>) -> Option<Format> {
    let any = |test: &dyn Fn(&str) -> bool| head.iter().any(|line| test(line));
    let has_header = |is_header: &dyn Fn(&str) -> bool| {
        head.iter().take(table::HEADER_LINES).any(|line| is_header(line))
    };
    let opens_graph = |(at, line): (usize, &&str)| {
        line.strip_prefix("graph").is_some_and(|rest| {
            let next = if rest.is_empty() { head.get(at + 1).unwrap_or(&"") } else { rest };
            next.trim_start().starts_with('[')
        })
    };
    Some(if is_json(head) {
        Format::Meshnet
    } else if dot::is_dot(head) {
        Format::Dot
    } else if any(&traffic::cbrgen::makes_traffic) {
        Format::Cbrgen
    } else if any(&|line| {
        ["$node", "$ns_", "$ns ", "$god_"].iter().any(|start| line.starts_with(start))
    }) {
        Format::Ns2Movement
    } else if head.iter().enumerate().any(opens_graph) {
        Format::Gml
    } else if any(&trace::ping::is_ping_output) {
        Format::Ping
    } else if contacts::one::is_event(head[0]) {
        Format::OneEvents
    } else if has_header(&|line| traffic::csv::is_header(line, role)) {
        Format::FlowsCsv
    } else if contacts::sociopatterns::is_header(head[0]) {
        Format::SocioPatterns
    } else if has_header(&|line| table::as_header(line, edge_list::is_end, 2).is_some()) {
        Format::EdgeList { has_header: true }
    } else {
        return None;
    })
}

/// Detects the formats that are nothing but numbers, from the count and the values of their
/// columns. The last line may be cut short, so it has no say in the count.
fn by_columns(head: &[&str], role: Option<Role>) -> Option<Format> {
    let rows: Vec<Vec<&str>> = head.iter().map(|line| fields(line).collect()).collect();
    let whole = &rows[..(rows.len() - 1).max(1)];
    let columns =
        Some(whole[0].len()).filter(|&columns| whole.iter().all(|row| row.len() == columns));
    let is_number = |word: &&str| word.parse::<f64>().is_ok();
    let are_bits = |rows: &[Vec<&str>]| {
        rows.iter().flatten().all(|word| word.bytes().all(|digit| matches!(digit, b'0' | b'1')))
    };
    let is_rising = rows.iter().flatten().map(|word| word.parse::<u64>().ok()).is_sorted();
    let is_one_column =
        whole.iter().filter(|row| row.len() == 1 && is_number(&row[0])).count() * 2 > whole.len();
    let has_long_words = rows.iter().flatten().any(|word| word.len() > 1)
        && whole[0].first().is_some_and(|word| word.len() < 10);
    match role {
        Some(Role::Loss) if are_bits(&rows[..1]) && !(is_rising && has_long_words) => {
            return Some(Format::LossBits);
        }
        Some(Role::Capacity) if is_one_column && (is_rising || !are_bits(&rows)) => {
            return Some(Format::Mahimahi);
        }
        Some(Role::Topology) if !is_one_column => {}
        // A file that holds just `1` is the usual way to ask Mahimahi for 12 Mbit/s.
        _ if are_bits(&rows) && head != ["1"] && !(is_rising && has_long_words) => {
            return Some(Format::LossBits);
        }
        _ => {}
    }
    // The first column, if every row starts with three whole numbers as a contact does.
    let contact_time = |row: &Vec<&str>| {
        let numbers: Option<Vec<i64>> =
            row.get(..3)?.iter().map(|word| word.parse().ok()).collect();
        Some(numbers?[0])
    };
    let times: Option<Vec<i64>> = whole.iter().map(contact_time).collect();
    let could_move = whole.iter().all(|row| row.len() >= 3 && row.iter().all(is_number));
    match (columns, times) {
        _ if is_one_column => Some(Format::Mahimahi),
        (Some(2), _)
            if !head[0].contains('=') && (head.len() > 1 || rows[0].iter().all(is_number)) =>
        {
            Some(Format::EdgeList { has_header: false })
        }
        (Some(3), Some(times)) if times.iter().any(|&time| time != 0) => {
            contacts::sociopatterns::are_slots(&times).then_some(Format::SocioPatterns)
        }
        (Some(4..), Some(times)) if !could_move || (whole[0].len() < 6 && times[0] != 0) => {
            Some(Format::SocioPatterns)
        }
        _ => {
            (rows[0].len() >= 3 && rows[0][..3].iter().all(is_number)).then_some(Format::BonnMotion)
        }
    }
}

/// Builds the error for a file in no known format, with a guess at what the file is.
fn unknown(place: Place, head: &[&str], role: Option<Role>) -> Diagnostic {
    let has_key = |key: &str| {
        head.iter().any(|line| line.split_once('=').is_some_and(|(name, _)| name.trim() == key))
    };
    let roles = role
        .map_or(vec![Role::Topology, Role::Traffic, Role::Capacity, Role::Loss], |role| vec![role]);
    let (message, help) = if has_key("model") && has_key("nn") {
        (
            "this is BonnMotion's list of parameters, which holds no movement",
            "name the .movements or .movements.gz file beside it".to_owned(),
        )
    } else if has_key("duration") {
        ("this looks like a scenario, not an input file", "use `hopwatch check` on it".to_owned())
    } else if fields(head[0]).count() == 3 && role.is_none_or(|role| role == Role::Topology) {
        (
            "these three columns could be contacts, positions or links",
            "add a header: `t i j` for contacts, or for links one such as `source target loss`"
                .to_owned(),
        )
    } else {
        let formats: Vec<_> = roles.into_iter().map(Role::formats).collect();
        ("this is not a format that hopwatch can read", format!("it reads {}", formats.join("; ")))
    };
    Diagnostic::error(place, message).help(help)
}
