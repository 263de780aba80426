//! Where a site keeps its objects.

use std::collections::HashSet;
use std::io::{self, Write};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use reelcache_ingest::UrlPattern;
use reelcache_planning::select::{Cut, Run};
use reelcache_saved_plan::SavedPlan;

use super::Args;
use crate::failure::{Failure, Result};
use crate::inputs::rendition_names;
use crate::units;

/// What is left means nothing to a shell, to xargs or to curl's globs.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');
/// A [`UrlPattern`] needs a segment, so that of a whole file borrows one.
const BORROWED_SEGMENT: &str = "/{segment}";
const MAX_PATH_BYTES: usize = 1024;

/// A segment, or a slice of a file.
#[derive(PartialEq, Eq, Hash, Clone)]
pub struct Object {
    /// Decoded, as nginx's `$uri` is.
    pub path: String,
    /// The first and last byte of a slice.
    range: Option<(u64, u64)>,
}

impl Object {
    /// What follows the path in a map or a list: nothing, or a space and the `Range` header.
    pub fn range_suffix(&self) -> String {
        self.range.map_or_else(String::new, |(first, last)| {
            format!(" bytes={first}-{last}")
        })
    }
}

pub struct Site {
    slice_bytes: Option<u64>,
    /// These two are for plans that do not have their own.
    segment_s: Option<f64>,
    first_segment: u64,
    pattern: UrlPattern,
    /// The scheme and host, if the pattern has them.
    server: String,
    renditions: Vec<String>,
}

impl Site {
    pub fn new(args: &Args) -> Result<Self> {
        if let Some(0 | 0x1_0000_0000..) = args.slice {
            return Err(Failure::bad_input(
                "--slice: must be above 0 and below 4GiB",
            ));
        }
        let (server, pattern) = parse_pattern(&args.url_pattern, args.slice.is_some())
            .map_err(|cause| Failure::bad_input(cause).about("--url-pattern"))?;
        if !pattern.has_rendition() && !args.renditions.is_empty() {
            return Err(Failure::bad_input(
                "--renditions needs {rendition} in --url-pattern",
            ));
        }
        Ok(Self {
            slice_bytes: args.slice,
            segment_s: args.segment,
            first_segment: args.first_segment.unwrap_or(0).into(),
            pattern,
            server,
            renditions: rendition_names(&args.renditions)?,
        })
    }

    pub fn cut(&self, plan: &SavedPlan) -> Result<Cut> {
        let cause = match (self.slice_bytes, plan.segment_s.or(self.segment_s)) {
            (Some(bytes), _) => return Ok(Cut::Slices { bytes }),
            (_, Some(duration_s @ 1e-3..=1e6)) => return Ok(Cut::Segments { duration_s }),
            (_, None) => "a plan from a catalogue needs --segment, or --slice for whole files",
            _ if plan.segment_s.is_some() => "segment_s: must be from 0.001 to 1000000",
            _ => "--segment: must be from 1ms to 1000000s",
        };
        Err(Failure::bad_input(cause))
    }

    /// The objects of `runs`, in their order and each once.
    pub fn objects(&self, plan: &SavedPlan, runs: &[Run]) -> Result<Vec<Object>> {
        self.check_ladder(&plan.ladder_bps)?;
        let mut objects = Vec::new();
        for run in runs {
            let title = &plan.titles[run.title].id;
            let first = match (plan.titles[run.title].first_segment, plan.segment_s) {
                _ if self.slice_bytes.is_some() => 0,
                (Some(first), _) => first,
                (None, None) => self.first_segment,
                (None, Some(_)) => {
                    return Err(Failure::bad_input(format_args!(
                        "the segments of {title:?} are named by their times, \
                         and only numbered ones can be exported"
                    )));
                }
            };
            let rendition = self
                .renditions
                .get(run.rendition)
                .map_or("", String::as_str);
            let names =
                [title, rendition].map(|name| utf8_percent_encode(name, ESCAPED).to_string());
            for index in run.indices.clone() {
                objects.push(self.object(&names, index.saturating_add(first)).map_err(
                    |cause| Failure::bad_input(format_args!("titles[{}].id: {cause}", run.title)),
                )?);
            }
        }
        let mut seen = HashSet::with_capacity(objects.len());
        let is_first: Vec<bool> = objects.iter().map(|object| seen.insert(object)).collect();
        let mut is_first = is_first.into_iter();
        objects.retain(|_| is_first.next() == Some(true));
        Ok(objects)
    }

