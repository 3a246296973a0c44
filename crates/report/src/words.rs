//! Numbers and names as a reader wants them.

use std::collections::BTreeMap;

use hopwatch_metrics::summary::Bottleneck;

/// This placeholder is shown for a figure that there was nothing to compute from.
pub const NOTHING: &str = "-";

/// Formats a number with its thousands separated, such as `1,234,567`.
pub fn count(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// Formats a number with its noun in the singular or plural, such as `1 flow` or `2 flows`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

/// Formats a share as a percentage. It never rounds to 0% or 100%, and shows `<0.1%` or `>99.9%`
/// instead.
pub fn percent(share: Option<f64>) -> String {
    match share {
        None => NOTHING.to_owned(),
        Some(share) if share > 0.0 && share < 0.0005 => "<0.1%".to_owned(),
        Some(share) if (0.9995..1.0).contains(&share) => ">99.9%".to_owned(),
        Some(share) => format!("{:.1}%", share * 100.0),
    }
}

/// Formats `part` as a percentage of `whole`, or as [`NOTHING`] if `whole` is zero.
pub fn share_of(part: u64, whole: u64) -> String {
    percent((whole > 0).then(|| part as f64 / whole as f64))
}

/// Formats a number to three significant digits, without trailing zeros after the point. It keeps
/// every digit before the point, and at most six after it.
pub fn rounded(value: f64) -> String {
    let decimals = [100.0, 10.0, 1.0, 0.1, 0.01, 0.001]
        .iter()
        .take_while(|&&limit| value.abs() < limit)
        .count();
    let text = format!("{value:.decimals$}");
    if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

/// Formats a time that is given in milliseconds. From ten seconds up, it is shown in seconds.
pub fn millis(time_ms: Option<f64>) -> String {
    match time_ms {
        None => NOTHING.to_owned(),
        Some(ms) if ms >= 10_000.0 => format!("{} s", rounded(ms / 1e3)),
        Some(ms) => format!("{} ms", rounded(ms)),
    }
}

/// Formats a time that is given in seconds. Below one second, it is shown in milliseconds.
pub(crate) fn seconds(time_s: Option<f64>) -> String {
    match time_s {
        Some(time_s) if time_s >= 1.0 => format!("{} s", rounded(time_s)),
        _ => millis(time_s.map(|time_s| time_s * 1e3)),
    }
}

/// Formats bits per second with an SI prefix, such as `248 kb/s`.
pub fn bit_rate(bps: f64) -> String {
    let (unit, size) = rate_unit(bps);
    format!("{} {unit}", rounded(bps / size))
}

/// Picks the unit in which a rate reads well, and returns its name and its size in bits per second.
pub(crate) fn rate_unit(bps: f64) -> (&'static str, f64) {
    let units = [("Gb/s", 1e9), ("Mb/s", 1e6), ("kb/s", 1e3)];
    units.into_iter().find(|&(_, size)| bps >= size).unwrap_or(("b/s", 1.0))
}

/// Formats a size with an SI prefix, such as `598 MB`.
pub fn byte_size(bytes: u64) -> String {
    let units = [("GB", 1e9), ("MB", 1e6), ("kB", 1e3)];
    let (unit, size) =
        units.into_iter().find(|&(_, size)| bytes as f64 >= size).unwrap_or(("bytes", 1.0));
    format!("{} {unit}", rounded(bytes as f64 / size))
}

/// Formats a bottleneck's place and cause, such as `b -> c (queue_full)`.
pub(crate) fn bottleneck(Bottleneck { from, to, cause, reverse, .. }: &Bottleneck) -> String {
    let way = if *reverse { ", on the way back" } else { "" };
    match to {
        Some(to) => format!("{from} -> {to} ({cause}{way})"),
        None => format!("node {from} ({cause}{way})"),
    }
}

/// Replaces the control characters in a user's text, so that a terminal cannot take them as
/// commands.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// Shortens `text` to at most `most` characters. The last is an ellipsis if any are left out.
pub fn clipped(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        text.to_owned()
    } else {
        text.chars().take(most - 1).chain(['…']).collect()
    }
}

/// Explains the name of a drop reason, or of the cause of a bottleneck or a false accusation. An
/// unknown name gives an empty string.
pub fn meaning(name: &str) -> &'static str {
    match name {
        "refused" => "a relay chose not to forward it",
        "link_loss" => "a link lost it",
        "retry_limit" => "a link lost every attempt",
        "queue_full" => "a queue was full",
        "no_route" => "there was no route",
        "ttl_expired" => "it ran out of hops",
        "link_down" => "the link was down",
        "node_down" => "a node was down",
        "partition" => "the network was partitioned",
        "malformed" => "the receiver could not parse it",
        "expired" => "it outlived its lifetime",
        "discarded" => "the protocol let go of it",
        "justified_refusal" => "the relay was punishing a source that it distrusted",
        "never_received" => "the relay never got the packet",
        "late" => "the relay had not finished sending it in time",
        "not_overheard" => "the relay sent it, unheard",
        "not_confirmed" => "the relay sent it, and no two-hop acknowledgement came in time",
        "buffer_full" => "a node had no more room to carry it",
        "duplicate" => "it reached only nodes that had seen it",
        "collision" => "another transmission overlapped the frame",
        "fading" => "the frame faded",
        "bit_errors" => "noise garbled the frame",
        "moved_away" => "the nodes had moved out of range",
        "unreachable" => "the node was out of reach",
        "rule" => "the relay was seen to forward, and the rule calls that bad",
        "queueing" => "the packets waited longest for their turn there",
        "retries" => "the packets had to be sent again there",
        "in_flight" => "most packets were still there when the run ended",
        "delay" => "nothing waited anywhere, and this link takes longest",
        "lie" => "the witness lied",
        _ => "",
    }
}

/// Sorts named counts from the largest to the smallest. Equal counts stay in order of name.
pub(crate) fn largest_first(counts: &BTreeMap<String, u64>) -> Vec<(&String, u64)> {
    let mut counts: Vec<_> = counts.iter().map(|(name, &count)| (name, count)).collect();
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    counts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!([0, 999, 1000, 1_234_567].map(count), ["0", "999", "1,000", "1,234,567"]);
        assert_eq!(
            [0.0, 0.012_34, 12.0, 99.96, 1234.5, -0.25].map(rounded),
            ["0", "0.0123", "12", "100", "1234", "-0.25"]
        );
        assert_eq!(
            [0.0, 1e-5, 0.656, 0.999_99, 1.0].map(|share| percent(Some(share))),
            ["0.0%", "<0.1%", "65.6%", ">99.9%", "100.0%"]
        );
        assert_eq!(bit_rate(247_800.0), "248 kb/s");
    }
}
