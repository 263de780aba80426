//! What the user says about the logs.

use super::line::LogFormat;
use crate::pattern::UrlPattern;
use crate::sheet::ColumnNames;

/// How to read logs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LogOptions {
    /// Tried in order. With none, patterns are worked out from the log.
    pub patterns: Vec<UrlPattern>,
    /// The video renditions as URLs name them, lowest first; others are left out.
    /// With none, all that look like video are used, and ranked by size.
    pub renditions: Vec<String>,
    /// Unusual keys in JSON lines, such as those of the `time`, `url`, `status` and `bytes`.
    /// A key within an object is written as `response.size`.
    pub keys: ColumnNames,
    /// The format of every line. With none, each line shows its own.
    pub format: Option<LogFormat>,
}
