//! `[radio]`: its keys, their defaults and their checks.

use std::ops::RangeInclusive;

use hopwatch_settings::units::{Decibels, Distance, Energy, Frequency, Power, Probability, Time};
use hopwatch_settings::{Checked, Checker, Problem, spelled, within};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::fading::Fading;
use super::propagation::{Law, PathLoss, Physical, Propagation};
use super::reception::Reception;
use super::spec::RadioSpec;
use super::standard::Standard;
use crate::BitRate;

const RANGES: RangeInclusive<Distance> = Distance(1.0)..=Distance(1e8);
const PROCESSING_DELAYS: RangeInclusive<Time> = Time::millis(0)..=Time::millis(60_000);
const STANDARDS: [Standard; 4] = [Standard::B, Standard::G, Standard::A, Standard::P];

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "Radio")]
pub struct RadioSettings {
    /// Sets the timing and the rates. A `data_rate` of 802.11g alone selects that standard.
    standard: StandardName,
    /// For unicast frames.
    #[schemars(extend("x-default" = by_standard(|standard| standard.default_rate)))]
    data_rate: Option<BitRate>,
    /// For broadcasts, RTS and CTS.
    #[schemars(extend("x-default" = by_standard(Standard::slowest_rate)))]
    basic_rate: Option<BitRate>,
    /// For acknowledgements.
    #[schemars(extend("x-default" = "the fastest mandatory rate that is no faster than `data_rate`"))]
    ack_rate: Option<BitRate>,
    /// Whether RTS and CTS come before every unicast.
    rts_cts: bool,
    /// The most attempts at an RTS, or at a frame without one.
    short_retry_limit: u8,
    /// The most attempts at a frame after a CTS.
    long_retry_limit: u8,
    /// Frames that may wait, besides the one being sent.
    queue: u32,
    /// A further probability that a receiver loses a frame.
    loss: Probability,
    /// From the end of a frame until a node acts on it, up to 60 s.
    processing_delay: Time,
    /// How power falls with distance. With `links`, the topology's links say who hears whom.
    propagation: PropagationKind,
    /// How far data frames reach. Not for `links`.
    range: Distance,
    /// How far frames keep the channel busy. Not for `links`.
    #[schemars(extend("x-default" = "`range` for the disk"))]
    sense_range: Option<Distance>,
    /// Instead of `range`. Not for `disk` or `links`.
    tx_power: Option<Power>,
    /// The weakest frame that can be decoded. Not for `disk` or `links`.
    #[schemars(extend("x-default" = by_standard(|row| Power::Dbm(row.default_sensitivity_dbm))))]
    sensitivity: Option<Power>,
    /// The noise floor. Not for `disk` or `links`.
    #[schemars(extend("x-default" = by_standard(|row| Power::Dbm(row.default_noise_dbm))))]
    noise: Option<Power>,
    /// What decides whether a frame is decoded. Not for `disk` or `links`.
    reception: ReceptionKind,
    /// For `threshold` reception: one SINR threshold for every frame. Not for `disk` or `links`.
    #[schemars(extend("x-default" = "by rate"))]
    sinr: Option<Decibels>,
    /// The carrier frequency. Not for `disk` or `links`.
    #[schemars(extend("x-default" = by_standard(|row| Frequency(row.default_frequency_ghz))))]
    frequency: Option<Frequency>,
    /// For `two-ray`: the height of every antenna.
    antenna_height: Distance,
    /// For `log-distance`: the path-loss exponent.
    exponent: f64,
    /// The deviation of log-normal shadowing. Not for `disk` or `links`.
    shadowing: Decibels,
    /// The m of Nakagami fading, from 0.5 to 50. Without it, there is no fading. Not for `disk` or `links`.
    nakagami: Option<f64>,
    /// With `nakagami`: how long a fade lasts. With zero, each frame draws its own.
    coherence_time: Time,
    /// What a node draws.
    power: PowerDraw,
    /// The energy that each node has. A node with none left is down for good. Without it, there is no limit.
    battery: Option<Energy>,
}

