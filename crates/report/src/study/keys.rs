//! What a sweep's varied keys and their values are called in figures, and which are numbers.

/// The key whose values are always a figure's series.
pub(super) const PROTOCOL: &str = "routing.protocol";

/// Keys whose own words would make a poor label.
const LABELS: [(&str, &str); 20] = [
    (PROTOCOL, "Routing protocol"),
    ("topology.pause", "Pause time"),
    ("topology.nodes", "Number of nodes"),
    ("topology.max_speed", "Maximum speed"),
    ("topology.min_speed", "Minimum speed"),
    ("topology.speed", "Mean speed"),
    ("traffic.random_flows", "Number of flows"),
    ("traffic.payload", "Payload"),
    ("traffic.transport", "Transport"),
    ("traffic.congestion", "Congestion control"),
    ("traffic.size", "Transfer size"),
    ("tcp.congestion", "Congestion control"),
    ("tcp.receive_window", "Receive window"),
    ("tcp.initial_window", "Initial window"),
    ("tcp.delayed_ack", "ACK delay"),
    ("tcp.min_rto", "Minimum retransmission timeout"),
    ("link.loss", "Link loss probability"),
    ("radio.nakagami", "Nakagami m"),
    ("radio.tx_power", "Transmit power"),
    ("count.black-hole", "Number of black holes"),
];
/// The same for the keys of one flow, by their last word.
const FLOW_LABELS: [(&str, &str); 3] =
    [("transport", "Transport"), ("congestion", "Congestion control"), ("size", "Transfer size")];
/// How a paper spells the values of keys that end in `transport` or `congestion`.
const TRANSPORT_NAMES: [(&str, &str); 4] =
    [("tcp", "TCP"), ("udp", "UDP"), ("reno", "Reno"), ("cubic", "CUBIC")];
/// The unit of a plain number, by the last word of its key.
const IMPLIED_UNITS: [(&str, &str); 4] = [
    ("packets_per_s", "packets/s"),
    ("initial_window", "segments"),
    ("payload", "bytes"),
    ("queue", "frames"),
];
/// Keys that end in one of these words hold names, even if those look like numbers.
const NAME_KEYS: [&str; 7] = ["from", "to", "id", "node", "peer", "variant", "behaviour"];
/// Units that can be converted into each other, each with its label and its size.
const UNIT_FAMILIES: [&[(&str, &str, f64)]; 6] = [
    &[
        ("ns", "ns", 1e-9),
        ("us", "µs", 1e-6),
        ("µs", "µs", 1e-6),
        ("ms", "ms", 1e-3),
        ("s", "s", 1.0),
        ("min", "min", 60.0),
        ("h", "h", 3600.0),
    ],
    &[("bps", "b/s", 1.0), ("kbps", "kb/s", 1e3), ("Mbps", "Mb/s", 1e6), ("Gbps", "Gb/s", 1e9)],
    &[
        ("B", "bytes", 1.0),
        ("kB", "kB", 1e3),
        ("MB", "MB", 1e6),
        ("GB", "GB", 1e9),
        ("KiB", "KiB", 1024.0),
        ("MiB", "MiB", 1_048_576.0),
        ("GiB", "GiB", 1_073_741_824.0),
    ],
    &[("km/h", "km/h", 1.0 / 3.6), ("m/s", "m/s", 1.0)],
    &[("m", "m", 1.0), ("km", "km", 1e3)],
    &[("%", "%", 0.01), ("", "", 1.0)],
];

/// A varied key as a reader sees it.
pub(super) struct Key<'a> {
    pub(super) key: &'a str,
    /// The values as they are written.
    pub(super) values: &'a [String],
    /// The same as numbers in `unit`, if they all are.
    pub(super) numbers: Option<Vec<f64>>,
    unit: String,
}

impl<'a> Key<'a> {
    pub(super) fn new(key: &'a str, values: &'a [String]) -> Self {
        let last_word = key.rsplit('.').next().unwrap_or_default();
        let parsed = parse_numbers(values).filter(|_| !NAME_KEYS.contains(&last_word));
        let (numbers, unit) = parsed.unzip();
        let implied = IMPLIED_UNITS.iter().find(|(word, _)| *word == last_word);
        let unit = unit.filter(|unit| !unit.is_empty()).or(implied.map(|&(_, unit)| unit));
        Self { key, values, numbers, unit: unit.unwrap_or_default().to_owned() }
    }

    /// What the key is, in words that start with a capital letter.
    pub(super) fn name(&self) -> String {
        if let Some((_, label)) = LABELS.iter().find(|(key, _)| *key == self.key) {
            return (*label).to_owned();
        }
        if let ["flow", number, last_word] = self.key.split('.').collect::<Vec<_>>()[..]
            && let Some((_, label)) = FLOW_LABELS.iter().find(|(word, _)| *word == last_word)
        {
            return format!("{label} of flow {number}");
        }
        let words = match self.key.split_once('.') {
            Some(("count", behaviour)) => format!("number of {behaviour} nodes"),
            Some(("population", behaviour)) => format!("share of {behaviour} nodes"),
            _ => self.key.replace("packets_per_s", "rate").replace(['.', '_'], " "),
        };
        let mut letters = words.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
    }

