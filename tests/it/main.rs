//! Tests through the library and the command line, as users meet them.
//!
//! Those that need more than Rust, or a lot of time, run only with `-- --ignored`.

mod analysis;
mod attacks;
mod bad_input;
mod battery;
mod commands;
mod compatibility;
mod control_characters;
mod damaged_files;
mod delay_tolerant;
mod detection;
mod determinism;
#[cfg(target_os = "linux")]
mod disks;
mod events;
mod evidence;
mod external;
mod features;
mod formats;
mod game;
mod graph_formats;
mod hops;
mod ledger;
mod library;
mod limits;
mod links;
mod live;
mod model_settings;
mod norms;
mod pathrater;
mod ping_logs;
mod places;
mod plain_words;
mod plugins;
mod radio;
mod radio_links;
mod reboot;
mod reception;
mod recovery;
mod reference;
mod reputation;
mod routing;
mod run_directory;
mod shared_data;
mod study;
mod support;
mod sweep;
mod sweep_statistics;
mod tables;
mod traces;
mod transport;
mod trust_schemes;
mod tutorial;
mod wires;
mod wormhole;
