//! Tests through the library and the command line, as users meet them.
//!
//! Those in `external` need more than Rust, and run only with `-- --ignored`.

mod bad_input;
mod commands;
mod determinism;
mod events;
mod external;
mod game;
mod ledger;
mod links;
mod radio;
mod reputation;
mod routing;
mod run_directory;
mod support;
