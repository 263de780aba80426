//! Plans for `http` and `scalable`: fgs-cache's least traffic at full rates, for a shared curve.
//!
//! That is a fractional knapsack. A *slab* is a rendition under `http`, and the band between two
//! renditions' rates under `scalable`. A stored bit of a slab saves audience × reach bits a second,
//! its *density*, and the cache takes the densest bits. fgs-cache lists every title's sections, which
//! costs titles × renditions × points in memory. Here the one curve says how much of a slab lies
//! above a density, and the density that fills the cache is found by bisection.

use multiversion_cache::{Retention, Section};
use reelcache_saved_plan::{Scheme, Stretch};

use super::outcome::{Outcome, Stored};
use crate::service::{Service, Title};
use crate::setup::Setup;

/// No step of the bisection goes further down than this, since the answer is seldom far from the top.
const LONGEST_STEP: f64 = 1.0 / 65536.0;

#[derive(Clone, Copy)]
struct Slab {
    /// The request rate of the viewers who receive it.
    audience: f64,
    width_bps: f64,
}

/// Everything denser than `density` is stored, and `tied_bits` of what equals it.
struct Filling {
    density: f64,
    tied_bits: f64,
}

pub(crate) fn plan(setup: Setup, service: &Service, cache_bytes: u64) -> Outcome {
    let planner = Planner {
        service,
        curve: service.retention.clone().unwrap_or_default(),
        is_scalable: setup.scheme == Scheme::Scalable,
    };
    let mut filling = planner.filling(cache_bytes as f64 * 8.0);
    let (mut slabs, mut all_bits, mut all_bytes) = (Vec::new(), 0.0, 0);
    let titles = service.titles.iter().map(|title| {
        planner.slabs(title, &mut slabs);
        let (origin_bps, stretches) = planner.store(title, &slabs, &mut filling);
        // Rounding the running total keeps the titles' sum equal to it, and within the cache.
        all_bits += stretches
            .iter()
            .map(|s| (s.to_s - s.from_s) * s.bps)
            .sum::<f64>();
        let bytes_before = all_bytes;
        all_bytes = ((all_bits / 8.0).round() as u64).min(cache_bytes);
        Stored {
            origin_bps,
            cached_bytes: all_bytes - bytes_before,
            stretches,
        }
    });
    Outcome::of_stretches(setup, titles.collect())
}

struct Planner<'a> {
    service: &'a Service,
    curve: Retention,
    is_scalable: bool,
}

/// A slab of which more is stored at one end of the bisection's bracket than at the other.
struct Open {
    slab: Slab,
    duration_s: f64,
    least_s: f64,
    most_s: f64,
    tried_s: f64,
}

/// Sections that are stored alike, as one with the reach of the first.
struct Run {
    section: Section,
    /// The mean time that a viewer plays of them.
    played_s: f64,
}

