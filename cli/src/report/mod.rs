//! `--report`: one self-contained HTML page, with no script and nothing fetched.

mod chart;
mod map;
mod page;
pub mod plan;
pub mod simulate;
pub mod stage;

use std::io::Write;
use std::path::Path;

use crate::failure::{Failure, Result};
use crate::output;

/// Refuses to let the report take the place of another of the command's files.
pub fn check_path<'a>(report: Option<&Path>, others: impl IntoIterator<Item = &'a Path>) -> Result {
    let Some(report) = report else { return Ok(()) };
    let is_same = |other: &Path| {
        !output::is_stdout(other) && output::resolved(other) == output::resolved(report)
    };
    match others.into_iter().any(is_same) {
        true => Err(Failure::bad_input("--report would overwrite it").about(report.display())),
        false => Ok(()),
    }
}

pub fn save(path: &Path, html: &str) -> Result {
    output::save(path, |out| out.write_all(html.as_bytes()))
}
