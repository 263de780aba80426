//! What to do when a viewer arrives.

use crate::error::{require, within};
use crate::validate::{self, check_index, check_prefixes};
use crate::{Error, Plan, Prefix, Problem};

/// Times up to here keep a precision better than a millisecond.
const MAX_TIME_S: f64 = 1e12;
/// Threads that read one clock reach the scheduler slightly out of order.
const JITTER_S: f64 = 1.0;

/// Where a stretch of a title comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// The stored prefix.
    Cache,
    /// A suffix that the host must start, and that later viewers may join.
    NewSuffix,
    /// A suffix started for an earlier viewer. It runs ahead, so the host buffers it until due.
    RunningSuffix,
    /// What the running suffix has already sent, fetched for this viewer alone.
    Patch,
    /// The whole title, fetched for this viewer alone because no prefix serves its version.
    Origin,
}

/// A stretch of one viewer's playback. Every source delivers at playing speed.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Leg {
    /// Where it comes from.
    pub source: Source,
    /// The origin stream that carries it, numbered from 1; 0 for the cache.
    pub stream: u64,
    /// The version that the source delivers.
    pub version: usize,
    /// Whether that must be transcoded to the viewer's version.
    pub transcode: bool,
    /// Its start in the title.
    pub from_s: f64,
    /// Its end in the title.
    pub to_s: f64,
    /// When `from_s` reaches the proxy, on the host's clock. Never after `due_at_s`.
    pub arrives_at_s: f64,
    /// When the viewer plays `from_s`.
    pub due_at_s: f64,
}

/// One viewer's playback, as one to three legs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Schedule {
    legs: [Leg; 3],
    count: usize,
}

impl Schedule {
    /// The legs in playing order. Together they are the whole title.
    pub fn legs(&self) -> &[Leg] {
        &self.legs[..self.count]
    }

    fn push(&mut self, leg: Leg) {
        if leg.to_s > leg.from_s {
            self.legs[self.count] = leg;
            self.count += 1;
        }
    }
}

/// Serves arrivals from a plan.
///
/// Only a prefix's newest suffix can be joined, so that is all it remembers: arrivals allocate
/// nothing, and memory does not grow with them.
#[derive(Debug, Clone)]
pub struct Scheduler {
    titles: Vec<Served>,
    transcode: bool,
    streams_started: u64,
}

#[derive(Debug, Clone)]
struct Served {
    duration_s: f64,
    version_bps: Vec<f64>,
    prefixes: Vec<(Prefix, Option<Suffix>)>,
}

#[derive(Debug, Clone, Copy)]
struct Suffix {
    stream: u64,
    /// When the viewer who caused it arrived.
    leader_at_s: f64,
}

impl Scheduler {
    /// A scheduler for a `plan` of `problem`, with no stream running.
    ///
    /// # Errors
    /// If the problem is outside the limits, or the plan does not match it.
    pub fn new(problem: &Problem, plan: &Plan) -> Result<Self, Error> {
        Self::from_prefixes(problem, plan.titles.iter().map(|title| &title.prefixes[..]))
    }

