//! Builds the service from the user's files: a catalogue, or access logs.

use reelcache_ingest::{Audience, Catalogue, Input, Retention};

use super::rungs::Rungs;
use super::service::Service;
use super::{Args, demo};
use crate::failure::{Failure, Result};
use crate::inputs::{GivenLadder, LogCounts, Source, rate_list};
use crate::units;

pub fn read(args: &Args) -> Result<Service> {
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
            Service::new(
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

/// Flags win over what the log shows.
fn from_audience(
    audience: Audience,
    given: GivenLadder,
    retention: Option<Retention>,
    args: &Args,
) -> Result<Service> {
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
    let rungs = Rungs::new(&audience.renditions, &rates_bps);
    notes.extend(rungs.misfits());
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
        "Popularity, lengths and retention are the log's. The plan is scored on that same demand, \
         so expect less on another day."
            .into(),
    );
    let mut catalogue = audience.catalogue;
    catalogue.notes = notes;
    let retention = retention.unwrap_or(audience.retention);
    let mut service = Service::new(
        catalogue,
        Some(retention),
        &rates_bps,
        &shares,
        args.requests_per_s,
    )?;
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
    Ok(Service {
        log: Some(counts),
        segment_s: Some(audience.segment_s),
        ..service
    })
}