    /// The name with its unit, for an axis.
    pub(super) fn label(&self) -> String {
        if self.unit.is_empty() { self.name() } else { format!("{} ({})", self.name(), self.unit) }
    }

    /// One of the values alone, as a paper would write it.
    pub(super) fn value(&self, position: usize) -> String {
        let value = &self.values[position];
        match &self.numbers {
            Some(numbers) if self.unit == "%" => format!("{}%", numbers[position]),
            Some(numbers) => format!("{} {}", numbers[position], self.unit).trim_end().to_owned(),
            None if self.key == PROTOCOL && ["aodv", "dsr", "olsr", "etx"].contains(&&**value) => {
                value.to_uppercase()
            }
            None if self.key.ends_with(".transport") || self.key.ends_with(".congestion") => {
                let known = TRANSPORT_NAMES.iter().find(|(name, _)| name == value);
                known.map_or(value.as_str(), |(_, spelling)| spelling).to_owned()
            }
            None => value.clone(),
        }
    }

    /// One of the values with the key's name, unless the value says enough alone.
    pub(super) fn setting(&self, position: usize) -> String {
        if [PROTOCOL, "variant"].contains(&self.key) {
            return self.value(position);
        }
        format!("{}: {}", self.name(), self.value(position))
    }

    /// The positions of the values, from the least to the greatest if they are numbers.
    pub(super) fn order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.values.len()).collect();
        if let Some(numbers) = &self.numbers {
            order.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
        }
        order
    }
}

/// Parses the values as numbers in the one of their units that writes them most briefly, and
/// returns them with its label.
/// It returns `None` unless all are numbers whose units can be converted. A zero needs no unit.
fn parse_numbers(values: &[String]) -> Option<(Vec<f64>, &str)> {
    let mut parsed = Vec::new();
    for value in values {
        let (number, unit) =
            value.split_at(value.trim_end_matches(|c: char| !c.is_ascii_digit()).len());
        let number =
            number.replace('_', "").parse::<f64>().ok().filter(|number| number.is_finite())?;
        parsed.push((number, unit.trim()));
    }
    let units = || parsed.iter().filter(|(number, _)| *number != 0.0).map(|&(_, unit)| unit);
    let Some(family) = UNIT_FAMILIES
        .iter()
        .find(|family| units().all(|unit| family.iter().any(|known| known.0 == unit)))
    else {
        let unit = units().next()?;
        let numbers = parsed.iter().map(|&(number, _)| number).collect();
        return units().all(|other| other == unit).then_some((numbers, unit));
    };
    let size_of =
        |unit: &str| family.iter().find(|known| known.0 == unit).map_or(1.0, |known| known.2);
    let in_unit = |&(_, label, size): &(&str, &'static str, f64)| {
        // Twelve digits hide the rounding error of the conversion.
        let convert = |&(number, unit): &(f64, &str)| {
            format!("{:.11e}", number * size_of(unit) / size).parse().unwrap_or(number)
        };
        (parsed.iter().map(convert).collect::<Vec<f64>>(), label)
    };
    let used = family.iter().filter(|known| units().any(|unit| unit == known.0));
    used.map(in_unit).min_by_key(|(numbers, _)| {
        numbers.iter().map(|number| number.to_string().len()).sum::<usize>()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_in_different_units_share_an_axis() {
        let axis = |key, values: &str| {
            let values: Vec<String> = values.split(',').map(str::to_owned).collect();
            let key = Key::new(key, &values);
            (key.label(), key.numbers)
        };
        assert_eq!(
            axis("topology.pause", "0,20s,2min"),
            ("Pause time (s)".into(), Some(vec![0.0, 20.0, 120.0]))
        );
        assert_eq!(
            axis("link.rate", "500kbps,2Mbps"),
            ("Link rate (Mb/s)".into(), Some(vec![0.5, 2.0]))
        );
        assert_eq!(
            axis("gossip.error", "0.07,10%"),
            ("Gossip error (%)".into(), Some(vec![7.0, 10.0]))
        );
        assert_eq!(
            axis("flow.0.size", "500kB,2MB"),
            ("Transfer size of flow 0 (MB)".into(), Some(vec![0.5, 2.0]))
        );
        assert_eq!(axis("topology.speed", "18km/h,20m/s").1, Some(vec![5.0, 20.0]));
        assert_eq!(axis("radio.noise", "-90dBm,-95dBm").1, Some(vec![-90.0, -95.0]));
        for (key, values) in
            [("flow.0.to", "3,4"), ("radio.standard", "802.11a,802.11b"), ("x", "1s,1m")]
        {
            assert_eq!(axis(key, values).1, None, "{key}");
        }
    }
}
