//! Why a node has its reputation.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use hopwatch_metrics::history::TrustHistory;
use hopwatch_metrics::{Results, Score, Setup};
use hopwatch_net::{Instant, NodeId, Observation};
use hopwatch_report::row;
use hopwatch_report::table::columns;
use hopwatch_report::words::{count, counted, meaning, percent, printable};
use hopwatch_settings::suggest;
use hopwatch_stack::{NodeObservation, Observer, Refusal, VerdictRecord};

use super::detection::detection_story;
use super::verdict_in_words;
use crate::error::{Error, Result};

/// How many of the latest verdicts and behaviour changes are shown.
const LATEST: usize = 8;

/// An observer that gathers what one node did and how it was judged.
pub(crate) struct NodeStory {
    node: NodeId,
    setup: Setup,
    behaviours: VecDeque<(Instant, u8)>,
    /// How many packets the node refused to relay in order to punish their source.
    punishments: u64,
    scores: BTreeMap<Score, u64>,
    witnesses: BTreeSet<NodeId>,
    latest_verdicts: VecDeque<(Instant, VerdictRecord)>,
    /// Each holder's opinion of the node (true is good), and since when. The holder `None` stands
    /// for everyone.
    opinions: BTreeMap<Option<NodeId>, (bool, Instant)>,
    /// Under private gossip, how many nodes see this one as good, and how many have an opinion of
    /// it.
    standing: Option<(u32, u32)>,
    history: TrustHistory,
    died_at: Option<Instant>,
}

/// Appends `item`, and drops the oldest if there are then more than [`LATEST`].
fn keep_latest<T>(latest: &mut VecDeque<T>, item: T) {
    latest.push_back(item);
    if latest.len() > LATEST {
        latest.pop_front();
    }
}

impl NodeStory {
    pub(crate) fn new(name: &str, setup: Setup) -> Result<Self> {
        let Some(position) = setup.names.iter().position(|known| known == name) else {
            let help = printable(&suggest(
                name,
                &setup.names.iter().map(String::as_str).collect::<Vec<_>>(),
            ));
            return Err(Error::bad_input(format!("this run has no node `{name}`; {help}")));
        };
        let node = NodeId(position as u32);
        Ok(Self {
            node,
            history: TrustHistory::of_node(setup.clone(), node),
            setup,
            behaviours: VecDeque::new(),
            punishments: 0,
            scores: BTreeMap::new(),
            witnesses: BTreeSet::new(),
            latest_verdicts: VecDeque::new(),
            opinions: BTreeMap::new(),
            standing: None,
            died_at: None,
        })
    }

    /// Writes the report: the node's reputation, how the defence treated it, its behaviours, what it
    /// did and how it was judged.
    pub(crate) fn tell(self, results: &Results) -> String {
        let totals = &results.nodes[self.node.index()];
        let behaviours: Vec<_> = self
            .behaviours
            .iter()
            .map(|&(at, behaviour)| row!["from", at, self.setup.behaviours[usize::from(behaviour)]])
            .collect();
        let packet_counts = [
            row!["own packets sent", count(totals.sent)],
            row!["  delivered", count(totals.delivered)],
            row!["asked to relay", count(totals.asked)],
            row!["  forwarded", count(totals.forwarded)],
            row!["  refused, to punish a bad source", count(self.punishments)],
            row!["  refused otherwise", count(totals.refused - self.punishments)],
            row![
                "  lost at the node, or still there",
                count(totals.asked.saturating_sub(totals.forwarded + totals.refused))
            ],
        ];
        let latest = if self.behaviours.front().is_some_and(|&(at, _)| at > Instant::ZERO) {
            " (the latest changes)"
        } else {
            ""
        };
        let sections = [
            printable(&format!("Node {}: {}", totals.node, self.standing(totals.good))) + "\n",
            format!("Behaviour{latest}\n{}", columns("<><", &behaviours)),
            format!("What it did\n{}", columns("<>", &packet_counts)),
        ];
        let mut sections = Vec::from(sections);
        if self.setup.wormhole_ends.contains(&self.node) {
            let note = "It is the end of a wormhole, and so not honest whatever its behaviour.\n";
            sections.push(note.to_owned());
        }
        if let Some(at) = self.died_at {
            sections.push(format!("Its battery ran out at {at}, and it was down from then on.\n"));
        }
        if let Some(verdicts) = self.verdicts() {
            sections.push(verdicts);
        }
        if let Some(&lies) = results.summary.counters.get("lies_told")
            && totals.detection.flagged > Some(0.0)
        {
            sections.push(format!(
                "Liars told {} in this run. A lie in gossip can cause distrust with no verdict behind it.\n",
                counted(lies, "lie")
            ));
        }
        if self.setup.has_watchdog {
            let history = self.history.finish(results.end).remove(0);
            sections.insert(1, detection_story(&totals.detection, &history));
        }
        sections.join("\n")
    }

