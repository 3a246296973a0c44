//! `[routing]`.

use hopwatch_net::Duration;
use hopwatch_protocols::ideal::Metric;
use hopwatch_protocols::routing::{aodv, dsr, epidemic, olsr};

use super::context::{Context, at_least, within};
use crate::diagnostic::Checked;
use crate::format::{self, Protocol, Scenario};
use crate::plan::Routing;
use crate::units::Time;

/// OLSR's messages can state no shorter or longer times.
const OLSR_INTERVALS: std::ops::RangeInclusive<Time> =
    Time(Duration::from_micros(62_500))..=Time::millis(1_000_000);

pub(super) fn resolve(cx: &mut Context, scenario: &mut Scenario) -> Checked<Routing> {
    let table = scenario.routing.get_or_insert_default();
    let protocol = *table.protocol.get_or_insert(Protocol::ShortestPath);
    warn_of_unused_keys(cx, table, protocol);
    if scenario.watchdog.is_none() && table.pathrater == Some(true) {
        cx.unused(
            "routing.pathrater",
            &mut table.pathrater,
            "without a [watchdog], as nobody is ever held bad",
        );
    }
    let mut buffer = |default| {
        within("routing.buffer", *table.buffer.get_or_insert(default) as usize, 1..=100_000_000)
    };
    Ok(match protocol {
        Protocol::ShortestPath => Routing::Global(Metric::Hops),
        Protocol::Etx => Routing::Global(Metric::Etx),
        Protocol::Flood => Routing::Flood,
        Protocol::Aodv => Routing::Aodv(aodv::Settings {
            buffer: buffer(64)?,
            hello: *table.hello.get_or_insert(false),
            diameter: within("routing.diameter", *table.diameter.get_or_insert(35), 2..=u8::MAX)?,
            pathrater: *table.pathrater.get_or_insert(false),
        }),
        Protocol::Dsr => Routing::Dsr(dsr::Settings {
            buffer: buffer(64)?,
            pathrater: *table.pathrater.get_or_insert(false),
        }),
        Protocol::Olsr => {
            let usual = olsr::Settings::default();
            let interval = |key, value: &mut Option<Time>, usual| {
                within(key, *value.get_or_insert(Time(usual)), OLSR_INTERVALS)
            };
            Routing::Olsr(olsr::Settings {
                hello_interval: interval(
                    "routing.hello_interval",
                    &mut table.hello_interval,
                    usual.hello_interval,
                )?
                .0,
                tc_interval: interval(
                    "routing.tc_interval",
                    &mut table.tc_interval,
                    usual.tc_interval,
                )?
                .0,
                link_feedback: *table.link_feedback.get_or_insert(usual.link_feedback),
            })
        }
        Protocol::Epidemic => Routing::Epidemic(epidemic::Settings {
            buffer: buffer(1000)?,
            interval: at_least(
                "routing.beacon_interval",
                *table.beacon_interval.get_or_insert(Time::millis(1000)),
                Duration::from_millis(1),
            )?,
        }),
    })
}

fn warn_of_unused_keys(cx: &mut Context, table: &mut format::Routing, protocol: Protocol) {
    use Protocol::{Aodv, Dsr, Epidemic, Olsr};
    keep_only_for! { cx, "routing", table, protocol, "with this protocol";
        hello: Aodv,
        diameter: Aodv,
        buffer: Aodv | Dsr | Epidemic,
        pathrater: Aodv | Dsr,
        hello_interval: Olsr,
        tc_interval: Olsr,
        link_feedback: Olsr,
        beacon_interval: Epidemic,
    }
}
