//! Making a run's `report.html` again.

use std::path::Path;

use hopwatch_report::html::{StoredResults, run_page};

use super::manifest::{checksum, replace};
use super::read::checked_manifest;
use super::{ARRIVALS, CAPTURE, REPORT, TRACE};
use crate::error::{Error, Result};

pub(crate) fn rebuild_report(directory: &Path) -> Result<()> {
    let mut manifest = checked_manifest(directory, |name| {
        ![REPORT, ARRIVALS, CAPTURE, TRACE].contains(&name) && !name.starts_with("inputs/")
    })?;
    let (path, page) = (
        directory.join(REPORT),
        run_page(&manifest.title, &StoredResults::read(directory).map_err(Error::failed)?),
    );
    let sum = replace(&path, |file| file.write_all(page.as_bytes())).and_then(|()| checksum(&path));
    manifest.files.insert(REPORT.to_owned(), sum.map_err(Error::writing(&path))?);
    manifest.save(directory).map_err(Error::writing(directory))
}
