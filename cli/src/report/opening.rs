//! What a reader must know before the charts: the input, the date, the finding, and what it rests on.

use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use chrono::DateTime;

use crate::output;

/// How many files are named one by one.
const MOST_NAMES: usize = 3;

#[derive(Default)]
pub struct Opening {
    pub command: &'static str,
    /// Completes "Made from ...".
    pub input: String,
    /// Why the input may have been misread.
    pub doubts: Vec<String>,
    pub finding: String,
    /// Sentences that set the finding beside the alternatives.
    pub comparison: Vec<String>,
    pub assumptions: Vec<String>,
    pub facts: Vec<(&'static str, String)>,
}

/// The notes that tell of a value that was assumed because nobody gave it.
pub fn assumptions_among(notes: &[String]) -> Vec<String> {
    let assumed = notes.iter().filter(|note| note.starts_with("Assumed "));
    assumed.cloned().collect()
}

/// The files' names without their folders, which may be private. With none, it is `built_in`.
pub fn input_names(files: &[PathBuf], built_in: &str) -> String {
    let name = |path: &Path| match output::is_stdout(path) {
        true => "standard input".into(),
        false => (path.file_name().unwrap_or(path.as_os_str()).display()).to_string(),
    };
    let names: Vec<_> = files
        .iter()
        .take(MOST_NAMES)
        .map(|path| name(path))
        .collect();
    match files.len() {
        0 => built_in.into(),
        1..=MOST_NAMES => names.join(", "),
        count => format!("{} and {} more", names.join(", "), count - MOST_NAMES),
    }
}

/// Today in UTC, or the day of `SOURCE_DATE_EPOCH`, by which builds ask for repeatable output.
pub fn today() -> String {
    let fixed_s = std::env::var("SOURCE_DATE_EPOCH")
        .ok()
        .and_then(|text| text.parse().ok());
    let now = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default();
    date(fixed_s.unwrap_or(now.as_secs_f64()), "%-d %B %Y")
}

/// A time since 1970 in UTC, in the form that `strftime` takes.
pub fn date(time_s: f64, form: &str) -> String {
    let time = DateTime::from_timestamp(time_s as i64, 0).unwrap_or_default();
    time.format(form).to_string()
}
