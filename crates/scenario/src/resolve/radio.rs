//! `[radio]`.

use hopwatch_net::{
    BitRate, Law, Motion, PathLoss, Physical, Propagation, RadioSpec, Standard, from_decibels,
};

use super::context::{Context, within};
use crate::diagnostic::{Checked, Problem};
use crate::format::{PowerDraw, PropagationKind, Radio, StandardName};
use crate::plan;
use crate::units::{Decibels, Distance, Frequency, Power, Rate};

const DEFAULT_RANGE: Distance = Distance(250.0);
const RANGES: std::ops::RangeInclusive<Distance> = Distance(1.0)..=Distance(1e8);

pub(super) fn resolve(
    cx: &mut Context,
    table: &mut Radio,
    motions: Vec<Motion>,
) -> Checked<plan::Radio> {
    let is_rate_of_g = |rate: Rate| Standard::G.rates().any(|known| known == rate.0);
    let implied =
        if table.data_rate.is_some_and(is_rate_of_g) { StandardName::G } else { StandardName::B };
    let (standard, usual_rate) = match table.standard.get_or_insert(implied) {
        StandardName::B => (Standard::B, BitRate(2_000_000)),
        StandardName::G => (Standard::G, BitRate(54_000_000)),
    };
    let data_rate = rate("radio.data_rate", &mut table.data_rate, usual_rate, standard)?;
    let rts_cts = *table.rts_cts.get_or_insert(false);
    if !rts_cts {
        cx.unused("radio.long_retry_limit", &mut table.long_retry_limit, "without `rts_cts`");
    }
    let long_retry_limit = if rts_cts { *table.long_retry_limit.get_or_insert(4) } else { 1 };
    let spec = RadioSpec {
        standard,
        data_rate,
        basic_rate: rate(
            "radio.basic_rate",
            &mut table.basic_rate,
            standard.slowest_rate(),
            standard,
        )?,
        ack_rate: rate("radio.ack_rate", &mut table.ack_rate, data_rate, standard)?,
        rts_cts,
        short_retry_limit: within(
            "radio.short_retry_limit",
            *table.short_retry_limit.get_or_insert(7),
            1..=u8::MAX,
        )?,
        long_retry_limit: within("radio.long_retry_limit", long_retry_limit, 1..=u8::MAX)?,
        queue: within("radio.queue", *table.queue.get_or_insert(50), 1..=u32::MAX)?,
        loss: table.loss.get_or_insert_default().0,
        propagation: propagation(cx, table, standard.required_sinr_db(data_rate))?,
    };
    let PowerDraw { sending, receiving, idle } = table.power.get_or_insert_default();
    let watts = [(sending, 1.4), (receiving, 1.0), (idle, 0.83)]
        .map(|(power, usual)| power.get_or_insert(Power::Watts(usual)).watts());
    Ok(plan::Radio { spec, motions, watts })
}

fn rate(
    key: &str,
    value: &mut Option<Rate>,
    default: BitRate,
    standard: Standard,
) -> Checked<BitRate> {
    let rate = *value.get_or_insert(Rate(default));
    if standard.rates().any(|known| known == rate.0) {
        return Ok(rate.0);
    }
    let list = |standard: Standard| {
        standard.rates().map(|rate| Rate(rate).to_string()).collect::<Vec<_>>().join(", ")
    };
    let name = if standard == Standard::B { "802.11b" } else { "802.11g" };
    Err(Problem::new(
        key,
        format!("{name} has no rate of {rate}"),
        format!("802.11b has {}; 802.11g has {}", list(Standard::B), list(Standard::G)),
    ))
}

fn propagation(cx: &mut Context, table: &mut Radio, data_needs_db: f64) -> Checked<Propagation> {
    let kind = *table.propagation.get_or_insert(PropagationKind::Disk);
    if kind != PropagationKind::TwoRay {
        cx.unused(
            "radio.antenna_height",
            &mut table.antenna_height,
            "unless the propagation is `two-ray`",
        );
    }
    if kind != PropagationKind::LogDistance {
        cx.unused(
            "radio.exponent",
            &mut table.exponent,
            "unless the propagation is `log-distance`",
        );
    }
    let law = match kind {
        PropagationKind::Disk => return disk(cx, table),
        PropagationKind::FreeSpace => Law::FreeSpace,
        PropagationKind::TwoRay => {
            let height = *table.antenna_height.get_or_insert(Distance(1.5));
            Law::TwoRay {
                antenna_height: within(
                    "radio.antenna_height",
                    height,
                    Distance(0.01)..=Distance(1e5),
                )?
                .0,
            }
        }
        PropagationKind::LogDistance => Law::LogDistance {
            exponent: within("radio.exponent", *table.exponent.get_or_insert(3.0), 1.0..=10.0)?,
        },
    };
    physical(table, law, data_needs_db).map(Propagation::Physical)
}

