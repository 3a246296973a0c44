//! What `explain` tells of segments, pings and connections.

use serde_json::Value;

use crate::support::*;

const CHAIN: &str = r#"
    duration = "20s"
    topology = { kind = "chain", nodes = 3 }
    link = { rate = "1Mbps", delay = "5ms" }
    flow = [{ from = 0, to = 2, transport = "tcp", size = "2500B" }]
"#;

/// Stores a run of the chain in `run`, with these further flags.
fn stored(flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("chain.toml", CHAIN);
    sandbox.succeed(&format!("run chain.toml {flags} --trace --out run"));
    sandbox
}

fn packet_story(sandbox: &Sandbox, packet: u64) -> String {
    sandbox.succeed(&format!("explain run --packet {packet}"))
}

/// Returns the number that follows `phrase` in a story.
fn number_after(story: &str, phrase: &str) -> u64 {
    let (_, rest) = story.split_once(phrase).unwrap_or_else(|| panic!("no `{phrase}` in {story}"));
    let digits: String = rest.chars().take_while(char::is_ascii_digit).collect();
    digits.parse().unwrap()
}

#[test]
fn each_segment_is_named_and_the_links_ack_is_not_taken_for_tcps() {
    let sandbox = stored("--set link.retries=1");
    let roles = [
        "TCP's SYN,",
        "TCP's SYN-ACK",
        "a TCP ACK",
        "bytes 1 to 1,000 ",
        "bytes 1,001 to 2,000 ",
        "bytes 2,001 to 2,500 ",
        "TCP's FIN",
    ];
    for (packet, role) in (0..).zip(roles) {
        let story = packet_story(&sandbox, packet);
        assert_contains(&story, &[role, "sends a link-layer ACK to"]);
        assert!(!story.contains("retransmission") && !story.contains("again"), "{story}");
    }
}

#[test]
fn a_lost_segment_leads_to_its_retransmission() {
    let sandbox = stored("--set flow.0.size=100kB --set link.queue=5");
    let flow = sandbox.succeed("explain run --flow 0");
    assert!(!flow.contains("never opened"), "{flow}");
    let lost = packet_story(&sandbox, number_after(&flow, "at the bottleneck, use --packet "));
    assert_contains(&lost, &["Fate: dropped", "queue_full"]);
    let repeat = packet_story(&sandbox, number_after(&lost, "as packet "));
    assert_contains(&repeat, &["It is a retransmission."]);
    let bytes = |story: &str| story.split(" of the stream").next().unwrap().to_owned();
    assert_eq!(bytes(&lost).lines().last(), bytes(&repeat).lines().last());
}

#[test]
fn the_trace_announces_each_segment_and_agrees_on_the_retransmissions() {
    let sandbox = stored("--set flow.0.size=100kB --set link.loss=0.05");
    let summary = sandbox.summary("run");
    let trace = sandbox.trace("run");
    let mut segments: Vec<&Value> = Vec::new();
    for pair in trace.windows(2).filter(|pair| pair[0]["event"] == "segment") {
        assert_eq!(pair[1]["event"], "sent");
        assert_eq!(pair[0]["kind"] == "data", pair[1]["payload"] != 0);
        segments.push(&pair[0]);
    }
    assert_eq!(segments.len() as u64, summary.packets.sent);
    segments.retain(|segment| segment["retransmission"] == true);
    assert!(!segments.is_empty());
    assert_eq!(Some(segments.len() as u64), summary.retransmissions);
}

#[test]
fn a_ping_and_its_answer_name_each_other() {
    let pings = "--set flow=[{from=0,to=2,pattern='ping',packets_per_s=100,stop='1s'}]";
    let sandbox = stored(pings);
    // Several pings are on their way at once, so the answer is not simply the next packet.
    let answer = number_after(&packet_story(&sandbox, 1), "a ping, and its answer is packet ");
    assert!(answer > 2);
    assert_contains(&packet_story(&sandbox, answer), &["the answer to the ping in packet 1."]);
    let sandbox = stored(&format!("{pings} --set link.loss=1"));
    assert_contains(&packet_story(&sandbox, 1), &["a ping, which was not answered"]);
}

#[test]
fn a_connection_that_never_opens_says_so_and_has_no_window() {
    let sandbox = stored("--set node=[{id=1,behaviour='black-hole'}]");
    let story = sandbox.succeed("explain run --flow 0");
    assert_contains(
        &story,
        &[
            "The connection never opened: the source sent 5 SYNs",
            "Node 1 refused with the behaviour black-hole.",
            "lost at the bottleneck, use --packet 0",
        ],
    );
    assert!(!story.contains('#'), "{story}");
    assert!(!sandbox.read("run/report.html").contains("flow-0-window"));
    assert_contains(&packet_story(&sandbox, 0), &["TCP sent it again at 1.0", "as packet 1."]);
    assert_contains(&packet_story(&sandbox, 4), &["a retransmission", "did not send it again"]);
}
