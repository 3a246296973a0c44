//! Making a run's `report.html` again.

use std::io::Write;
use std::path::Path;

use hopwatch_report::html::{StoredResults, run_page};

use super::MANIFEST;
use super::manifest::sha256;
use super::read::checked_manifest;
use super::replace::StagedFile;
use super::{ARRIVALS, CAPTURE, FEATURES, REPORT, TRACE};
use crate::error::{Error, Result};

/// Makes a stored run's report again from its tables, and updates the report's checksum in the
/// manifest. Fails if a file that the report depends on has changed.
pub(crate) fn rebuild_report(directory: &Path) -> Result<()> {
    let mut manifest = checked_manifest(directory, |name| {
        ![REPORT, ARRIVALS, CAPTURE, TRACE, FEATURES].contains(&name)
            && !name.starts_with("inputs/")
    })?;
    let results = StoredResults::read(directory).map_err(Error::failed)?;
    let page = run_page(&manifest.title, &results);
    let write_page = |file: &mut dyn Write| file.write_all(page.as_bytes());
    let report_path = directory.join(REPORT);
    let manifest_path = directory.join(MANIFEST);
    let checksum = sha256(write_page).map_err(Error::writing(&report_path))?;
    manifest.files.insert(REPORT.to_owned(), checksum);

    // Both are written before either is replaced, or a full disk would leave a run that looks damaged.
    let report =
        StagedFile::write(&report_path, write_page).map_err(Error::writing(&report_path))?;
    let manifest = manifest.stage(directory).map_err(Error::writing(&manifest_path))?;
    report.commit().map_err(Error::writing(&report_path))?;
    manifest.commit().map_err(Error::writing(&manifest_path))
}
