//! Figures on one link that can be worked out by hand.

use hopwatch::Summary;
use hopwatch::summary::Transport;

use super::WIRE;
use crate::support::*;

const ONE_WAY_S: f64 = 0.02;

fn on_wire(overrides: &[&str]) -> Summary {
    run(&inline(WIRE, overrides))
}

/// The time to put so many bytes on the link.
fn sending_s(bytes: u32) -> f64 {
    f64::from(bytes) * 8.0 / 10e6
}

#[test]
fn a_small_transfer_takes_the_handshake_and_one_flight() {
    let summary = on_wire(&["flow.0.size=2500B", "flow.0.start=3s"]);
    let flow = &summary.flows[0];
    // Two SYNs of 60 bytes, the ACK of 52, and three segments with 52 bytes of headers each.
    let expected_s = 3.0 * ONE_WAY_S + sending_s(60 + 60 + 52 + 2500 + 3 * 52);
    assert_near(flow.completion_s.unwrap(), expected_s, 1e-9);
    assert_near(flow.goodput_bps, 2500.0 * 8.0 / expected_s, 1e-3);
    assert_eq!(summary.goodput_bps, flow.goodput_bps);
    assert_eq!((flow.transport, flow.received_bytes), (Transport::Tcp, Some(2500)));
    // The source sends its SYN, an ACK, the data, its FIN and the last ACK. The destination sends
    // its SYN, an ACK of two segments, and its FIN.
    assert_eq!((flow.sent, flow.reverse.unwrap().sent, summary.packets.sent), (7, 3, 10));
    assert_eq!((summary.transfers.started, summary.transfers.completed), (1, 1));
}

#[test]
fn tcp_fills_a_link_or_its_receive_window() {
    for congestion in ["flow.0.congestion=reno", "flow.0.congestion=cubic"] {
        let full = on_wire(&[congestion, "warmup=5s"]).goodput_bps;
        // The bytes behind one lost segment reach the application late, at either end of the 25 s.
        assert_near(full, 10e6 * 1000.0 / 1052.0, 150_000.0 * 8.0 / 25.0);
        let limited = on_wire(&[congestion, "warmup=5s", "tcp.receive_window=20kB"]);
        let rtt_s = 2.0 * ONE_WAY_S + sending_s(2 * 1052 + 52);
        assert_near(limited.goodput_bps, 20_000.0 * 8.0 / rtt_s, 20_000.0 * 8.0 / 25.0);
        assert_eq!(limited.retransmissions, Some(0));
    }
}

#[test]
fn goodput_under_loss_follows_the_square_root_law_and_each_loss_is_resent_once() {
    for congestion in ["flow.0.congestion=reno", "flow.0.congestion=cubic"] {
        let runs =
            run_seeds(&inline(WIRE, &[congestion, "topology.links.0.loss=0.01", "warmup=2s"]), 10);
        // Mathis et al.'s model has evenly spaced losses and no recovery time, so it is only rough.
        let mathis = 8000.0 / 0.0415 * (1.5_f64 / 0.01).sqrt();
        assert_mean(&runs, |run| run.goodput_bps, mathis, 0.1 * mathis);
        for run in &runs {
            let lost = run.packets.dropped["link_loss"];
            // A few losses are in the warm-up, or too near the end to be repaired.
            assert!(run.retransmissions.unwrap().abs_diff(lost) <= 3, "{run:?}");
        }
    }
}

#[test]
fn two_flows_share_a_link_fairly_and_the_index_is_jains() {
    let flows = "flow=[{from=0,to=1,transport='tcp'},{from=0,to=1,transport='tcp',start='0.4s'}]";
    let summary = on_wire(&[flows, "tcp.congestion=reno", "duration=60s", "warmup=10s"]);
    assert!(summary.fairness.unwrap() > 0.9, "{summary:?}");
    let unequal = "flow=[{from=0,to=1,packets_per_s=100},{from=0,to=1,packets_per_s=300}]";
    assert_near(on_wire(&[unequal, "warmup=10s"]).fairness.unwrap(), 16.0 / 20.0, 1e-3);
    for other in ["pattern='ping'", "size='1MB',start='10s'"] {
        let flows = format!("flow=[{{from=0,to=1,size='100kB'}},{{from=0,to=1,{other}}}]");
        assert_eq!(on_wire(&[&flows]).fairness, None, "{other}");
    }
}

