//! Links and traffic against closed forms.

use hopwatch::Scenario;

use crate::support::*;

/// 1,000 bytes on the wire take 8 ms.
const ONE_LINK: &str = r#"
    duration = "101s"
    topology = { kind = "chain", nodes = 2 }
    link = { rate = "1Mbps", delay = "10ms" }
    flow = [{ from = 0, to = 1, packets_per_s = 100, payload = 972, stop = "100s" }]
"#;

pub(crate) fn check_lossy_chain(scenario: &Scenario) {
    let summary = run(scenario);
    assert_eq!(
        (summary.packets.sent, summary.packets.in_flight, summary.frames.acks),
        (20_000, 0, 0)
    );
    assert_binomial(summary.packets.delivered, 20_000, 0.6561);
    assert_eq!(summary.per_hop.len(), 4);
    for (hop, expected) in summary.per_hop.iter().zip([0.9, 0.81, 0.729, 0.6561]) {
        assert_binomial(hop.passed, 20_000, expected);
        assert_near(hop.normalized_throughput, hop.passed as f64 / 20_000.0, 1e-12);
        assert_eq!(hop.latency_ms.max, Some(3.0));
    }
    let latency = summary.latency_ms;
    assert_eq!([latency.mean, latency.p50, latency.p999, latency.max], [Some(12.0); 4]);
    // The last packet arrives after the flow's stop, and so outside the window.
    assert_near(
        summary.goodput_bps,
        summary.packets.delivered as f64 * 472.0 * 8.0 / 200.0,
        472.0 * 8.0 / 200.0 + 1e-6,
    );

    let summary = run(&with(scenario.clone(), &["link.retries=1"]));
    assert_binomial(summary.packets.delivered, 20_000, 0.960_596);
    assert_eq!(
        (summary.packets.duplicates, dropped(&summary).len(), dropped(&summary)[0].0),
        (0, 1, "retry_limit")
    );
    // A frame is repeated unless it and its acknowledgement both get through.
    assert_binomial(
        summary.frames.retries,
        summary.frames.data - summary.frames.retries,
        1.0 - 0.81,
    );
    assert_binomial(summary.frames.acks, summary.frames.data, 0.9);
}

pub(crate) fn check_bursty_queue(scenario: &Scenario) {
    let runs = run_seeds(scenario, 10);
    assert_mean(&runs, |run| run.latency_ms.mean.unwrap(), 24.0, 0.0);
    // Successive losses are correlated by 1 - 0.02 - 0.18, which widens the variance ninefold.
    for summary in &runs {
        let deviation = (9.0 * 0.09 / summary.packets.sent as f64).sqrt();
        assert_near(summary.delivery_ratio.unwrap(), 0.9, SIGMAS * deviation);
    }
}

#[test]
fn a_lossy_chain_passes_the_product_of_its_links() {
    check_lossy_chain(&bundled("chain", &[]));
}

#[test]
fn a_poisson_queue_waits_as_pollaczek_and_khinchine_say() {
    check_bursty_queue(&bundled("queue", &[]));
}

#[test]
fn a_link_with_no_room_to_wait_blocks_as_erlang_says() {
    // At a load of 0.8, Erlang's loss formula gives 0.8 / 1.8.
    let runs = run_seeds(&inline(ONE_LINK, &["link.queue=0", "flow.0.pattern=poisson"]), 10);
    assert_mean(
        &runs,
        |run| run.packets.dropped["queue_full"] as f64 / run.packets.sent as f64,
        0.8 / 1.8,
        0.0,
    );
}

#[test]
fn an_overloaded_link_carries_its_rate_behind_a_full_queue() {
    let summary = run(&inline(ONE_LINK, &["link.queue=10", "flow.0.packets_per_s=250"]));
    // 12,500 frames start within the 100 s, and the ten that wait then follow, give or take the last arrival.
    assert_near(summary.packets.delivered as f64, 12_510.0, 1.0);
    assert_near(summary.latency_ms.max.unwrap(), 11.0 * 8.0 + 10.0, 4.0);
    assert_eq!(dropped(&summary), [("queue_full", 25_000 - summary.packets.delivered)]);
}

#[test]
fn a_saturating_flow_fills_the_link_and_loses_nothing() {
    let saturating = ["flow.0={from=0,to=1,pattern=\"saturating\",payload=972,stop=\"100s\"}"];
    let summary = run(&inline(ONE_LINK, &saturating));
    assert_eq!(summary.delivery_ratio, Some(1.0));
    // Of 12,500 frames sent in the 100 s, the last two are still on the wire.
    assert_near(summary.goodput_bps, 12_498.0 * 972.0 * 8.0 / 100.0, 1e-6);

    // Stop-and-wait spends 8 ms on the frame, 0.112 ms on its acknowledgement, and two delays.
    let summary = run(&inline(ONE_LINK, &[saturating[0], "link.retries=2"]));
    assert_near(summary.goodput_bps, 972.0 * 8.0 / 0.028_112, 972.0 * 8.0 / 100.0);
}

