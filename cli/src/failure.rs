//! Why a command stopped, and the exit status that says so.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use crate::table::printable;

pub type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub struct Failure {
    message: String,
    has_no_solution: bool,
}

impl Failure {
    pub fn bad_input(message: impl Display) -> Self {
        Self::new(message, false)
    }

    fn new(message: impl Display, has_no_solution: bool) -> Self {
        Self {
            message: message.to_string(),
            has_no_solution,
        }
    }

    /// Says which file or flag the failure is about.
    pub fn about(self, subject: impl Display) -> Self {
        Self {
            message: format!("{subject}: {}", self.message),
            ..self
        }
    }

    pub fn report(&self) -> ExitCode {
        let (kind, status) = if self.has_no_solution {
            ("no solution", 1)
        } else {
            ("error", 2)
        };
        // With standard error gone, the status is all that can be said.
        let _ = writeln!(std::io::stderr(), "{kind}: {}", printable(&self.message));
        ExitCode::from(status)
    }
}

impl From<reelcache_ingest::Error> for Failure {
    fn from(error: reelcache_ingest::Error) -> Self {
        Self::bad_input(error)
    }
}

impl From<reelcache_simulator::Error> for Failure {
    fn from(error: reelcache_simulator::Error) -> Self {
        Self::bad_input(error)
    }
}

impl From<frame_cache::Error> for Failure {
    fn from(error: frame_cache::Error) -> Self {
        Self::new(&error, error.is_infeasible())
    }
}

impl From<fgs_cache::Error> for Failure {
    fn from(error: fgs_cache::Error) -> Self {
        Self::new(&error, error.is_infeasible())
    }
}

impl From<reelcache_planning::Error> for Failure {
    fn from(error: reelcache_planning::Error) -> Self {
        Self::new(&error, error.is_infeasible())
    }
}

impl From<reelcache_saved_plan::Error> for Failure {
    fn from(error: reelcache_saved_plan::Error) -> Self {
        Self::bad_input(error)
    }
}
