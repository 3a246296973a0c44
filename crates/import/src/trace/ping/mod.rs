//! The output of `ping` on Linux, macOS, BusyBox and Windows, and of fping and Test-Connection.

mod line;
mod run;

use hopwatch_net::LossTrace;

use self::line::{Count, Meaning, Outcome, classify};
use self::run::Run;
use crate::values::{LineValues, past_limit};
use crate::{Notes, Read};
use hopwatch_settings::limits::MAX_TRACE_ENTRIES;
use hopwatch_settings::{Diagnostic, Line, Lines};

/// Lines of ping are far shorter than this, so detection need not look into longer ones.
const LONGEST_LINE: usize = 1000;

/// Returns whether `line` marks a file as the output of `ping`.
pub(crate) fn is_ping_output(line: &str) -> bool {
    let marks =
        ["Pinging ", "Reply from ", "icmp_seq", "seq_icmp", "bytes from ", "packets transmitted"];
    if line.starts_with("PING") || marks.iter().any(|mark| line.contains(mark)) {
        return true;
    }
    line.len() < LONGEST_LINE
        && matches!(
            classify(line),
            Meaning::WindowsHeader | Meaning::Fping { .. } | Meaning::Unnumbered(Outcome::Reply)
        )
}

/// Joins the runs of a file into one trace.
#[derive(Default)]
struct Reader {
    /// Whether each packet of the finished runs was lost.
    lost: Vec<bool>,
    run: Run,
    runs: usize,
    duplicates: usize,
    /// The last count of Windows, unless a header has followed it.
    earlier_count: Option<Count>,
    fping_host: Option<String>,
}

impl Reader {
    /// Reads one line: a header, a reply, a failure or a closing count.
    fn line(&mut self, line: Line, notes: &mut Notes) -> Read<()> {
        match classify(line.text) {
            Meaning::NumberedHeader { starts_at_zero } => {
                self.start_run(line.number, notes)?;
                self.run.is_numbered = true;
                self.run.starts_at_zero = starts_at_zero;
            }
            Meaning::WindowsHeader => self.start_run(line.number, notes)?,
            Meaning::Numbered { sequence, is_reply } => {
                self.numbered(line, sequence, is_reply, notes)?;
                self.run.starts_at_zero |= line.text.contains("Request timeout");
            }
            Meaning::Fping { host, sequence, is_reply } => {
                if self.fping_host.get_or_insert_with(|| host.to_owned()) != host {
                    let error = line.error(host, "this is a second host");
                    return Err(error.help("keep the lines of one host in a file"));
                }
                self.numbered(line, sequence, is_reply, notes)?;
                self.run.starts_at_zero = true;
            }
            Meaning::Unnumbered(outcome) => self.run.unnumbered.push((outcome, line.number)),
            Meaning::NumberedCount(count) => {
                self.limit(line, count.sent)?;
                self.run.is_numbered = true;
                self.run.starts_at_zero |= line.text.contains("packets received");
                self.finish_run(Some(count), line.number, notes)?;
            }
            Meaning::WindowsCount(count) if !self.run.is_numbered => {
                let own = self.since_earlier_count(count);
                self.finish_run(Some(own), line.number, notes)?;
                self.earlier_count = Some(count);
            }
            Meaning::WindowsCount(_) | Meaning::Summary => {}
            Meaning::CutShort => return Err(line.cut_short("check that the file was copied whole")),
        }
        self.limit(line, self.run.size())
    }

    /// Fails if `more` packets would make the trace too long.
    fn limit(&self, line: Line, more: usize) -> Read<()> {
        if self.lost.len().saturating_add(more) > MAX_TRACE_ENTRIES {
            return Err(past_limit(line.place(), MAX_TRACE_ENTRIES, "packets"));
        }
        Ok(())
    }

    /// Records a numbered packet. In a log without headers, a run starts where the numbers do.
    fn numbered(
        &mut self,
        line: Line,
        sequence: usize,
        is_reply: bool,
        notes: &mut Notes,
    ) -> Read<()> {
        self.limit(line, sequence)?;
        // ping marks a duplicate with a word in brackets at the end of the line.
        let is_duplicate = line.text.ends_with("!)");
        if !self.run.has_header && sequence <= 1 && !is_duplicate && self.run.has_reply(sequence) {
            self.finish_run(None, line.number, notes)?;
        }
        self.run.record(sequence, is_reply);
        Ok(())
    }

    /// Returns what `count` adds to the one before. After Ctrl-Break, Windows shows its count and
    /// goes on counting.
    fn since_earlier_count(&self, count: Count) -> Count {
        match self.earlier_count {
            Some(earlier) if count.sent > earlier.sent && count.sent > self.run.size() => Count {
                sent: count.sent - earlier.sent,
                received: count.received.saturating_sub(earlier.received),
            },
            _ => count,
        }
    }

    fn start_run(&mut self, line: usize, notes: &mut Notes) -> Read<()> {
        self.finish_run(None, line, notes)?;
        self.run.has_header = true;
        self.earlier_count = None;
        Ok(())
    }

    /// Adds the packets of the run that ends at `line` to the trace.
    fn finish_run(&mut self, count: Option<Count>, line: usize, notes: &mut Notes) -> Read<()> {
        let run = std::mem::take(&mut self.run);
        let lost = run.losses(count, line, notes)?;
        self.duplicates += run.duplicates;
        if lost.is_empty() {
            return Ok(());
        }
        self.runs += 1;
        if self.runs > 1 {
            notes.warn_at(line, "the runs are joined in the order of the file", || {
                "another run of ping ends here".to_owned()
            });
        }
        self.lost.extend(lost);
        Ok(())
    }
}

/// Reads the output of `ping` as a loss trace, and checks each run against its closing count.
pub(crate) fn read(lines: &mut Lines, notes: &mut Notes) -> Read<LossTrace> {
    let mut reader = Reader::default();
    let mut last_line = 1;
    while let Some(line) = lines.next_line()? {
        reader.line(line, notes)?;
        last_line = line.number;
    }
    reader.finish_run(None, last_line, notes)?;
    let treatment = "a link that replays it loses that much each way; to have it once a round trip, give it to one direction";
    notes.warn_at(1, treatment, || "ping measures the round trip, not one direction".to_owned());
    notes.detail("duplicates", reader.duplicates);
    LossTrace::new(reader.lost)
        .ok_or_else(|| Diagnostic::error(notes.line(last_line), "ping sent no packets here"))
}