impl Default for RadioSettings {
    fn default() -> Self {
        Self {
            standard: StandardName::B,
            data_rate: None,
            basic_rate: None,
            ack_rate: None,
            rts_cts: false,
            short_retry_limit: 7,
            long_retry_limit: 4,
            queue: 50,
            loss: Probability(0.0),
            processing_delay: Time::default(),
            propagation: PropagationKind::Disk,
            range: Distance(250.0),
            sense_range: None,
            tx_power: None,
            sensitivity: None,
            noise: None,
            reception: ReceptionKind::Threshold,
            sinr: None,
            frequency: None,
            antenna_height: Distance(1.5),
            exponent: 3.0,
            shadowing: Decibels(0.0),
            nakagami: None,
            coherence_time: Time::default(),
            power: PowerDraw::default(),
            battery: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
enum StandardName {
    #[serde(rename = "802.11b")]
    B,
    #[serde(rename = "802.11g")]
    G,
    #[serde(rename = "802.11a")]
    A,
    #[serde(rename = "802.11p")]
    P,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum ReceptionKind {
    Threshold,
    ErrorRate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum PropagationKind {
    Disk,
    FreeSpace,
    TwoRay,
    LogDistance,
    Links,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct PowerDraw {
    /// While it transmits.
    sending: Power,
    /// While it senses others' frames.
    receiving: Power,
    /// At all other times.
    idle: Power,
}

impl Default for PowerDraw {
    fn default() -> Self {
        Self { sending: Power::Watts(1.4), receiving: Power::Watts(1.0), idle: Power::Watts(0.83) }
    }
}

/// Describes a default that depends on the standard: that of 802.11b, and then those that differ.
fn by_standard<T: Serialize>(default: fn(&Standard) -> T) -> String {
    let usual = spelled(default(&Standard::B));
    let mut text = usual.clone();
    for standard in &STANDARDS {
        let own = spelled(default(standard));
        if own != usual {
            text += &format!("; {own} for {}", standard.name);
        }
    }
    text
}

impl RadioSettings {
    /// Whether the topology's links say who hears whom, instead of the nodes' positions.
    pub fn follows_links(&self) -> bool {
        self.propagation == PropagationKind::Links
    }

    /// Checks the settings, and fills in the defaults that depend on others.
    pub fn check(&mut self, checker: &mut Checker) -> Checked<RadioSpec> {
        let standard = self.standard(checker);
        let rate = |key, value: &mut Option<BitRate>, default| {
            supported_rate(key, *value.get_or_insert(default), &standard)
        };
        let data_rate = rate("radio.data_rate", &mut self.data_rate, standard.default_rate)?;
        let long_retry_limit = if self.rts_cts {
            within("radio.long_retry_limit", self.long_retry_limit, 1..=u8::MAX)?
        } else {
            checker.ignore("radio", &["long_retry_limit"], "without `rts_cts`");
            1
        };
        let delay = within("radio.processing_delay", self.processing_delay, PROCESSING_DELAYS)?;
        let PowerDraw { sending, receiving, idle } = self.power;
        let watts = [sending, receiving, idle].map(Power::watts);
        Ok(RadioSpec {
            standard,
            data_rate,
            basic_rate: rate("radio.basic_rate", &mut self.basic_rate, standard.slowest_rate())?,
            ack_rate: rate("radio.ack_rate", &mut self.ack_rate, standard.ack_rate(data_rate))?,
            rts_cts: self.rts_cts,
            short_retry_limit: within("radio.short_retry_limit", self.short_retry_limit, 1..=255)?,
            long_retry_limit,
            queue: within("radio.queue", self.queue, 1..=u32::MAX)?,
            loss: self.loss.0,
            processing_delay: delay.0,
            propagation: self.propagation(checker, &standard, data_rate)?,
            watts,
            battery_joules: self.battery_joules(checker, watts)?,
        })
    }

    fn battery_joules(&self, checker: &mut Checker, watts: [f64; 3]) -> Checked<Option<f64>> {
        let Some(Energy(joules)) = self.battery else { return Ok(None) };
        if joules == 0.0 {
            let help = "give each node some energy, such as \"500J\", or remove it for no limit";
            return Err(Problem::new("radio.battery", "`radio.battery` cannot be 0J", help));
        }
        if watts == [0.0; 3] {
            let message = "the batteries never run out, because every `radio.power` is zero";
            checker.warn("radio.battery", message, "raise a power, or remove the battery");
        }
        Ok(Some(joules))
    }

    /// The standard in use. A `data_rate` alone can select 802.11g, but other bands must be named.
    fn standard(&mut self, checker: &Checker) -> Standard {
        let has_g_rate = Standard::G.rates().any(|rate| Some(rate) == self.data_rate);
        if has_g_rate && !checker.is_written("radio.standard") {
            self.standard = StandardName::G;
        }
        match self.standard {
            StandardName::B => Standard::B,
            StandardName::G => Standard::G,
            StandardName::A => Standard::A,
            StandardName::P => Standard::P,
        }
    }

    fn propagation(
        &mut self,
        checker: &mut Checker,
        standard: &Standard,
        data_rate: BitRate,
    ) -> Checked<Propagation> {
        if self.propagation != PropagationKind::TwoRay {
            checker.ignore("radio", &["antenna_height"], "unless the propagation is `two-ray`");
        }
        if self.propagation != PropagationKind::LogDistance {
            checker.ignore("radio", &["exponent"], "unless the propagation is `log-distance`");
        }
        let law = match self.propagation {
            PropagationKind::Disk => return self.disk(checker),
            PropagationKind::Links => return Ok(self.links(checker)),
            PropagationKind::FreeSpace => Law::FreeSpace,
            PropagationKind::TwoRay => {
                let heights = Distance(0.01)..=Distance(1e5);
                let height = within("radio.antenna_height", self.antenna_height, heights)?;
                Law::TwoRay { antenna_height: height.0 }
            }
            PropagationKind::LogDistance => {
                Law::LogDistance { exponent: within("radio.exponent", self.exponent, 1.0..=10.0)? }
            }
        };
        self.physical(checker, law, standard, data_rate).map(Propagation::Physical)
    }

    /// Warns of the keys that only a law of path loss has a use for.
    fn ignore_physical_keys(&self, checker: &mut Checker, because: &str, help: &str) {
        let mut ignored =
            vec!["tx_power", "sensitivity", "noise", "sinr", "frequency", "shadowing", "nakagami"];
        // The defaults of these two keys describe the disk too, so only other values need a warning.
        for (name, is_default) in [
            ("coherence_time", self.coherence_time.0.is_zero()),
            ("reception", self.reception == ReceptionKind::Threshold),
        ] {
            if is_default {
                checker.omit(&format!("radio.{name}"));
            } else {
                ignored.push(name);
            }
        }
        for name in ignored {
            checker.ignore_with_help(&format!("radio.{name}"), because, help);
        }
    }

    fn links(&self, checker: &mut Checker) -> Propagation {
        let because = "when the propagation is `links`";
        self.ignore_physical_keys(checker, because, "remove it");
        checker.ignore("radio", &["range", "sense_range"], because);
        Propagation::Links
    }

    fn disk(&mut self, checker: &mut Checker) -> Checked<Propagation> {
        let help = "add `propagation = \"log-distance\"` or another path loss, or remove it";
        self.ignore_physical_keys(checker, "when the propagation is `disk`", help);
        let range = within("radio.range", self.range, RANGES)?;
        let sense_range = *self.sense_range.get_or_insert(range);
        within("radio.sense_range", sense_range, range..=*RANGES.end())?;
        Ok(Propagation::Disk { range: range.0, sense_range: sense_range.0 })
    }

    /// Works out the powers under a law of path loss. `range` stands for the power at which a data
    /// frame, unshadowed and unfaded, just reaches that far.
    fn physical(
        &mut self,
        checker: &mut Checker,
        law: Law,
        standard: &Standard,
        data_rate: BitRate,
    ) -> Checked<Physical> {
        let frequency = *self.frequency.get_or_insert(Frequency(standard.default_frequency_ghz));
        within("radio.frequency", frequency, Frequency(0.03)..=Frequency(300.0))?;
        let path_loss = PathLoss { frequency: frequency.0 * 1e9, law };
        let noise = *self.noise.get_or_insert(Power::Dbm(standard.default_noise_dbm));
        let noise = watts("radio.noise", noise)?;
        let sensitivity = Power::Dbm(standard.default_sensitivity_dbm);
        let sensitivity = watts("radio.sensitivity", *self.sensitivity.get_or_insert(sensitivity))?;
        let reception = self.reception(checker)?;
        // The small margin keeps a node at exactly the stated distance in range.
        let gain_at = |key, distance| -> Checked<f64> {
            let Distance(metres) = within(key, distance, RANGES)?;
            Ok(path_loss.gain(metres * metres) * (1.0 - 1e-9))
        };
        let tx_power = match self.tx_power {
            Some(_) if checker.is_written("radio.range") => {
                let message = "`tx_power` and `range` both set the power";
                return Err(Problem::new("radio.tx_power", message, "remove one of them"));
            }
            Some(power) => {
                checker.omit("radio.range");
                watts("radio.tx_power", power)?
            }
            None => {
                let needed = sensitivity.max(noise * reception.usable_sinr(standard, data_rate));
                needed / gain_at("radio.range", self.range)?
            }
        };
        let sense_threshold = match self.sense_range {
            Some(range) => tx_power * gain_at("radio.sense_range", range)?,
            None => sensitivity,
        };
        let shadowing = within("radio.shadowing", self.shadowing, Decibels(0.0)..=Decibels(30.0))?;
        Ok(Physical {
            path_loss,
            tx_power,
            noise,
            sensitivity,
            sense_threshold,
            reception,
            shadowing_db: shadowing.0,
            fading: self.fading(checker)?,
        })
    }

    fn reception(&self, checker: &mut Checker) -> Checked<Reception> {
        if self.reception == ReceptionKind::ErrorRate {
            checker.ignore("radio", &["sinr"], "under `error-rate` reception");
            return Ok(Reception::ErrorRate);
        }
        if let Some(sinr) = self.sinr {
            within("radio.sinr", sinr, Decibels(0.1)..=Decibels(100.0))?;
        }
        Ok(Reception::Threshold { sinr_db: self.sinr.map(|sinr| sinr.0) })
    }

    fn fading(&self, checker: &mut Checker) -> Checked<Option<Fading>> {
        let Some(m) = self.nakagami else {
            checker.ignore("radio", &["coherence_time"], "without `nakagami` fading");
            return Ok(None);
        };
        let m = within("radio.nakagami", m, 0.5..=50.0)?;
        Ok(Some(Fading { m, coherence_time: self.coherence_time.0 }))
    }
}

/// The rate, if the standard has it.
fn supported_rate(key: &str, rate: BitRate, standard: &Standard) -> Checked<BitRate> {
    if standard.rates().any(|known| known == rate) {
        return Ok(rate);
    }
    let choices = STANDARDS.map(|other| {
        let rates: Vec<String> = other.rates().map(|rate| rate.to_string()).collect();
        format!("{} has {}", other.name, rates.join(", "))
    });
    let help = format!("change the rate or `radio.standard`: {}", choices.join("; "));
    Err(Problem::new(key, format!("{} has no rate of {rate}", standard.name), help))
}

/// The power in watts, if it is one that a radio could have.
fn watts(key: &str, power: Power) -> Checked<f64> {
    if (1e-23..=1e7).contains(&power.watts()) {
        return Ok(power.watts());
    }
    let help = "use a power from \"-200dBm\" to \"100dBm\"";
    Err(Problem::new(key, format!("`{key}` cannot be {power}"), help))
}
