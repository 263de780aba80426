//! The renditions' bit rates, as told or as the trace implies.

use super::trace::{Rendition, Trace};
use crate::failure::{Failure, Result};
use crate::units;

const USUAL_SEGMENT_S: f64 = 4.0;
const RANKED_BY_SIZE: &str =
    " The renditions are not numbered from the smallest up, and were ranked by size.";

pub struct Ladder {
    /// Lowest first.
    pub rates_bps: Vec<f64>,
    /// The place in `rates_bps` of each of the trace's renditions.
    pub ranks: Vec<u8>,
    /// Where the rates came from.
    pub note: String,
}

fn mean_bytes(rendition: &Rendition) -> f64 {
    rendition.bytes as f64 / rendition.requests as f64
}

fn ranks(trace: &Trace, ordered: &[Rendition]) -> Vec<u8> {
    let rank = |rendition: &Rendition| {
        ordered
            .iter()
            .take_while(|other| other.id != rendition.id)
            .count() as u8
    };
    trace.renditions.iter().map(rank).collect()
}

impl Ladder {
    /// `rates_bps` ascends, and has a rate for each rendition from 0 up, or for each one that occurs.
    pub fn given(trace: &Trace, rates_bps: &[f64]) -> Result<Self> {
        let mut ordered = trace.renditions.clone();
        ordered.sort_by_key(|rendition| rendition.id);
        let highest = ordered.last().map_or(0, |rendition| rendition.id as usize);
        let is_descending = ordered.len() == rates_bps.len()
            && ordered.len() > 1
            && ordered.is_sorted_by(|a, b| mean_bytes(a) > mean_bytes(b));
        let ranks = if is_descending {
            ordered.reverse();
            ranks(trace, &ordered)
        } else if highest < rates_bps.len() {
            trace
                .renditions
                .iter()
                .map(|rendition| rendition.id as u8)
                .collect()
        } else if ordered.len() == rates_bps.len() {
            ranks(trace, &ordered)
        } else {
            return Err(Failure::bad_input(format_args!(
                "--ladder has {} rates, but the trace has {} renditions, numbered up to {highest}",
                rates_bps.len(),
                ordered.len()
            )));
        };
        let mut note = format!("The ladder is {}, as given.", list(rates_bps));
        if is_descending {
            note += RANKED_BY_SIZE;
        }
        Ok(Self {
            rates_bps: rates_bps.to_vec(),
            ranks,
            note,
        })
    }

    pub fn inferred(trace: &Trace, given_segment_s: Option<f64>) -> Self {
        let mut ordered = trace.renditions.clone();
        ordered.sort_by(|a, b| {
            mean_bytes(a)
                .total_cmp(&mean_bytes(b))
                .then(a.id.cmp(&b.id))
        });
        let (segment_s, source) = match (given_segment_s, trace.segment_s) {
            (Some(seconds), _) => (seconds, "as given"),
            (None, Some(seconds)) => (seconds, "the viewers' pace"),
            (None, None) => (USUAL_SEGMENT_S, "a guess"),
        };
        let rate_bps = |rendition| (8.0 * mean_bytes(rendition) / segment_s).round().max(1.0);
        let rates_bps: Vec<f64> = ordered.iter().map(rate_bps).collect();
        let mut note = format!(
            "The ladder is taken to be {} for every title, from mean sizes and segments of {} s ({source}); --segment or --ladder changes that.",
            list(&rates_bps),
            units::trimmed(segment_s, 3),
        );
        if !ordered.is_sorted_by_key(|rendition| rendition.id) {
            note += RANKED_BY_SIZE;
        }
        Self {
            ranks: ranks(trace, &ordered),
            rates_bps,
            note,
        }
    }
}

fn list(rates_bps: &[f64]) -> String {
    let rates = rates_bps.iter().map(|&rate_bps| {
        let (value, prefix) = units::scaled(rate_bps);
        units::trimmed(value, if value < 100.0 { 2 } else { 0 }) + prefix
    });
    rates.collect::<Vec<_>>().join(",")
}