    fn check_ladder(&self, ladder_bps: &[f64]) -> Result {
        let (count, named) = (ladder_bps.len(), self.renditions.len());
        let cause = match self.pattern.has_rendition() {
            true if named != count => {
                format!("--renditions must name each, lowest first, but names {named}")
            }
            false if count > 1 => "--url-pattern needs {rendition}".into(),
            _ => return Ok(()),
        };
        let rates: Vec<_> = ladder_bps.iter().map(|&bps| units::bps(bps)).collect();
        Err(Failure::bad_input(format_args!(
            "the plan's renditions are {}; {cause}",
            rates.join(", ")
        )))
    }

    /// The names come escaped, so that decoding undoes only the pattern's own escapes.
    fn object(
        &self,
        [title, rendition]: &[String; 2],
        index: u64,
    ) -> std::result::Result<Object, String> {
        let (number, borrowed, range) = match self.slice_bytes {
            None => (index, "", None),
            Some(bytes) => (0, "/0", Some((index * bytes, index * bytes + (bytes - 1)))),
        };
        let url = self
            .pattern
            .format(title, rendition, number)
            .unwrap_or_default();
        let url = url.strip_suffix(borrowed).unwrap_or(&url);
        let path = percent_decode_str(url).decode_utf8_lossy().into_owned();
        if path.len() > MAX_PATH_BYTES {
            return Err(format!("its path is longer than {MAX_PATH_BYTES} bytes"));
        }
        if path.contains(|character: char| character.is_ascii_control()) {
            return Err(format!("the path {path:?} has a control character"));
        }
        if path
            .split('/')
            .skip(1)
            .any(|part| matches!(part, "" | "." | ".."))
        {
            return Err(format!(
                "the path {path:?} has a part that is empty, . or .., which nginx would remove"
            ));
        }
        Ok(Object { path, range })
    }

    /// One URL a line, and after a slice's its range.
    pub fn write_list(&self, out: &mut impl Write, objects: &[Object]) -> io::Result<()> {
        objects.iter().try_for_each(|object| {
            let path = utf8_percent_encode(&object.path, ESCAPED);
            writeln!(out, "{}{path}{}", self.server, object.range_suffix())
        })
    }
}

/// The scheme and host, which may be absent, and the pattern of the path.
fn parse_pattern(text: &str, is_sliced: bool) -> std::result::Result<(String, UrlPattern), String> {
    let host_start = ["http://", "https://"]
        .into_iter()
        .find(|scheme| text.starts_with(scheme))
        .map(str::len);
    let path_start = host_start.map_or(0, |start| {
        text[start..].find('/').map_or(text.len(), |at| start + at)
    });
    let (server, path) = text.split_at(path_start);
    if !server
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "/:.-_[]".contains(c))
    {
        return Err(format!("{server:?} is not a plain scheme, host and port"));
    }
    if path.contains('*') {
        return Err("a * stands for no URL in particular; write the name out".into());
    }
    if path.contains(['?', ';', '#']) {
        return Err(
            "give the path with no query; within a path, write ? ; # as %3F %3B %23".into(),
        );
    }
    if percent_decode_str(path).decode_utf8().is_err() {
        return Err("its percent escapes are not UTF-8".into());
    }
    let pattern = match is_sliced {
        false => path.parse().map_err(|error| format!("{error}")),
        true if path.contains("{segment") || !path.contains("{title}") => {
            Err("with --slice it names a whole file, as /vod/{title}/{rendition}.mp4 does".into())
        }
        true => format!("{path}{BORROWED_SEGMENT}")
            .parse()
            .map_err(|error| format!("{error}").replace(BORROWED_SEGMENT, "")),
    };
    Ok((server.into(), pattern?))
}