impl Planner<'_> {
    /// Fills `slabs` with those of `title`, from the lowest.
    fn slabs(&self, title: &Title, slabs: &mut Vec<Slab>) {
        let ladder = self.service.ladder_of(title);
        slabs.clear();
        slabs.extend(ladder.iter().map(|rung| Slab {
            audience: title.requests_per_s * rung.share,
            width_bps: rung.bps,
        }));
        for upper in (1..slabs.len()).rev().filter(|_| self.is_scalable) {
            slabs[upper].width_bps -= ladder[upper - 1].bps;
            slabs[upper - 1].audience += slabs[upper].audience;
        }
    }

    fn denser_s(&self, slab: Slab, duration_s: f64, density: f64) -> f64 {
        if slab.audience <= density {
            return 0.0;
        }
        (self.curve).seconds_where(duration_s, |reach| slab.audience * reach > density)
    }

    /// Finds the least density above which everything fits.
    fn filling(&self, cache_bits: f64) -> Filling {
        let (mut open, mut slabs) = (Vec::new(), Vec::new());
        for title in &self.service.titles {
            self.slabs(title, &mut slabs);
            open.extend(slabs.iter().map(|&slab| Open {
                slab,
                duration_s: title.duration_s,
                least_s: 0.0,
                most_s: self.denser_s(slab, title.duration_s, 0.0),
                tried_s: 0.0,
            }));
        }
        if open
            .iter()
            .map(|open| open.most_s * open.slab.width_bps)
            .sum::<f64>()
            <= cache_bits
        {
            // Bits that nobody asks for are never stored.
            return Filling {
                density: 0.0,
                tied_bits: 0.0,
            };
        }
        let mut low = 0f64;
        let mut high = open
            .iter()
            .fold(0.0, |most, open| open.slab.audience.max(most));
        let (mut settled_bits, mut fitting_bits) = (0.0, 0.0);
        // Densities are not negative, so their bit patterns sort as they do.
        while high.to_bits() - low.to_bits() > 1 {
            let density =
                f64::from_bits(low.to_bits().midpoint(high.to_bits())).max(high * LONGEST_STEP);
            let mut bits = settled_bits;
            for open in &mut open {
                open.tried_s = self.denser_s(open.slab, open.duration_s, density);
                bits += open.tried_s * open.slab.width_bps;
            }
            let fits = bits <= cache_bits;
            if fits {
                (high, fitting_bits) = (density, bits);
            } else {
                low = density;
            }
            open.retain_mut(|open| {
                *(if fits {
                    &mut open.least_s
                } else {
                    &mut open.most_s
                }) = open.tried_s;
                let is_settled = open.least_s == open.most_s;
                settled_bits += if is_settled {
                    open.tried_s * open.slab.width_bps
                } else {
                    0.0
                };
                !is_settled
            });
        }
        Filling {
            density: high,
            tied_bits: cache_bits - fitting_bits,
        }
    }

    /// A title's sections, joined where the same slabs are denser than `density` and none ties.
    fn runs(&self, title: &Title, slabs: &[Slab], density: f64) -> Vec<Run> {
        let (mut runs, mut denser_before) = (Vec::<Run>::new(), None);
        self.curve.sections(title.duration_s).for_each(|section| {
            let (mut count, mut ties) = (0, false);
            for slab in slabs {
                count += usize::from(slab.audience * section.reach > density);
                ties |= slab.audience * section.reach == density;
            }
            let denser = (!ties).then_some(count);
            let played_s = (section.to_s - section.from_s) * section.reach;
            match runs.last_mut() {
                Some(run) if !ties && denser == denser_before => {
                    run.section.to_s = section.to_s;
                    run.played_s += played_s;
                }
                _ => runs.push(Run { section, played_s }),
            }
            denser_before = denser;
        });
        runs
    }

    /// A title's traffic and stretches. Ties go to earlier titles and sections, so that at most one
    /// section of one slab is stored in part.
    fn store(&self, title: &Title, slabs: &[Slab], filling: &mut Filling) -> (f64, Vec<Stretch>) {
        let audience = slabs.iter().fold(0.0, |most, slab| slab.audience.max(most));
        let may_store = |reach| audience * reach >= filling.density;
        if self.curve.seconds_where(title.duration_s, may_store) == 0.0 {
            return (self.service.title_bps(title), Vec::new());
        }
        let ladder = self.service.ladder_of(title);
        let mut origin_bps = 0.0;
        let mut streams = vec![Vec::new(); if self.is_scalable { 1 } else { slabs.len() }];
        for Run { section, played_s } in self.runs(title, slabs, filling.density) {
            let duration_s = section.to_s - section.from_s;
            let mut stacked_bps = 0.0;
            for (rendition, slab) in slabs.iter().enumerate() {
                let density = slab.audience * section.reach;
                let bps = filling.take(density, slab.width_bps, duration_s);
                origin_bps += slab.audience * (slab.width_bps - bps) * played_s;
                stacked_bps += bps;
                if !self.is_scalable {
                    append(
                        &mut streams[rendition],
                        Some(rendition),
                        section,
                        bps,
                        slab.width_bps,
                    );
                }
            }
            if self.is_scalable {
                // Rounding must not take the sum of the slabs above the top rate.
                let bps = stacked_bps.min(ladder[ladder.len() - 1].bps);
                append(&mut streams[0], None, section, bps, ladder[0].bps);
            }
        }
        (origin_bps, streams.concat())
    }
}

impl Filling {
    /// The mean rate stored of one section of a slab.
    fn take(&mut self, density: f64, width_bps: f64, duration_s: f64) -> f64 {
        if density != self.density {
            return if density > self.density {
                width_bps
            } else {
                0.0
            };
        }
        let bps = width_bps.min(self.tied_bits / duration_s);
        self.tied_bits = if bps < width_bps {
            0.0
        } else {
            (self.tied_bits - bps * duration_s).max(0.0)
        };
        bps
    }
}

/// Adds a section stored at `mean_bps`. A stream cannot be cut thinner than `least_bps`, so below
/// that it is cut shorter.
fn append(
    stream: &mut Vec<Stretch>,
    rendition: Option<usize>,
    section: Section,
    mean_bps: f64,
    least_bps: f64,
) {
    let Section {
        from_s, mut to_s, ..
    } = section;
    if mean_bps < least_bps {
        to_s = to_s.min(from_s + (to_s - from_s) * (mean_bps / least_bps));
    }
    let bps = mean_bps.max(least_bps);
    match stream.last_mut() {
        _ if to_s <= from_s => {}
        Some(last) if (last.bps, last.to_s) == (bps, from_s) => last.to_s = to_s,
        _ => stream.push(Stretch::new(rendition, bps, from_s, to_s)),
    }
}
