//! TCP, transfers and pings, against closed forms and on hostile networks.

mod bad_input;
mod closed_forms;
mod known_bytes;
mod networks;
mod results;
mod stories;

/// One link of 10 Mb/s with a round trip of 40 ms. `topology.links.0.loss` strikes only the data.
const WIRE: &str = r#"
    duration = "30s"
    link = { rate = "10Mbps", delay = "20ms", queue = 100 }
    topology.links = [{ from = 0, to = 1, directed = true }, { from = 1, to = 0, directed = true }]
    flow = [{ from = 0, to = 1, transport = "tcp" }]
"#;
