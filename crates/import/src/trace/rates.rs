//! A table of rates over time, as a link's capacity. Each rate holds until the next row's time.

use hopwatch_net::CapacityTrace;
use hopwatch_settings::Diagnostic;
use hopwatch_settings::limits::MAX_TRACE_ENTRIES;

use crate::table::fields::Field;
use crate::table::rows::Rows;
use crate::{Notes, Read};

/// What a link may send at one of a trace's chances.
const BITS_PER_CHANCE: f64 = 1500.0 * 8.0;
/// If no rate without a unit is above this, they are taken for Mbit/s, and else for bit/s.
const MOST_MEGABITS: f64 = 10_000.0;

/// A rate, from this many seconds on.
struct Step {
    seconds: f64,
    rate: f64,
    line: usize,
}

pub(crate) fn read(mut rows: Rows, notes: &mut Notes) -> Read<CapacityTrace> {
    let time = rows.require(Field::Time)?;
    let rate = rows.require(Field::Rate)?;
    rows.warn_of_unused(&[Some(time), Some(rate)], "only the time and the rate are read", notes);
    let mut steps = Vec::<Step>::new();
    while let Some(row) = rows.next()? {
        let seconds = rows.seconds(&row, time, notes)?;
        let step = Step { seconds, rate: rows.number(&row, rate)?, line: row.number };
        if step.rate < 0.0 {
            return Err(rows.error(&row, "this rate is negative"));
        }
        if steps.last().is_some_and(|last| seconds < last.seconds) {
            return Err(rows
                .error(&row, "this time is earlier than the one before")
                .help("sort the rows"));
        }
        if steps.len() == MAX_TRACE_ENTRIES / 10 {
            return Err(crate::values::past_limit(notes.line(row.number), steps.len(), "rates"));
        }
        steps.push(step);
    }
    if steps.is_empty() {
        return Err(rows.header_error("this table has no rows".to_owned()));
    }
    rows.finish(notes)?;
    if rate.unit.is_none() {
        guess_unit(&mut steps, notes);
    }
    notes.detail("rates", steps.len());
    chances(&steps, notes)
}

/// Converts rates that have no unit to bits a second.
fn guess_unit(steps: &mut [Step], notes: &mut Notes) {
    let are_megabits = steps.iter().all(|step| step.rate <= MOST_MEGABITS);
    let (name, unit) = if are_megabits { ("Mbit/s", 1e6) } else { ("bit/s", 1.0) };
    let treatment = "to settle it, call the column `rate_mbps`, `rate_kbps` or `rate_bps`, in the header or in `fields`";
    notes.warn_at(steps[0].line, treatment, || {
        format!("the rates have no unit, and are read as {name}")
    });
    for step in steps {
        step.rate *= unit;
    }
}

/// Spreads chances to send over time, so that they add up to each step's rate. The last step
/// lasts as long as the one before it.
fn chances(steps: &[Step], notes: &Notes) -> Read<CapacityTrace> {
    let first = &steps[0];
    let last = &steps[steps.len() - 1];
    let before_last = steps.iter().rfind(|step| step.seconds < last.seconds);
    let end = last.seconds + before_last.map_or(1.0, |step| last.seconds - step.seconds);
    let millis = |seconds: f64| ((seconds - first.seconds) * 1e3).round();
    let error = |line, message: &str| Diagnostic::error(notes.line(line), message);
    if millis(end) > f64::from(u32::MAX) {
        return Err(error(last.line, "this trace is longer than the limit of 49 days"));
    }

    let mut chances = Vec::new();
    let mut bits_so_far = 0.0;
    let ends = steps.iter().skip(1).map(|step| step.seconds).chain([end]);
    for (step, step_end) in steps.iter().zip(ends) {
        let bits_at_end = bits_so_far + step.rate * (step_end - step.seconds);
        if bits_at_end / BITS_PER_CHANCE > MAX_TRACE_ENTRIES as f64 {
            let message = "by this row, the trace has carried more than the limit of 150 GB";
            return Err(
                error(step.line, message).help("shorten it, or check the unit of its rates")
            );
        }
        for chance in chances.len() + 1..=(bits_at_end / BITS_PER_CHANCE) as usize {
            let bits_into_step = chance as f64 * BITS_PER_CHANCE - bits_so_far;
            chances.push(millis(step_end.min(step.seconds + bits_into_step / step.rate)) as u32);
        }
        bits_so_far = bits_at_end;
    }
    // A trace repeats after its last chance, so that one marks the end.
    if let Some(last_chance) = chances.last_mut() {
        *last_chance = millis(end) as u32;
    }
    CapacityTrace::new(chances).ok_or_else(|| {
        error(first.line, "these rates never add up to one packet of 1,500 bytes")
            .help("check their unit, and that of the times")
    })
}
