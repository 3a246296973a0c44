//! A program against the first release, which uses all of its interface. It must never be edited.

use std::path::Path;

use hopwatch::summary::{self, Ending};
use hopwatch::units::{Distance, Probability, Time};
use hopwatch::{
    Builder, Datagram, Decision, DropReason, Duration, Error, Event, Instant, Node, NodeId, Packet,
    Plugins, Point, Request, Scenario, Stream, Summary, Tactic,
};

#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Settings {
    pause: Time,
    reach: Distance,
    chance: Probability,
}

async fn protocol(node: Node, settings: Settings) {
    let (Time(pause), Distance(reach), Probability(chance)) =
        (settings.pause, settings.reach, settings.chance);
    let (mut random, me): (Stream, NodeId) = (node.stream("mine"), node.id());
    let draws =
        [random.uniform(), random.exponential(1.0), random.normal().abs(), random.gamma(2.0)];
    assert!(
        draws.iter().all(|&draw| draw >= 0.0)
            && random.below(1) == 0
            && random.up_to(pause) <= pause
            && !random.chance(chance)
    );
    assert!(
        node.is_up()
            && !node.shares_channel()
            && !node.distrusts(NodeId(0))
            && node.tactic() == Tactic::Honest
    );
    let place: Point = node.position().unwrap() + Point { x: 0.0, y: 0.0 } * 2.0;
    assert!((place - node.locate(NodeId(0)).unwrap()).length() < reach);
    assert_eq!((NodeId::from_address(me.address()), me.index()), (Some(me), me.0 as usize));

    node.overhear();
    node.decide_later();
    node.send_message(NodeId::BROADCAST, Datagram::udp(me, NodeId::BROADCAST, 1, 5000, b"hi"));
    node.send_message(NodeId(99), Datagram::routing(me, NodeId(99), 1, 253, b"hi"));
    node.sleep(pause).await;
    node.sleep_until(Instant::from_nanos(1) + Duration::ZERO).await;
    let mut event = node.recv().await;
    loop {
        match event {
            Event::Packet(packet) => {
                node.decide(packet).into_iter().for_each(|packet| forward(&node, packet))
            }
            Event::Message { from, message, .. }
                if message.source() != from || message.payload() != b"hi" =>
            {
                node.malformed()
            }
            Event::LinkFailed { neighbour, packet, .. } => {
                packet
                    .into_iter()
                    .chain(node.recall(neighbour))
                    .for_each(|packet| node.discard(packet, DropReason::NoRoute));
            }
            Event::LinkUp { neighbour, .. } => assert_ne!(neighbour, me),
            Event::Overheard { from, to, datagram, .. } => {
                node.count("overheard", (from != to && datagram.is_data()).into())
            }
            _ => {}
        }
        event = node.recv_until(Instant::NEVER).await.unwrap();
    }
}

fn forward(node: &Node, mut packet: Packet) {
    assert!(packet.ttl() > 250 && packet.port() == Some(9) && packet.identification() < 100);
    assert_eq!(packet.previous_hop().is_some(), packet.routing_header(253).is_some());
    packet.set_routing_header(253, &node.now().as_nanos().to_be_bytes());
    if packet.destination() == node.id() {
        node.deliver(packet)
    } else {
        node.send(NodeId(node.id().0 + 1), packet.clone())
    }
}

fn rule(request: &mut Request<'_>) -> Decision {
    let is_odd = request.packet.source() != request.from
        || request.relay == request.from
        || request.random.chance(0.0);
    match request.now - Instant::ZERO {
        _ if is_odd || !request.source_is_good => Decision::Punish,
        time if time >= Duration::from_secs(9) => Decision::Refuse,
        _ => Decision::Forward,
    }
}

