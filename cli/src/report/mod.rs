//! `--report`: one self-contained HTML page, with no script and nothing fetched.

mod axis;
mod chart;
pub mod coverage;
mod map;
pub mod opening;
mod page;
pub mod plan;
pub mod simulate;
pub mod stage;

use std::io::Write;
use std::path::Path;

use crate::failure::Result;
use crate::output;

pub fn save(path: &Path, html: &str) -> Result {
    output::save(path, |out| out.write_all(html.as_bytes()))
}
