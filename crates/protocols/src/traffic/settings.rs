//! `[[flow]]` and `[traffic]`: what a source sends.

use hopwatch_net::{BitRate, Duration, Instant, NodeId, Seed};
use hopwatch_settings::limits::PACKETS_PER_S;
use hopwatch_settings::units::{Complaint, Size, Time};
use hopwatch_settings::{Checked, Checker, NodeRef, Problem, at_least, required, within};
use hopwatch_stack::MAX_PAYLOAD;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::flow::{Flow, Transport};
use super::pattern::Pattern;
use super::ping;
use crate::tcp::{Congestion, TcpConfig};

const SHORTEST_PERIOD: Duration = Duration::from_micros(1);
/// The payload of a UDP flow that sets none.
pub const UDP_PAYLOAD: u32 = 512;
/// The segment size of a TCP flow that sets none.
pub const TCP_PAYLOAD: u32 = 1000;
const PINGS_PER_S: f64 = 1.0;
const SOURCE_KEYS: [&str; 11] = [
    "transport",
    "congestion",
    "pattern",
    "packets_per_s",
    "rate",
    "on",
    "off",
    "payload",
    "size",
    "start",
    "stop",
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum TransportKind {
    #[default]
    Udp,
    Tcp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum PatternKind {
    Cbr,
    Poisson,
    OnOff,
    Saturating,
    Ping,
}

/// The keys that say what a source sends, in whichever table they stand. Those that are borrowed
/// get their defaults written in.
struct Source<'a> {
    transport: TransportKind,
    congestion: Option<Congestion>,
    pattern: &'a mut Option<PatternKind>,
    packets_per_s: &'a mut Option<f64>,
    rate: Option<BitRate>,
    on: Option<Time>,
    off: Option<Time>,
    payload: &'a mut Option<u32>,
    size: Option<Size>,
    start: Time,
    stop: &'a mut Option<Time>,
}

/// Adds the keys of a [`Source`] to a table. `serde(flatten)` would let unknown keys through.
macro_rules! with_source_keys {
    (struct $table:ident as $name:literal { $($own:tt)* }) => {
        #[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        #[schemars(rename = $name)]
        pub struct $table {
            $($own)*
            /// Whether lost data is sent again, and the source backs off.
            #[serde(default)]
            transport: TransportKind,
            /// Under TCP: the congestion control.
            #[schemars(extend("x-default" = "that of `[tcp]`"))]
            congestion: Option<Congestion>,
            /// When packets leave. Under `ping`, the destination answers each.
            #[schemars(extend("x-default" = "`cbr`; with no pace, `saturating` under TCP or with a `size`"))]
            pattern: Option<PatternKind>,
            /// The pace; for `on-off`, while on. For `ping`, the default is 1.
            packets_per_s: Option<f64>,
            /// Instead of `packets_per_s`: payload bits per second.
            rate: Option<BitRate>,
            /// For `on-off`: the mean of the exponential time on.
            on: Option<Time>,
            /// For `on-off`: the mean of the exponential time off.
            off: Option<Time>,
            /// The bytes in a packet, up to 65,000. Under TCP, that is the segment size.
            #[schemars(extend("x-default" = "512; under TCP, 1000"))]
            payload: Option<u32>,
            /// Makes the flow a transfer, which is complete when so many bytes have arrived.
            size: Option<Size>,
            /// When the first packet may leave.
            #[serde(default)]
            start: Time,
            /// No new data leaves from then on.
            #[schemars(extend("x-default" = "the end of the run"))]
            stop: Option<Time>,
        }

        impl $table {
            /// Checks the table at `key`, and gives a flow with everything but its ends and its seed.
            pub fn check(&mut self, checker: &mut Checker, key: &str, duration: Duration, tcp: TcpConfig) -> Checked<Flow> {
                let source = Source {
                    transport: self.transport,
                    congestion: self.congestion,
                    pattern: &mut self.pattern,
                    packets_per_s: &mut self.packets_per_s,
                    rate: self.rate,
                    on: self.on,
                    off: self.off,
                    payload: &mut self.payload,
                    size: self.size,
                    start: self.start,
                    stop: &mut self.stop,
                };
                source.check(checker, key, duration, tcp)
            }
        }
    };
}

with_source_keys! {
    struct FlowSettings as "Flow" {
        /// The source.
        pub from: NodeRef,
        /// The destination.
        pub to: NodeRef,
    }
}

with_source_keys! {
    struct TrafficSettings as "Traffic" {
        /// A table of flows, cbrgen's Tcl, or messages of The ONE.
        pub file: Option<String>,
        /// States the format of `file`, instead of detecting it.
        pub format: Option<String>,
        /// How many flows to draw between random nodes. The keys below are for these.
        pub random_flows: Option<u32>,
    }
}

impl TrafficSettings {
    /// Warns of the keys that only random flows use.
    pub fn ignore_source_keys(&self, checker: &mut Checker, key: &str) {
        checker.ignore(key, &SOURCE_KEYS, "on flows from a file");
    }
}

impl Source<'_> {
    fn check(
        mut self,
        checker: &mut Checker,
        table: &str,
        duration: Duration,
        tcp: TcpConfig,
    ) -> Checked<Flow> {
        let key = |name: &str| format!("{table}.{name}");
        let transport = self.transport(checker, table, tcp);
        let payload = self.payload(table, transport)?;
        let start = self.start;
        let stop = *self.stop.get_or_insert(Time(duration).max(start));
        if stop < start {
            let message = format!("this stops at {stop}, before its start at {start}");
            return Err(Problem::new(&key("stop"), message, "swap or correct them"));
        }
        if start.0 >= stop.0.min(duration) {
            let message = format!(
                "`{table}` sends nothing: it starts at {start}, and it or the run ends by then"
            );
            checker.warn(&key("start"), message, "start it earlier");
        }
        Ok(Flow {
            from: NodeId(0),
            to: NodeId(0),
            transport,
            pattern: self.pattern(checker, table, payload)?,
            payload,
            size: self.size.map(|Size(bytes)| bytes),
            start: start.instant(),
            stop: stop.instant().min(Instant::ZERO + duration),
            limit: None,
            seed: Seed(0),
        })
    }

    fn transport(&self, checker: &mut Checker, table: &str, tcp: TcpConfig) -> Transport {
        if self.transport == TransportKind::Udp {
            let key = format!("{table}.congestion");
            if self.congestion.is_some() {
                checker.ignore_with_help(
                    &key,
                    "under UDP",
                    "add `transport = \"tcp\"`, or remove it",
                );
            }
            return Transport::Udp;
        }
        Transport::Tcp(TcpConfig { congestion: self.congestion.unwrap_or(tcp.congestion), ..tcp })
    }

    fn payload(&mut self, table: &str, transport: Transport) -> Checked<u32> {
        let key = format!("{table}.payload");
        let default = if transport == Transport::Udp { UDP_PAYLOAD } else { TCP_PAYLOAD };
        let payload = within(&key, *self.payload.get_or_insert(default), 0..=MAX_PAYLOAD as u32)?;
        if let Transport::Tcp(tcp) = transport {
            check_segment_fits(payload, tcp).map_err(|cause| {
                Problem::new("tcp.receive_window", cause, format!("raise it, or lower `{key}`"))
            })?;
        }
        let is_tcp = transport != Transport::Udp;
        let checked = if !is_tcp && *self.pattern == Some(PatternKind::Ping) {
            require_payload(
                payload,
                ping::TIME_BYTES as u32,
                "a ping holds the time at which it left",
            )
        } else {
            check_least_payload(payload, is_tcp, self.size.is_some())
        };
        checked.map_err(|(cause, help)| Problem::new(&key, cause, help))?;
        Ok(payload)
    }

    fn pattern(&mut self, checker: &mut Checker, table: &str, payload: u32) -> Checked<Pattern> {
        let has_pace = self.packets_per_s.is_some() || self.rate.is_some();
        let is_bulk = !has_pace && (self.transport == TransportKind::Tcp || self.size.is_some());
        let default = if is_bulk { PatternKind::Saturating } else { PatternKind::Cbr };
        let kind = *self.pattern.get_or_insert(default);
        if kind == PatternKind::Ping && self.size.is_some() {
            let help = "remove it, and end the pings with `stop`";
            return Err(Problem::new(&format!("{table}.size"), "pings are not a transfer", help));
        }
        if kind == PatternKind::Ping && !has_pace {
            *self.packets_per_s = Some(PINGS_PER_S);
        }
        if kind != PatternKind::OnOff && self.on.or(self.off).is_some() {
            checker.ignore(table, &["on", "off"], "unless the pattern is `on-off`");
        }
        let period = |name: &str, value: &Option<Time>| {
            let key = format!("{table}.{name}");
            let example = format!("{name} = \"1s\", the period's mean length");
            at_least(&key, required(&key, value, &example)?, SHORTEST_PERIOD)
        };
        let pace = || self.pace(table, payload);
        Ok(match kind {
            PatternKind::Cbr => Pattern::Cbr { packets_per_s: pace()? },
            PatternKind::Poisson => Pattern::Poisson { packets_per_s: pace()? },
            PatternKind::Ping => Pattern::Ping { packets_per_s: pace()? },
            PatternKind::OnOff => Pattern::OnOff {
                packets_per_s: pace()?,
                on: period("on", &self.on)?,
                off: period("off", &self.off)?,
            },
            PatternKind::Saturating => {
                checker.ignore(table, &["packets_per_s", "rate"], "on a saturating flow");
                Pattern::Saturating
            }
        })
    }

    /// The packets per second, from whichever of the two keys sets them.
    fn pace(&self, table: &str, payload: u32) -> Checked<f64> {
        let Some(rate) = self.rate else {
            let key = format!("{table}.packets_per_s");
            let pace = required(&key, self.packets_per_s, "packets_per_s = 10")?;
            return within(&key, pace, PACKETS_PER_S);
        };
        let key = format!("{table}.rate");
        if self.packets_per_s.is_some() {
            let message = "`rate` and `packets_per_s` both set the pace";
            return Err(Problem::new(&key, message, "remove one of them"));
        }
        let pace = rate.0 as f64 / f64::from(payload * 8);
        if !PACKETS_PER_S.contains(&pace) {
            let message = format!(
                "{rate} in payloads of {payload} bytes is more than the limit of {} packets a second",
                PACKETS_PER_S.end()
            );
            return Err(Problem::new(&key, message, "lower the rate, or raise the payload"));
        }
        Ok(pace)
    }
}

/// Checks that a flow which has data to move has room for it in its packets.
pub fn check_least_payload(payload: u32, is_tcp: bool, is_transfer: bool) -> Result<(), Complaint> {
    if is_tcp {
        require_payload(payload, 1, "a TCP segment must hold some data")
    } else if is_transfer {
        require_payload(payload, 1, "empty packets cannot carry a transfer")
    } else {
        Ok(())
    }
}

fn require_payload(payload: u32, least: u32, because: &str) -> Result<(), Complaint> {
    if payload < least {
        return Err((because.to_owned(), format!("use a payload of at least {least}")));
    }
    Ok(())
}

/// Checks that the receive window has room for one segment. The error is the cause.
pub fn check_segment_fits(payload: u32, tcp: TcpConfig) -> Result<(), String> {
    if u64::from(payload) > tcp.receive_window {
        let window = Size(tcp.receive_window);
        return Err(format!("a segment of {payload} bytes does not fit in a window of {window}"));
    }
    Ok(())
}