#[test]
fn bit_errors_follow_the_length_on_the_wire() {
    for (payload, bits) in [(72, 800.0), (972, 8000.0)] {
        let summary = run(&inline(
            ONE_LINK,
            &["link.loss={model=\"bit-errors\",ber=1e-4}", &format!("flow.0.payload={payload}")],
        ));
        assert_binomial(summary.packets.delivered, 10_000, libm::pow(1.0 - 1e-4, bits));
    }
}

#[test]
fn jitter_is_uniform_around_the_delay() {
    let latency = run(&inline(ONE_LINK, &["link.jitter=5ms"])).latency_ms;
    assert_near(latency.mean.unwrap(), 18.0, SIGMAS * 10.0 / (12.0_f64 * 10_000.0).sqrt());
    assert_near(latency.p90.unwrap(), 22.0, SIGMAS * 10.0 * (0.09_f64 / 10_000.0).sqrt() + 0.011);
    assert!(latency.max.unwrap() <= 23.0);
}

#[test]
fn lost_acknowledgements_cost_retries_but_no_packets() {
    let links = "topology={links=[{from=0,to=1,directed=true},{from=1,to=0,directed=true,loss=1}]}";
    let summary = run(&inline(ONE_LINK, &[links, "link.retries=2", "flow.0.packets_per_s=1"]));
    assert_eq!((summary.packets.delivered, summary.packets.duplicates), (100, 0));
    assert_eq!((summary.frames.data, summary.frames.retries, summary.frames.acks), (300, 200, 300));
}

#[test]
fn the_warm_up_is_left_out_of_the_ledger_but_not_of_the_frames() {
    let summary = run(&inline(ONE_LINK, &["warmup=40s"]));
    assert_eq!(
        (summary.packets.sent, summary.packets.delivered, summary.frames.data),
        (6000, 6000, 10_000)
    );
    assert_eq!(summary.goodput_bps, 100.0 * 972.0 * 8.0);
}

#[test]
fn routes_are_as_short_as_the_topology_allows() {
    for (topology, to, hops) in [
        ("{kind=\"grid\",rows=4,columns=6}", 23, 8),
        ("{kind=\"well-mixed\",nodes=9}", 8, 1),
        ("{kind=\"chain\",nodes=200}", 199, 199),
    ] {
        let overrides =
            [&format!("topology={topology}"), &format!("flow.0.to={to}"), "flow.0.stop=1s"];
        let summary = run(&inline(ONE_LINK, &overrides));
        assert_eq!((summary.packets.delivered, summary.per_hop.len()), (100, hops));
    }
}

#[test]
fn a_mesh_file_gives_each_direction_its_own_loss_and_etx_avoids_the_bad_link() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "maps/mesh.json",
        r#"{"links": [
        {"source": "a", "target": "c", "source_tq": 0.3, "target_tq": 0.6},
        {"source": "a", "target": "b"}, {"source": "b", "target": "c"}]}"#,
    );
    sandbox.write("maps/mesh.toml", r#"
        duration = "101s"
        topology.file = "mesh.json"
        flow = [{ from = "a", to = "c", packets_per_s = 100, stop = "100s" }, { from = "c", to = "a", packets_per_s = 100, stop = "100s" }]"#);
    sandbox.succeed("run maps/mesh.toml --out direct");
    let summary = sandbox.summary("direct");
    assert_binomial(summary.flows[0].delivered, 10_000, 0.3);
    assert_binomial(summary.flows[1].delivered, 10_000, 0.6);
    let links = sandbox.table("direct/links.csv");
    let link = links.iter().find(|link| link["from"] == "a" && link["to"] == "c").unwrap();
    assert_eq!(number(link, "configured_loss"), 0.7);
    assert_near(
        number(link, "observed_loss"),
        1.0 - summary.flows[0].delivery_ratio.unwrap(),
        1e-9,
    );
    assert_near(
        number(link, "throughput_bps"),
        summary.flows[0].delivered as f64 * 540.0 * 8.0 / 101.0,
        1e-3,
    );

    sandbox.succeed("run maps/mesh.toml --set routing.protocol=etx --out detour");
    assert_eq!(sandbox.summary("detour").delivery_ratio, Some(1.0));
}
