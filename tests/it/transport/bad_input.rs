//! Mistakes in the keys of transports.

use super::WIRE;
use crate::support::*;

#[test]
fn each_mistake_is_named_with_its_remedy() {
    let cases: [(&[&str], &[&str]); 16] = [
        (&["flow.0.mss=1460"], &["did you mean `payload`?"]),
        (&["tcp.mss=1460"], &["each flow's `payload`"]),
        (&["flow.0.protocol=tcp"], &["did you mean `transport`?"]),
        (&["flow.0.transport=icmp"], &["`pattern = \"ping\"`"]),
        (&["flow.0.transport=quic"], &["`udp`", "`tcp`"]),
        (&["flow.0.congestion=bbr"], &["`reno`", "`cubic`"]),
        (&["flow.0.payload=0"], &["must hold some data"]),
        (&["flow.0.size=10"], &["with a unit"]),
        (&["flow.0.pattern=cbr"], &["packets_per_s"]),
        (&["flow.0.transport=udp", "flow.0.size=1kB", "flow.0.payload=0"], &["empty packets"]),
        (&["flow.0.transport=udp", "flow.0.pattern=ping", "flow.0.payload=7"], &["at least 8"]),
        (&["flow.0.pattern=ping", "flow.0.size=1kB"], &["not a transfer", "`stop`"]),
        (&["tcp.receive_window=999B"], &["1000 bytes does not fit", "`flow.0.payload`"]),
        (&["tcp.receive_window=1GiB"], &["1023MiB"]),
        (&["tcp.initial_window=0"], &["initial_window"]),
        (&["tcp.delayed_ack=1s"], &["at most \"500ms\""]),
    ];
    for (overrides, phrases) in cases {
        assert_contains(&inline(WIRE, overrides).check().unwrap_err().to_string(), phrases);
    }
}

#[test]
fn connections_that_share_a_fast_link_are_not_too_much_work() {
    let many = ["traffic={random_flows=1000,transport='tcp'}", "link.rate=10Gbps"];
    assert!(inline(WIRE, &many).check().unwrap().is_empty());
}

#[test]
fn congestion_control_under_udp_gets_a_warning_but_the_tcp_table_may_stay() {
    let udp = ["flow.0.transport=udp", "flow.0.packets_per_s=1"];
    let warnings = |setting| inline(WIRE, &[&udp[..], &[setting]].concat()).check().unwrap();
    assert_contains(&warnings("flow.0.congestion=reno").concat(), &["no effect under UDP"]);
    assert!(warnings("tcp.congestion=reno").is_empty());
}

#[test]
fn a_congestion_control_that_every_flow_overrides_gets_a_warning() {
    let warnings = |further: &[&str]| {
        let overridden = ["flow.0.congestion=cubic", "tcp.congestion=reno"];
        inline(WIRE, &[&overridden, further].concat()).check().unwrap().concat()
    };
    let phrases = ["`tcp.congestion` has no effect when every TCP flow names its own"];
    assert_contains(&warnings(&[]), &phrases);
    assert_contains(&warnings(&["traffic={random_flows=1,packets_per_s=1}"]), &phrases);
    assert_eq!(warnings(&["traffic={random_flows=1,transport='tcp'}"]), "");
    assert!(bundled("download", &["tcp.congestion=reno"]).check().unwrap().is_empty());

    let sandbox = Sandbox::new();
    sandbox.write("wire.toml", WIRE);
    let warns = |arguments: &str| sandbox.call(arguments).stderr.contains(phrases[0]);
    let own = "wire.toml --set duration=1s --set flow.0.congestion=reno";
    assert!(!warns(&format!("run {own} --out run")));
    assert!(!warns("check run/scenario.toml"));
    sandbox.succeed("replay run");
    assert!(warns(&format!("sweep {own} --vary tcp.congestion=reno,cubic --seeds 1 --out sweep")));
    assert_eq!(sandbox.table("sweep/summary.csv").len(), 2);
    for (cell, is_overridden) in [("reno", true), ("", false)] {
        sandbox.write("flows.csv", format!("src,dst,transport,congestion\n1,0,tcp,{cell}"));
        let check = format!("check {own} --set tcp.congestion=reno --set traffic.file=flows.csv");
        assert_eq!(warns(&check), is_overridden);
    }
}
