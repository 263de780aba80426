//! A table of viewings as a source of requests, and what that assumes.

use reelcache_ingest::{Input, SheetOptions, Viewings};
use reelcache_simulator::{Playback, Viewing};

use super::generated::Generated;
use super::media::{Media, USUAL_SEGMENT_S, short_list};
use crate::failure::{Failure, Result};
use crate::units;

const USUAL_LADDER_BPS: [f64; 1] = [2e6];

#[derive(clap::ValueEnum, Clone, Copy)]
pub enum TimeUnit {
    Ms,
    S,
    Min,
    H,
}

pub fn play(
    input: Input,
    options: &SheetOptions,
    unit: Option<TimeUnit>,
    media: &Media,
) -> Result<Generated> {
    let name = input.name().to_owned();
    let unit_s = unit.map(|unit| match unit {
        TimeUnit::Ms => 0.001,
        TimeUnit::S => 1.0,
        TimeUnit::Min => 60.0,
        TimeUnit::H => 3600.0,
    });
    let table = Viewings::read(input, options, unit_s)?;
    let segment_s = media.segment_s.unwrap_or(USUAL_SEGMENT_S);
    let ladder_bps = match &media.rates_bps[..] {
        [] => &USUAL_LADDER_BPS,
        given => given,
    };
    let renditions = match ladder_bps {
        [only_bps] => format!("one rendition of {}", units::bps(*only_bps)),
        _ => format!("one of {}, each as likely", short_list(ladder_bps)),
    };
    let mut premises = vec![format!(
        "The requests are made from {} viewings. Each is taken to play {renditions} (--ladder), \
         and to fetch segments of {} s (--segment) as playback reaches them.",
        units::count(table.rows.len() as u64),
        units::trimmed(segment_s, 3),
    )];
    let unknown = table.rows.iter().filter(|row| !row.is_end_known).count();
    premises.extend((unknown > 0).then(|| {
        format!(
            "{} viewings do not say how much was watched. {:.0} % of them are taken to play to the \
             end, and the others to stop anywhere.",
            units::count(unknown as u64),
            100.0 * Viewing::ASSUMED_COMPLETION,
        )
    }));
    let viewings = table.rows.into_iter().map(|row| match row.is_end_known {
        true => Viewing::new(row.start_s, row.title, row.from_s, row.to_s),
        false => Viewing::with_unknown_end(row.start_s, row.title, row.from_s, row.to_s),
    });
    let requests = Playback::new(viewings.collect(), segment_s, ladder_bps)
        .map_err(|error| Failure::from(error).about(name))?;
    Ok(Generated {
        count: requests.len() as u64,
        requests: Box::new(requests),
        segment_s,
        titles: table.titles,
        premises,
        notes: table.notes,
    })
}
