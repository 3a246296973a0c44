//! `[tcp]`: what all TCP connections share.

use hopwatch_net::Duration;
use hopwatch_settings::units::{Size, Time};
use hopwatch_settings::{Checked, Problem, at_least, within};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::congestion::Congestion;
use super::rtt::MAX_RTO;

/// The largest window that window scaling can express (RFC 7323 §2.3).
pub const MAX_WINDOW: u64 = 65_535 << 14;
/// RFC 9293 §3.8.6.3 lets an acknowledgement wait for less than this.
const LONGEST_ACK_DELAY: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "Tcp")]
pub struct TcpSettings {
    /// The congestion control of the flows that name none.
    congestion: Congestion,
    /// The most bytes that may be sent and not yet acknowledged.
    receive_window: Size,
    /// The congestion window at the start, in segments.
    initial_window: u32,
    /// How long the acknowledgement of a lone segment waits for a second. With 0, none waits.
    delayed_ack: Time,
    /// The shortest retransmission timeout.
    min_rto: Time,
}

impl Default for TcpSettings {
    fn default() -> Self {
        Self {
            congestion: Congestion::Cubic,
            receive_window: Size(1 << 20),
            initial_window: 10,
            delayed_ack: Time(Duration::from_millis(200)),
            min_rto: Time(Duration::from_secs(1)),
        }
    }
}

/// The checked settings of one connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TcpConfig {
    pub congestion: Congestion,
    pub receive_window: u64,
    pub initial_window: u32,
    pub delayed_ack: Duration,
    pub min_rto: Duration,
}

impl TcpSettings {
    pub fn check(self) -> Checked<TcpConfig> {
        let Size(receive_window) = self.receive_window;
        if receive_window > MAX_WINDOW {
            let message = "TCP cannot advertise a window of 1 GiB or more";
            return Err(Problem::new("tcp.receive_window", message, "use at most \"1023MiB\""));
        }
        Ok(TcpConfig {
            congestion: self.congestion,
            receive_window,
            initial_window: within("tcp.initial_window", self.initial_window, 1..=10_000)?,
            delayed_ack: at_most("tcp.delayed_ack", self.delayed_ack.0, LONGEST_ACK_DELAY)?,
            min_rto: at_least("tcp.min_rto", self.min_rto, Duration::from_millis(1))
                .and_then(|min_rto| at_most("tcp.min_rto", min_rto, MAX_RTO))?,
        })
    }
}

fn at_most(key: &str, time: Duration, longest: Duration) -> Checked<Duration> {
    if time <= longest {
        return Ok(time);
    }
    let message = format!("{time} is longer than TCP allows here");
    Err(Problem::new(key, message, format!("use at most \"{longest}\"")))
}
