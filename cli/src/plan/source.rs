//! Builds the service from the user's files: a catalogue, or access logs.

use reelcache_ingest::{Audience, Catalogue, Input, Retention, WatchedRendition};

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
    if rates_bps.is_empty() {
        rates_bps = audience
            .renditions
            .iter()
            .map(|watched| watched.bps)
            .collect();
        rates_bps.sort_by(f64::total_cmp);
        rates_bps.dedup();
        notes.push(format!(
            "The log's renditions average {}; --ladder overrides them.",
            rate_list(&rates_bps)
        ));
    }
    let mut shares = args.shares.clone();
    if shares.is_empty() {
        shares = share_out(audience.renditions, &rates_bps);
        let listed: Vec<_> = shares.iter().map(|&share| units::percent(share)).collect();
        notes.push(format!(
            "The renditions have {} of the requests; --shares overrides that.",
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
    let service = Service::new(
        catalogue,
        Some(retention),
        &rates_bps,
        &shares,
        args.requests_per_s,
    )?;
    Ok(Service {
        log: Some(counts),
        ..service
    })
}

/// The share of each rate: by order if the log has as many renditions, or else by nearness.
fn share_out(mut watched: Vec<WatchedRendition>, rates_bps: &[f64]) -> Vec<f64> {
    watched.sort_by(|a, b| a.bps.total_cmp(&b.bps));
    let mut ascending: Vec<usize> = (0..rates_bps.len()).collect();
    ascending.sort_by(|&a, &b| rates_bps[a].total_cmp(&rates_bps[b]));
    let mut shares = vec![0.0; rates_bps.len()];
    for (rank, rendition) in watched.iter().enumerate() {
        let distance = |index: usize| (rates_bps[index] / rendition.bps).ln().abs();
        let index = match watched.len() == rates_bps.len() {
            true => ascending[rank],
            false => (0..rates_bps.len())
                .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
                .unwrap_or(0),
        };
        shares[index] += rendition.share;
    }
    shares
}