    /// Describes the node's reputation in a sentence. `good` is the share of the time that it was
    /// seen as good.
    fn standing(&self, good: Option<f64>) -> String {
        if !self.setup.has_watchdog {
            return "with no watchdog in this scenario, everyone stays good.".to_owned();
        }
        let counted_one_by_one = (
            self.opinions.values().filter(|(good, _)| !good).count() as u64,
            self.opinions.len() as u64,
        );
        let (bad, holders) = self.standing.map_or(counted_one_by_one, |(good, holders)| {
            ((holders - good).into(), holders.into())
        });
        let now = match self.opinions.get(&None) {
            Some((good, since)) => {
                format!("everyone {} it, since {since}", if *good { "trusts" } else { "distrusts" })
            }
            None if good.is_none() => {
                return "nobody has an opinion of it, so it counts as good, like any stranger."
                    .to_owned();
            }
            None if holders == 0 => "nobody remembers it, so it counts as good".to_owned(),
            None => format!(
                "{} of the {} with an opinion, honest or not, distrust it",
                count(bad),
                counted(holders, "node")
            ),
        };
        format!("seen as good {} of the time. At the end, {now}.", percent(good))
    }

    /// Tabulates the verdicts on the node and lists the latest. Returns `None` if there were none.
    fn verdicts(&self) -> Option<String> {
        if self.latest_verdicts.is_empty() {
            return None;
        }
        let scores: Vec<_> = (self.scores.iter())
            .map(|(score, &number)| match score {
                Score::Cleared => row!["not accused", count(number)],
                Score::TrueAccusation => row!["accused rightly", count(number)],
                Score::FalseAccusation(cause) => {
                    row!["accused wrongly", count(number), meaning(cause)]
                }
                Score::Missed => row!["got away with refusing", count(number)],
            })
            .collect();
        let latest: Vec<_> = (self.latest_verdicts.iter())
            .map(|(at, record)| {
                let verdict = format!(
                    "{} judges it {}",
                    self.setup.name(record.witness),
                    verdict_in_words(record)
                );
                row![at, format!("packet {}", record.packet.0), verdict]
            })
            .collect();
        Some(format!(
            "How it was judged, by {}\n{}\nThe latest verdicts. Under the default trust scheme, an opinion follows the newest that its holder has learned, unless misread. A graded scheme weighs them all.\n{}",
            counted(self.witnesses.len() as u64, "neighbour"),
            columns("<><", &scores),
            columns("><<", &latest),
        ))
    }
}

impl Observer for NodeStory {
    fn observe(&mut self, now: Instant, observation: &Observation) {
        if matches!(*observation, Observation::BatteryEmpty { node } if node == self.node) {
            self.died_at = Some(now);
        }
    }

    fn observe_node(&mut self, now: Instant, observation: &NodeObservation) {
        self.history.observe_node(now, observation);
        match *observation {
            NodeObservation::Behaviour { node, behaviour } if node == self.node => {
                keep_latest(&mut self.behaviours, (now, behaviour))
            }
            NodeObservation::Asked { packet, relay, refusal: Some(Refusal::Justified), .. }
                if relay == self.node =>
            {
                self.punishments += u64::from(packet.sent_at >= self.setup.warmup);
            }
            NodeObservation::Verdict(record) if record.relay == self.node => {
                if now >= self.setup.warmup {
                    *self.scores.entry(Score::of(&record)).or_default() += 1;
                    self.witnesses.insert(record.witness);
                }
                keep_latest(&mut self.latest_verdicts, (now, record));
            }
            NodeObservation::Approval { subject, good, holders, .. } if subject == self.node => {
                self.standing = Some((good, holders))
            }
            NodeObservation::Opinion { holder, subject, after, .. } if subject == self.node => {
                match after {
                    Some(good) => _ = self.opinions.insert(holder, (good, now)),
                    None => _ = self.opinions.remove(&holder),
                }
            }
            _ => {}
        }
    }
}
