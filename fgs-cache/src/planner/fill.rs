//! Least traffic at given rates: a fractional knapsack over (title, section, slab).
//!
//! A slab is the band between two neighbouring classes' rates, or a class's whole stream under
//! replicated coding. A stored bit of it saves audience × reach bits a second: its density. The
//! density at which the cache runs out is found digit by digit, until few items are left to list.

use super::catalogue::{Catalogue, Entry};
use super::tally::Tally;
use crate::{CachedSection, Coding};

/// A digit has more bits where there are more items to pay for clearing its table.
const DIGIT_BITS: (u32, u32) = (11, 15);
/// The digits stop, and the items are listed, once this many are left or one in `LISTED_PART`.
const LISTED_ITEMS: usize = 4096;
const LISTED_PART: usize = 16;

/// Everything denser than `density` is stored, and `tied_bits` of what equals it.
pub(super) struct Filling {
    density: f64,
    tied_bits: f64,
    pub(super) cached_bits: f64,
    pub(super) origin_bps: f64,
}

pub(super) fn fill(catalogue: &Catalogue, rates: &[f64]) -> Filling {
    let density = last_density(catalogue, rates);
    let (mut denser_bits, mut tied_bits, mut origin_bps) = (0.0, 0.0, 0.0);
    each_item(catalogue, rates, |item, bits| {
        denser_bits += if item > density { bits } else { 0.0 };
        tied_bits += if item == density { bits } else { 0.0 };
        origin_bps += if item < density { bits * item } else { 0.0 };
    });
    // Bits that nobody asks for are never stored.
    let room = if density > 0.0 {
        catalogue.cache_bits - denser_bits
    } else {
        0.0
    };
    let stored = room.clamp(0.0, tied_bits);
    origin_bps += (tied_bits - stored) * density;
    Filling {
        density,
        tied_bits: stored,
        cached_bits: denser_bits + stored,
        origin_bps,
    }
}

/// Calls `visit(class, width)` for each slab of a title, from the lowest.
fn each_slab(coding: Coding, rates: &[f64], mut visit: impl FnMut(usize, f64)) {
    let mut floor = 0.0;
    for (class, &rate) in rates.iter().enumerate() {
        visit(class, rate - floor);
        if coding == Coding::Scalable {
            floor = rate;
        }
    }
}

/// Calls `visit(density, bits)` for each item.
fn each_item(catalogue: &Catalogue, rates: &[f64], mut visit: impl FnMut(f64, f64)) {
    for (title, classes) in catalogue.entries() {
        let audience = &catalogue.audience[classes.clone()];
        each_slab(catalogue.coding, &rates[classes], |class, width| {
            for section in &title.sections {
                // `abs` folds -0 into 0, whose bit patterns would sort apart.
                visit(
                    (audience[class] * section.reach).abs(),
                    width * section.duration_s,
                );
            }
        });
    }
}