#[test]
fn a_paced_tcp_flow_delivers_every_byte_once_and_sends_nothing_new_after_its_stop() {
    let lossy = "topology.links.0.loss=0.05";
    let summary = on_wire(&[lossy, "flow.0.packets_per_s=20", "flow.0.size=200kB"]);
    assert!(summary.retransmissions > Some(0));
    assert_eq!(summary.flows[0].received_bytes, Some(200_000));
    assert!(summary.flows[0].completion_s > Some(199.0 / 20.0));

    let cut = on_wire(&[lossy, "flow.0.size=100MB", "flow.0.stop=5s"]);
    let flow = &cut.flows[0];
    assert_eq!((flow.completion_s, cut.transfers.started, cut.transfers.completed), (None, 1, 0));
    // All that was sent arrives. Beside it went a SYN, a FIN and two ACKs.
    let segments = flow.sent - flow.retransmissions.unwrap() - 4;
    assert!(flow.received_bytes.unwrap().abs_diff(1000 * segments) <= 1000, "{flow:?}");
    assert_eq!(cut.packets.in_flight, 0);
}

#[test]
fn a_udp_transfer_takes_its_sending_time_and_is_unfinished_if_a_packet_is_lost() {
    let udp = ["flow.0.transport=udp", "flow.0.size=1000500B", "flow.0.payload=1000"];
    let flow = &on_wire(&udp).flows[0];
    let expected_s = sending_s(1_000_500 + 1001 * 28) + ONE_WAY_S;
    assert_near(flow.completion_s.unwrap(), expected_s, 1e-9);
    assert_eq!((flow.sent, flow.retransmissions, flow.reverse), (1001, None, None));

    let lossy = on_wire(&[&udp[..], &["topology.links.0.loss=0.1"]].concat());
    let flow = &lossy.flows[0];
    assert_eq!((flow.completion_s, lossy.transfers.completed), (None, 0));
    // Its goodput is that of the time for which it ran, and not of the whole run.
    let received_bits = 8.0 * flow.received_bytes.unwrap() as f64;
    assert_near(flow.goodput_bps * expected_s / received_bits, 1.0, 0.03);
}

#[test]
fn a_ping_takes_the_round_trip_and_must_survive_both_ways() {
    let ping = ["flow.0.pattern=ping", "flow.0.payload=72", "flow.0.stop=29s"];
    for (transport, header_bytes) in [("flow.0.transport=udp", 28), ("flow.0.transport=tcp", 52)] {
        let summary = on_wire(&[&ping[..], &[transport, "warmup=1s"]].concat());
        let rtt = summary.flows[0].rtt_ms.unwrap();
        let expected_ms = 2000.0 * (ONE_WAY_S + sending_s(72 + header_bytes));
        assert_near(rtt.mean.unwrap(), expected_ms, 1e-6);
        assert_near(rtt.max.unwrap(), expected_ms, 1e-6);
        assert_near(summary.goodput_bps, 72.0 * 8.0, 1e-6);
    }
    let lossy = ["flow.0.transport=udp", "link.loss=0.2", "flow.0.packets_per_s=200"];
    let flow = &on_wire(&[&ping[..], &lossy].concat()).flows[0];
    let answers = flow.reverse.unwrap();
    assert_eq!(answers.sent, flow.delivered);
    assert_binomial(answers.delivered, flow.sent, 0.8 * 0.8);
}

#[test]
fn a_flow_that_never_starts_does_not_dilute_the_goodput() {
    let summary =
        on_wire(&["flow=[{from=0,to=1,size='100kB'},{from=0,to=1,size='1kB',start='40s'}]"]);
    assert_eq!(summary.goodput_bps, summary.flows[0].goodput_bps);
}

#[test]
fn a_transfer_that_never_starts_is_not_counted_and_times_are_of_the_completed() {
    let flows = "flow=[{from=0,to=1,size='1kB',payload=1000},{from=1,to=0,size='2kB',payload=1000},\
        {from=0,to=1,size='1GB',start='29s'},{from=0,to=1,size='1kB',start='40s'}]";
    let transfers = on_wire(&[flows]).transfers;
    assert_eq!((transfers.started, transfers.completed), (3, 2));
    assert_near(transfers.median_completion_s.unwrap(), ONE_WAY_S + 1.5 * sending_s(1028), 1e-9);
    assert_near(transfers.max_completion_s.unwrap(), ONE_WAY_S + 2.0 * sending_s(1028), 1e-9);
}
