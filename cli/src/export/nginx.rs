//! A plan as nginx `map` blocks.
//!
//! nginx looks up map keys without regard to case, and refuses two that differ only in it. So the
//! first map leads from a key to its exact spellings, and the second compares those with the request.

use std::io::{self, Write};

use reelcache_planning::select::Cut;

use super::site::Object;
use crate::failure::{Failure, Result};

/// nginx reads each word of its configuration into a buffer of 4,096 bytes.
const MAX_WORD_BYTES: usize = 4000;
/// With a table twice as large as the keys are many, no bucket gets more than this.
const KEYS_PER_BUCKET: usize = 24;
const MAX_BUCKET_BYTES: usize = 32_768;
/// Matches lines, an empty line, and then one of those lines again.
const IS_A_SPELLING: &str = r"~\\A(?:[^\\n]+\\n)*?([^\\n]+)\\n(?:[^\\n]+\\n)*\\n\\1\\z";

pub struct Map {
    /// Keys that differ only in case are neighbours.
    keys: Vec<String>,
    cut: Cut,
}

impl Map {
    pub fn new(objects: &[Object], cut: Cut) -> Result<Self> {
        let key = |object: &Object| format!("{}{}", object.path, object.range_suffix());
        let mut keys: Vec<String> = objects.iter().map(key).collect();
        keys.sort_by_cached_key(|key| key.to_ascii_lowercase());
        let map = Self { keys, cut };
        if let Some(group) = map
            .groups()
            .find(|group| spellings(group).len() > MAX_WORD_BYTES)
        {
            return Err(Failure::bad_input(format_args!(
                "the path {:?} is too long for nginx, or has too many twins that differ only in case",
                group[0]
            )));
        }
        Ok(map)
    }

    fn groups(&self) -> impl Iterator<Item = &[String]> {
        self.keys.chunk_by(|a, b| a.eq_ignore_ascii_case(b))
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(
            out,
            "# Written by `reelcache export`. Include it in the http block, before any other map."
        )?;
        writeln!(
            out,
            "# $reelcache_skip is 0 for an object in the plan, and 1 for any other."
        )?;
        let source = match self.cut {
            Cut::Segments { .. } => "$uri",
            Cut::Slices { bytes } => {
                writeln!(out, "# The location needs: slice {bytes};")?;
                "$uri $slice_range"
            }
        };
        // An entry is a pointer, a length and the key, padded to a pointer's size.
        let entry_bytes = self.keys.iter().map(String::len).max().unwrap_or(0).max(64) + 18;
        let bucket_bytes = (entry_bytes * KEYS_PER_BUCKET)
            .next_power_of_two()
            .min(MAX_BUCKET_BYTES);
        // At this size or more, nginx starts its search for a table size near the top.
        let buckets = (2 * self.keys.len()).max(16_384);
        // Slices are subrequests, which share their variables unless a map is volatile.
        write!(
            out,
            r#"map_hash_max_size {buckets};
map_hash_bucket_size {bucket_bytes};

# A value has no other way to hold a dollar sign.
geo $reelcache_usd {{
    default "$";
}}

# A lookup ignores case, so the request must also equal one of the spellings that it finds.
map "$reelcache_urls\n{source}" $reelcache_skip {{
    volatile;
    default 1;
    "{IS_A_SPELLING}" 0;
}}

map "{source}" $reelcache_urls {{
    volatile;
    default "";
"#
        )?;
        for group in self.groups() {
            writeln!(
                out,
                "    \"{}\" \"{}\";",
                escaped(&group[0]),
                spellings(group)
            )?;
        }
        writeln!(out, "}}")
    }
}

/// Text to go between double quotes.
fn escaped(text: &str) -> String {
    text.replace('\\', r"\\").replace('"', "\\\"")
}

/// A map value with each key on a line. In a value, unlike a key, `$` would start a variable.
fn spellings(keys: &[String]) -> String {
    let line = |key: &String| escaped(key).replace('$', "${reelcache_usd}") + r"\n";
    keys.iter().map(line).collect()
}