/// The density of the first item that does not fit whole, or 0 if all do.
fn last_density(catalogue: &Catalogue, rates: &[f64]) -> f64 {
    let mut room = catalogue.cache_bits;
    let mut overflows = |bits: f64| {
        let overflows = bits > room;
        room -= if overflows { 0.0 } else { bits };
        overflows
    };
    // Densities are not negative, so their bit patterns sort as they do.
    let (mut prefix, mut shift) = (0u64, 63);
    let mut count: usize = catalogue
        .titles
        .iter()
        .map(|t| t.clients.len() * t.sections.len())
        .sum();
    let listed = LISTED_ITEMS.max(count / LISTED_PART);
    while count > listed && shift > 0 {
        let digit_bits = count.ilog2().clamp(DIGIT_BITS.0, DIGIT_BITS.1).min(shift);
        let mut buckets = vec![(0.0, 0); 1 << digit_bits];
        each_item(catalogue, rates, |density, bits| {
            if density.to_bits() >> shift == prefix {
                let digit = (density.to_bits() >> (shift - digit_bits)) - (prefix << digit_bits);
                let bucket = &mut buckets[digit as usize];
                *bucket = (bucket.0 + bits, bucket.1 + 1);
            }
        });
        let Some(digit) = buckets.iter().rposition(|bucket| overflows(bucket.0)) else {
            return f64::from_bits(prefix << shift);
        };
        (prefix, shift) = (prefix << digit_bits | digit as u64, shift - digit_bits);
        count = buckets[digit].1;
    }
    let mut items = Vec::new();
    if shift > 0 {
        each_item(catalogue, rates, |density, bits| {
            if density.to_bits() >> shift == prefix {
                items.push((density, bits));
            }
        });
    }
    let (mut items, mut last) = (&mut items[..], f64::from_bits(prefix << shift));
    while !items.is_empty() {
        let (denser, middle, rest) =
            items.select_nth_unstable_by(items.len() / 2, |a, b| b.0.total_cmp(&a.0));
        if overflows(denser.iter().map(|item| item.1).sum::<f64>() + middle.1) {
            (items, last) = (denser, middle.0);
        } else {
            items = rest;
        }
    }
    last
}

impl Filling {
    /// Adds each title to the plan. Ties go to earlier titles and sections, so that at most one
    /// item is stored in part.
    pub(super) fn write(mut self, catalogue: &Catalogue, rates: &[f64], tally: &mut Tally) {
        for entry in catalogue.entries() {
            let mut streaming_bps = vec![0.0; entry.1.len()];
            for class in entry.1.clone() {
                streaming_bps[catalogue.order[class] as usize] = rates[class];
            }
            let sections = self.sections(catalogue, rates, &entry);
            tally.add(entry.0, streaming_bps, sections);
        }
    }

    fn sections(
        &mut self,
        catalogue: &Catalogue,
        rates: &[f64],
        entry: &Entry,
    ) -> Vec<CachedSection> {
        let (title, classes) = entry;
        let (rates, order) = (&rates[classes.clone()], &catalogue.order[classes.clone()]);
        let audience = &catalogue.audience[classes.clone()];
        let count = title.sections.len();
        let streams = if catalogue.coding == Coding::Scalable {
            1
        } else {
            rates.len()
        };
        let mut sections = vec![CachedSection::new(0.0, 0.0, 0.0); streams * count];
        let mut start_s = 0.0;
        for (index, section) in title.sections.iter().enumerate() {
            // Below `least_bps` a stream cannot be cut thinner, so it is cut shorter.
            let stored = |mean_bps: f64, least_bps: f64| match mean_bps.max(least_bps) {
                _ if mean_bps <= 0.0 => CachedSection::new(start_s, 0.0, 0.0),
                bps => CachedSection::new(start_s, section.duration_s * (mean_bps / bps), bps),
            };
            let mut stacked_bps = 0.0;
            each_slab(catalogue.coding, rates, |class, width| {
                let bps = self.take(audience[class] * section.reach, width, section.duration_s);
                stacked_bps += bps;
                if catalogue.coding == Coding::Replicated {
                    let client = Some(order[class]);
                    sections[order[class] as usize * count + index] = CachedSection {
                        client,
                        ..stored(bps, width)
                    };
                }
            });
            if catalogue.coding == Coding::Scalable {
                // Rounding must not take the sum of the slabs above the top rate.
                let top_bps = rates.iter().copied().fold(0.0, f64::max);
                sections[index] = stored(stacked_bps.min(top_bps), title.base_bps);
            }
            start_s += section.duration_s;
        }
        sections
    }

    /// The mean rate stored of one item.
    fn take(&mut self, density: f64, width: f64, duration_s: f64) -> f64 {
        if density != self.density {
            return if density > self.density { width } else { 0.0 };
        }
        let bps = width.min(self.tied_bits / duration_s);
        self.tied_bits = if bps < width {
            0.0
        } else {
            (self.tied_bits - bps * duration_s).max(0.0)
        };
        bps
    }
}
