//! Dates with a time of day, as people and their programs write ISO 8601.

use chrono::{NaiveDate, NaiveTime, Timelike};

/// Returns the seconds since 1970 of a date and time such as `2024-05-01T12:00:03.5+02:00`.
///
/// A space may stand for the `T`, and the seconds may be missing. A time with no zone is taken as
/// UTC, which does no harm where only the differences between times count.
pub(crate) fn parse_date_time(text: &str) -> Option<f64> {
    let (date, rest) = text.trim().split_once(['T', 't', ' '])?;
    let rest = rest.trim_start();
    let is_in_time = |c: char| c.is_ascii_digit() || matches!(c, ':' | '.' | ',');
    let (time, zone) = rest.split_at(rest.find(|c| !is_in_time(c)).unwrap_or(rest.len()));
    let midnight = parse_date(date)?.and_time(NaiveTime::MIN).and_utc().timestamp();
    Some((midnight - zone_offset(zone)?) as f64 + seconds_of_day(time)?)
}

fn parse_date(text: &str) -> Option<NaiveDate> {
    // A year of four digits comes first, since `01/02/03` could be any of three days.
    if !text.get(..4)?.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let layouts = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d"];
    layouts.iter().find_map(|layout| NaiveDate::parse_from_str(text, layout).ok())
}

fn seconds_of_day(text: &str) -> Option<f64> {
    let text = text.replace(',', ".");
    let layouts = ["%H:%M:%S%.f", "%H:%M", "%H%M%S%.f"];
    let time = layouts.iter().find_map(|layout| NaiveTime::parse_from_str(&text, layout).ok())?;
    Some(f64::from(time.num_seconds_from_midnight()) + f64::from(time.nanosecond()) / 1e9)
}

/// Returns the seconds by which a zone such as `Z`, `+02`, `-0330` or `+05:30` is ahead of UTC.
fn zone_offset(zone: &str) -> Option<i64> {
    let zone = zone.trim().to_ascii_uppercase();
    let offset = zone.trim_matches(|c| "UTCGMZ ".contains(c));
    if offset.is_empty() {
        return ["", "Z", "UTC", "GMT"].contains(&&*zone).then_some(0);
    }
    let sign = if offset.starts_with('-') { -1 } else { 1 };
    let digits = offset.strip_prefix(['+', '-'])?.replace(':', "");
    let number = i64::from(digits.parse::<u16>().ok()?);
    let hours = if digits.len() <= 2 { number } else { number / 100 };
    let minutes = if digits.len() <= 2 { 0 } else { number % 100 };
    (hours < 24 && minutes < 60).then_some(sign * (hours * 3600 + minutes * 60))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_spellings_give_the_same_instant() {
        for text in [
            "2001-09-09T01:46:40Z",
            "2001-09-09 01:46:40",
            "2001/09/09 01:46:40 UTC",
            "2001-09-09T03:46:40.000+02:00",
            "2001-09-09 03:46:40+02",
            "2001-09-08 22:16:40 -0330",
            "20010909T014640Z",
        ] {
            assert_eq!(parse_date_time(text), Some(1e9), "{text}");
        }
        assert_eq!(parse_date_time("1970-01-01T00:00:01,25"), Some(1.25));
        assert_eq!(parse_date_time("1970-01-01 00:01"), Some(60.0));
        for text in ["", "12", "2001-02-30 00:00", "01/02/03 00:00", "2001-09-09 01:46 PM"] {
            assert_eq!(parse_date_time(text), None, "{text}");
        }
    }
}
