//! The files that `plan` and `stage` write beside their table.

use std::path::PathBuf;

use crate::failure::Result;
use crate::{json, output, report};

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
    /// Refuses to let the report take the place of the plan or of one of `inputs`.
    pub fn check<'a>(&'a self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result {
        let others = inputs.into_iter().chain(&self.out).map(PathBuf::as_path);
        report::check_path(self.report.as_deref(), others)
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
