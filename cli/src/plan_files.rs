//! The files that `plan` and `stage` write beside their table.

use std::path::{Path, PathBuf};

use crate::failure::Result;
use crate::{json, output, overwrite, report};

#[derive(clap::Args)]
pub struct PlanFiles {
    /// Write the plan to this file as JSON
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write a page with charts to this HTML file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

impl PlanFiles {
    /// Refuses to let either take the place of the other, or of one of `inputs`.
    pub fn check(&self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result {
        let (out, report) = (self.out.as_deref(), self.report.as_deref());
        overwrite::check(inputs, [("--out", out), ("--report", report)])
    }

    /// Writes the files that were asked for. The page is rendered only if it is one of them.
    pub fn save(
        &self,
        plan: &impl serde::Serialize,
        page: impl FnOnce() -> Result<String>,
    ) -> Result {
        if let Some(path) = &self.report {
            report::save(path, &page()?)?;
        }
        if let Some(path) = &self.out {
            output::save(path, |out| json::write(out, plan))?;
        }
        Ok(())
    }

    /// Whether one of them is standard output, so that nothing else may be printed there.
    pub fn take_stdout(&self) -> bool {
        self.out
            .iter()
            .chain(&self.report)
            .any(|path| output::is_stdout(path))
    }
}
