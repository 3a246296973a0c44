//! `report.html`, for a run and for a sweep.

mod run;
mod stored;
mod stored_flows;
mod stored_trust;
mod sweep;

pub use run::run_page;
pub use stored::StoredResults;
pub use sweep::sweep_page;
