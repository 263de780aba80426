//! What happens to a bad row: an error, or a counted warning.

use super::SheetOptions;
use crate::error::{Error, Result};

/// How many skipped rows are named one by one.
const MAX_ROWS_NAMED: usize = 5;

pub(crate) struct SkippedRows {
    allowed: bool,
    count: u64,
    named: Vec<Error>,
}

impl SkippedRows {
    pub fn new(options: &SheetOptions) -> Self {
        Self {
            allowed: options.skip_bad_rows,
            count: 0,
            named: Vec::new(),
        }
    }

    /// Takes the outcome of reading one row, and fails if it is bad and may not be skipped.
    pub fn absorb(&mut self, outcome: Result<()>, line: u64) -> Result<()> {
        let Err(error) = outcome else { return Ok(()) };
        if !self.allowed {
            let cause = format!("{error} (--skip-bad-rows leaves such rows out)");
            return Err(Error::new(cause).at_line(line));
        }
        self.count += 1;
        if self.named.len() < MAX_ROWS_NAMED {
            self.named.push(error.at_line(line));
        }
        Ok(())
    }

    pub fn report(&self, notes: &mut Vec<String>) {
        notes.extend(self.named.iter().map(|error| format!("Skipped {error}.")));
        match self.count {
            0 => {}
            1 => notes.push("Skipped 1 bad row in all.".into()),
            count => notes.push(format!("Skipped {count} bad rows in all.")),
        }
    }
}