pub(crate) fn main(directory: &Path) -> Result<(), Error> {
    let _: fn(Plugins) -> std::process::ExitCode = Plugins::command_line;
    let second = Duration::from_millis(250) * 2 + Duration::from_micros(1_000_000) / 2
        - Duration::from_nanos(0);
    assert!(
        second == Duration::from_secs_f64(1.0)
            && !second.is_zero()
            && second.as_nanos() == 1_000_000_000
    );
    assert_eq!(
        (second.as_millis_f64(), second.as_secs_f64(), (Instant::ZERO + second).as_secs_f64()),
        (1e3, 1.0, 1.0)
    );

    let plugins = Plugins::new().protocol("mine", protocol).behaviour("tiring", |()| rule);
    let builder: Builder =
        Scenario::builder().plugins(plugins.clone()).seed(3).duration(second * 10).chain(3);
    let mut scenario = builder
        .rate("1Mbps")
        .delay("1ms")
        .loss(0.0)
        .retries(1)
        .routing("mine")
        .set("routing.settings", "{ pause = '1ms', reach = '1km', chance = '0%' }")
        .flow(0, 2, 10.0)
        .behaviour(1, "tiring")
        .partition("1950ms", [2])
        .repair("2950ms")
        .build()?;
    assert!(
        scenario.set("expect", "[{ metric = 'packets.sent', at_least = 1 }]")?.check()?.is_empty()
    );
    let results: Summary = scenario.run_into(directory)?;
    assert_eq!(Scenario::open(directory.join("scenario.toml"))?.plugins(plugins).run()?, results);
    read(&results);

    Scenario::builder().duration("1s").grid(2, 2).run()?;
    Scenario::builder().duration("1s").link("a", "b").run()?;
    assert!(
        Scenario::bundled("mesh").is_ok()
            && Scenario::parse("=").is_err_and(|error| !error.to_string().is_empty())
    );
    Ok(())
}

fn read(results: &Summary) {
    let Summary {
        format: 1..,
        model: 1..,
        seed: 3,
        nodes: 3,
        ended: Ending::Duration,
        version,
        digest,
        duration_s,
        warmup_s,
        ..
    } = results
    else {
        panic!("{results:?}")
    };
    assert!(
        !version.is_empty()
            && !digest.is_empty()
            && duration_s > warmup_s
            && results.meets_expectations()
    );
    let summary::Packets { sent: 100, delivered: 80, in_flight: 0, duplicates: 0, dropped, .. } =
        &results.packets
    else {
        panic!("{results:?}")
    };
    assert_eq!((dropped[DropReason::Refused.name()], results.delivery_ratio), (10, Some(0.8)));
    let summary::Latency { mean, p50, p90, p99, p999, max, .. } = results.latency_ms;
    assert!(mean.is_some() && [p50, p90, p99, p999, max].is_sorted());
    let summary::Flow {
        from,
        to,
        sent: 100,
        delivered: 80,
        delivery_ratio: Some(_),
        goodput_bps,
        latency_ms: _,
        ..
    } = &results.flows[0]
    else {
        panic!("{results:?}")
    };
    assert_eq!((from.as_str(), &*to.to_string(), *goodput_bps), ("0", "2", results.goodput_bps));
    let summary::Hop {
        hop: _,
        entered: _,
        passed: _,
        normalized_throughput: _,
        throughput_bps: _,
        latency_ms: _,
        ..
    } = results.per_hop[0];
    let summary::Frames {
        data: _,
        control: _,
        gossip: _,
        acks: _,
        rts_cts: _,
        retries: _,
        malformed: _,
        ..
    } = results.frames;
    let summary::Strategy {
        share: _,
        good: _,
        payoff: _,
        asked: _,
        forwarded: _,
        refused: _,
        counters: _,
        ..
    } = results.strategies["tiring"];
    let summary::Watchdog {
        verdicts: _,
        true_accusations: _,
        false_accusations: _,
        missed: _,
        false_by_cause: _,
        ..
    } = results.watchdog;
    let summary::Gossip { bytes: _, airtime_share: _, .. } = results.gossip;
    let summary::Expectation { metric: _, at_least: _, at_most: _, value: _, met: _, .. } =
        results.expectations[0];
    assert!(
        results
            .energy_j
            .is_none_or(|energy| energy.total == energy.sending + energy.receiving + energy.idle)
    );
    assert!(results.live.is_none_or(|live| live.accepted
        + live.overloaded
        + live.oversized
        + live.unroutable
        + live.undeliverable
        > 0
        && live.lag_ms.max < Some(live.max_behind_ms)));
    assert!(
        results.cooperation.is_some()
            && results.link_types.is_none()
            && results.counters["overheard"] > 0
    );
}