fn disk(cx: &mut Context, table: &mut Radio) -> Checked<Propagation> {
    let because = "when the propagation is `disk`";
    cx.unused("radio.tx_power", &mut table.tx_power, because);
    cx.unused("radio.sensitivity", &mut table.sensitivity, because);
    cx.unused("radio.noise", &mut table.noise, because);
    cx.unused("radio.sinr", &mut table.sinr, because);
    cx.unused("radio.frequency", &mut table.frequency, because);
    cx.unused("radio.shadowing", &mut table.shadowing, because);
    cx.unused("radio.nakagami", &mut table.nakagami, because);
    let range = within("radio.range", *table.range.get_or_insert(DEFAULT_RANGE), RANGES)?;
    let sense_range = within(
        "radio.sense_range",
        *table.sense_range.get_or_insert(range),
        range..=*RANGES.end(),
    )?;
    Ok(Propagation::Disk { range: range.0, sense_range: sense_range.0 })
}

/// `range` stands for the power at which a data frame, unshadowed and unfaded, just reaches that far.
fn physical(table: &mut Radio, law: Law, data_needs_db: f64) -> Checked<Physical> {
    let frequency = within(
        "radio.frequency",
        *table.frequency.get_or_insert(Frequency(2.4)),
        Frequency(0.03)..=Frequency(300.0),
    )?;
    let path_loss = PathLoss { frequency: frequency.0 * 1e9, law };
    let watts = |key: &str, power: Power| {
        let help = "use a power from \"-200dBm\" to \"100dBm\"";
        Some(power.watts())
            .filter(|watts| (1e-23..=1e7).contains(watts))
            .ok_or_else(|| Problem::new(key, format!("`{key}` cannot be {power}"), help))
    };
    let noise = watts("radio.noise", *table.noise.get_or_insert(Power::Dbm(-94.0)))?;
    let sensitivity =
        watts("radio.sensitivity", *table.sensitivity.get_or_insert(Power::Dbm(-82.0)))?;
    let sinr_db = table
        .sinr
        .map(|sinr| within("radio.sinr", sinr, Decibels(0.1)..=Decibels(100.0)))
        .transpose()?
        .map(|sinr| sinr.0);
    // The hair's breadth keeps a node at exactly the stated distance on the right side.
    let gain_at = |key, distance| {
        within(key, distance, RANGES)
            .map(|Distance(metres)| path_loss.gain(metres * metres) * (1.0 - 1e-9))
    };
    let tx_power = match (table.tx_power, table.range) {
        (Some(_), Some(_)) => {
            return Err(Problem::new(
                "radio.tx_power",
                "`tx_power` and `range` both set the power",
                "remove one of them",
            ));
        }
        (Some(power), None) => watts("radio.tx_power", power)?,
        (None, _) => {
            let needed = sensitivity.max(noise * from_decibels(sinr_db.unwrap_or(data_needs_db)));
            needed / gain_at("radio.range", *table.range.get_or_insert(DEFAULT_RANGE))?
        }
    };
    let sensed_gain =
        table.sense_range.map(|range| gain_at("radio.sense_range", range)).transpose()?;
    Ok(Physical {
        path_loss,
        tx_power,
        noise,
        sensitivity,
        sense_threshold: sensed_gain.map_or(sensitivity, |gain| tx_power * gain),
        sinr_db,
        shadowing_db: within(
            "radio.shadowing",
            *table.shadowing.get_or_insert(Decibels(0.0)),
            Decibels(0.0)..=Decibels(30.0),
        )?
        .0,
        fading: table.nakagami.map(|m| within("radio.nakagami", m, 0.5..=50.0)).transpose()?,
    })
}