    /// The same from each title's prefixes, for a host that stores plans in a form of its own.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn from_prefixes<'a>(
        problem: &Problem,
        by_title: impl ExactSizeIterator<Item = &'a [Prefix]>,
    ) -> Result<Self, Error> {
        validate::check(problem)?;
        let counts = (by_title.len(), problem.titles.len());
        let reason = format_args!("has {} titles, but the problem has {}", counts.0, counts.1);
        require(counts.0 == counts.1, "plan.titles", reason)?;
        let titles = problem.titles.iter().zip(by_title).enumerate();
        let titles = titles.map(|(index, (title, prefixes))| {
            let list = format_args!("plan.titles[{index}].prefixes");
            check_prefixes(list, title, prefixes, problem.transcode)?;
            Ok(Served {
                duration_s: title.duration_s,
                version_bps: title.versions.iter().map(|version| version.bps).collect(),
                prefixes: prefixes.iter().map(|&prefix| (prefix, None)).collect(),
            })
        });
        let titles = titles.collect::<Result<_, Error>>()?;
        Ok(Self {
            titles,
            transcode: problem.transcode,
            streams_started: 0,
        })
    }

    /// Schedules a viewer who starts `version` of `title` at `time_s`. Both are indices into the
    /// problem. A viewer stamped up to a second before the one who started a suffix arrives with
    /// that one. Any earlier, and it gets a new suffix.
    ///
    /// # Errors
    /// If an index is out of range, or `time_s` is not within ±10¹².
    pub fn arrive(&mut self, time_s: f64, title: usize, version: usize) -> Result<Schedule, Error> {
        within("time_s", time_s, -MAX_TIME_S, MAX_TIME_S)?;
        check_index("title", title, self.titles.len())?;
        let Served {
            duration_s,
            version_bps,
            prefixes,
        } = &mut self.titles[title];
        check_index("version", version, version_bps.len())?;

        let serving = if self.transcode {
            prefixes
                .first_mut()
                .filter(|(prefix, _)| version_bps[version] <= version_bps[prefix.version])
        } else {
            let found = prefixes.binary_search_by_key(&version, |(prefix, _)| prefix.version);
            found.ok().map(|index| &mut prefixes[index])
        };
        let leader_at_s = serving
            .as_ref()
            .and_then(|(_, newest)| Some(newest.as_ref()?.leader_at_s));
        let time_s = leader_at_s
            .filter(|leader_at_s| (0.0..=JITTER_S).contains(&(leader_at_s - time_s)))
            .unwrap_or(time_s);
        let leg = |source, stream, delivered: usize, from_s: f64, to_s: f64| Leg {
            source,
            stream,
            version: delivered,
            transcode: delivered != version,
            from_s,
            to_s,
            arrives_at_s: time_s + from_s,
            due_at_s: time_s + from_s,
        };
        let mut start_stream = || {
            self.streams_started += 1;
            self.streams_started
        };
        let Some((prefix, newest)) = serving else {
            let whole = leg(Source::Origin, start_stream(), version, 0.0, *duration_s);
            return Ok(Schedule {
                legs: [whole; 3],
                count: 1,
            });
        };

        let cached = leg(Source::Cache, 0, prefix.version, 0.0, prefix.cached_s);
        let mut schedule = Schedule {
            legs: [cached; 3],
            count: 0,
        };
        schedule.push(cached);
        let window = 0.0..=prefix.cached_s + prefix.patch_threshold_s;
        if let Some(suffix) =
            newest.filter(|suffix| window.contains(&(time_s - suffix.leader_at_s)))
        {
            let join_s = (time_s - suffix.leader_at_s).clamp(prefix.cached_s, *duration_s);
            if join_s > prefix.cached_s {
                schedule.push(leg(
                    Source::Patch,
                    start_stream(),
                    version,
                    prefix.cached_s,
                    join_s,
                ));
            }
            let joined = leg(
                Source::RunningSuffix,
                suffix.stream,
                prefix.version,
                join_s,
                *duration_s,
            );
            schedule.push(Leg {
                arrives_at_s: suffix.leader_at_s + join_s,
                ..joined
            });
        } else if prefix.cached_s < *duration_s {
            let stream = start_stream();
            *newest = Some(Suffix {
                stream,
                leader_at_s: time_s,
            });
            schedule.push(leg(
                Source::NewSuffix,
                stream,
                prefix.version,
                prefix.cached_s,
                *duration_s,
            ));
        }
        Ok(schedule)
    }

    /// Stops viewers from joining `stream` of `title`, because it failed or all its viewers left.
    /// A stream that is unknown or over is ignored.
    ///
    /// # Errors
    /// If `title` is out of range.
    pub fn cancel(&mut self, title: usize, stream: u64) -> Result<(), Error> {
        check_index("title", title, self.titles.len())?;
        for (_, newest) in &mut self.titles[title].prefixes {
            newest.take_if(|suffix| suffix.stream == stream);
        }
        Ok(())
    }
}
