//! Builds the service from the user's files: a catalogue, or access logs.

use reelcache_ingest::{Audience, Catalogue, Demand, Input, Retention};
use reelcache_planning::{Rungs, Service, Title};

use super::args::Args;
use super::{demo, ladder};
use crate::failure::{Failure, Result};
use crate::inputs::{GivenLadder, LogCounts, Source, rate_list};
use crate::units;

const DEFAULT_REQUESTS_PER_S: f64 = 1.0;

/// A service, and how it was read.
pub struct Reading {
    pub service: Service,
    /// What was assumed or skipped.
    pub notes: Vec<String>,
    pub log: Option<LogCounts>,
}

pub fn read(args: &Args) -> Result<Reading> {
    let ladder = GivenLadder::read(args.ladder.as_deref())?;
    let options = args.sheet.options();
    let mut curve_options = options.clone();
    // --columns is about the main file.
    curve_options.columns = Default::default();
    let retention = args
        .retention
        .as_ref()
        .map(|path| Retention::read(Input::open(path)?, &curve_options));
    let retention = retention.transpose()?;

    let source = match &args.files[..] {
        [] => Source::Table(demo::catalogue()?),
        files => args.log.open(files, &args.sheet)?,
    };
    match source {
        Source::Table(_) if args.segment.is_some() => Err(Failure::bad_input(
            "--segment is for logs, and this is a catalogue",
        )),
        Source::Table(input) => {
            let mut catalogue = Catalogue::read(input, &options)?;
            catalogue.notes.extend(ladder.notes);
            let is_demo = args.files.is_empty() && args.ladder.is_none() && args.shares.is_empty();
            from_catalogue(
                catalogue,
                retention,
                &ladder.rates_bps,
                if is_demo { &demo::SHARES } else { &args.shares },
                args.requests_per_s,
            )
        }
        Source::Logs(files, options) => {
            let audience = Audience::read(files, &options, args.segment.or(ladder.segment_s))?;
            from_audience(audience, ladder, retention, args)
        }
    }
}

fn from_catalogue(
    mut catalogue: Catalogue,
    retention: Option<Retention>,
    rates_bps: &[f64],
    shares: &[f64],
    mut requests_per_s: Option<f64>,
) -> Result<Reading> {
    let mut notes = std::mem::take(&mut catalogue.notes);
    notes.extend(retention.iter().flat_map(|curve| curve.notes.clone()));
    let ladder = ladder::from_flags(rates_bps, shares, &mut notes)?;
    if requests_per_s.is_none() && catalogue.demand == Demand::Views {
        notes.push(format!(
            "Assumed {DEFAULT_REQUESTS_PER_S} viewing a second in all; set --requests-per-s."
        ));
        requests_per_s = Some(DEFAULT_REQUESTS_PER_S);
    }
    let mut service = Service::new(Title::from_catalogue(catalogue, requests_per_s)?, ladder);
    service.retention = retention
        .as_ref()
        .map(reelcache_planning::retention)
        .transpose()?;
    Ok(Reading {
        service,
        notes,
        log: None,
    })
}

/// Flags win over what the log shows.
fn from_audience(
    audience: Audience,
    given: GivenLadder,
    retention: Option<Retention>,
    args: &Args,
) -> Result<Reading> {
    let (counts, mut notes) = LogCounts::new(&audience.summary);
    notes.extend(given.notes);
    let mut rates_bps = given.rates_bps;
    let has_own_rates = rates_bps.is_empty();
    if has_own_rates {
        rates_bps = audience
            .renditions
            .iter()
            .map(|watched| watched.bps)
            .collect();
        rates_bps.sort_by(f64::total_cmp);
        rates_bps.dedup();
        notes.push(format!(
            "The log's renditions average {}, and each title is planned at its own rates; \
             --ladder overrides them.",
            rate_list(&rates_bps)
        ));
    }
    let rungs = Rungs::new(&audience.renditions, &rates_bps)
        .ok_or_else(|| Failure::bad_input("the log has no renditions"))?;
    notes.extend(rungs.misfits().map(|(rendition, rung_bps)| {
        format!(
            "A rendition of {} in the log, with {} of the requests, was counted as the ladder's {}. \
             If it is audio, leave it out with --renditions; if not, check --ladder and --segment.",
            units::bps(rendition.bps),
            units::percent(rendition.share),
            units::bps(rung_bps)
        )
    }));
    let mut shares = args.shares.clone();
    if shares.is_empty() {
        shares = rates_bps.iter().map(|&bps| rungs.share(bps)).collect();
        let listed: Vec<_> = shares.iter().map(|&share| units::percent(share)).collect();
        notes.push(format!(
            "The renditions have {} of the requests, and each title has its own shares; \
             --shares overrides that.",
            listed.join(", ")
        ));
    }
    notes.push(
        "Assumed that popularity, lengths and retention stay the log's. The plan is scored on that \
         same demand, so expect less on another day."
            .into(),
    );
    let mut catalogue = audience.catalogue;
    catalogue.notes = notes;
    let retention = retention.unwrap_or(audience.retention);
    let mut reading = from_catalogue(
        catalogue,
        Some(retention),
        &rates_bps,
        &shares,
        args.requests_per_s,
    )?;
    let service = &mut reading.service;
    for (title, watched) in service.titles.iter_mut().zip(audience.titles) {
        let mut ladder = rungs.own_ladder(&watched.renditions);
        for (own, given) in ladder.iter_mut().zip(&service.ladder) {
            if !has_own_rates {
                own.bps = given.bps;
            }
            if !args.shares.is_empty() {
                own.share = given.share;
            }
        }
        (title.first_segment, title.ladder) = (watched.first_segment, Some(ladder));
    }
    service.segment_s = Some(audience.segment_s);
    reading.log = Some(counts);
    Ok(reading)
}
