//! Versioned JSON, in and out.

use std::io::{self, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::Error;

/// Raised only if a key must change its meaning. New keys may appear within a version.
const FORMAT_VERSION: u64 = 1;

/// Writes `body`'s keys after a `format_version`, on one line.
///
/// # Errors
/// If `out` fails, or `body` is not an object.
pub fn write(out: &mut impl Write, body: &impl Serialize) -> io::Result<()> {
    #[derive(Serialize)]
    struct Versioned<T> {
        format_version: u64,
        #[serde(flatten)]
        body: T,
    }
    serde_json::to_writer(
        &mut *out,
        &Versioned {
            format_version: FORMAT_VERSION,
            body,
        },
    )?;
    writeln!(out)
}

/// Reads what [`write()`] wrote, in this release or an earlier one.
///
/// # Errors
/// As [`parse`] and [`check_version`].
pub fn read<T: DeserializeOwned>(text: &str) -> Result<T, Error> {
    #[derive(Deserialize)]
    struct Head {
        format_version: u64,
    }
    check_version(parse::<Head>(text)?.format_version)?;
    parse(text)
}

/// Checks a `format_version`.
///
/// # Errors
/// If this release does not know it.
pub fn check_version(version: u64) -> Result<(), Error> {
    if (1..=FORMAT_VERSION).contains(&version) {
        return Ok(());
    }
    Err(Error::UnknownVersion {
        version,
        newest: FORMAT_VERSION,
    })
}

/// Parses `text`, which need not have a version.
///
/// # Errors
/// If it is not JSON of the right shape. The error names the field, the index and the line.
pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T, Error> {
    serde_json::from_str(text).map_err(|error| {
        // Tracking the path is slow, so it is done only to explain a failure.
        let mut again = serde_json::Deserializer::from_str(text);
        match serde_path_to_error::deserialize::<_, T>(&mut again) {
            Err(located) if located.path().iter().next().is_some() => Error::new(located),
            _ => Error::new(error),
        }
    })
}
