//! What every title would do at given prices for cache and traffic.
//!
//! Above the base rate, the rate axis is cut at class bandwidths and utility corners. Faster classes
//! get no less than slower ones, so a slab goes to all classes from some class up, or to none; each
//! slab picks that class alone. A section is stored where that is cheaper than fetching it.
//!
//! Titles of one shape lie side by side in lanes, so that the loops are branch-free and vectorise.

use std::array::from_fn;
use std::ops::Range;

use super::catalogue::{Catalogue, Entry};
use super::response::{Mix, Prices, Totals};
use crate::{Coding, Title};

const LANES: usize = 4;
type Lanes = [f64; LANES];
const ZERO: Lanes = [0.0; LANES];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Shape {
    classes: usize,
    sections: usize,
    /// Sweeps over the classes. With linear utility one sweep serves all slabs, because a class
    /// values them all alike. With curves each slab has its own.
    sweeps: usize,
}

/// Up to `LANES` titles. Unused lanes are all zero, and add nothing.
struct Block {
    shape: Shape,
    titles: usize,
    base_bps: Lanes,
    /// Where each title's classes start in the catalogue's arrays.
    first_class: [usize; LANES],
}

#[derive(Clone, Copy, Default)]
struct SectionLanes {
    duration_s: Lanes,
    reach: Lanes,
}

/// A class within a sweep.
#[derive(Clone, Copy, Default)]
struct Step {
    /// Utility per bit/s of serving this class and all faster ones.
    gain: Lanes,
    /// The width of the slab that this class is the slowest to be able to receive.
    width: Lanes,
}

/// Cache bits and origin bit/s, per bit/s served.
#[derive(Clone, Copy, Default)]
struct Usage {
    cache: Lanes,
    origin: Lanes,
}

pub(super) struct Slabs {
    coding: Coding,
    blocks: Vec<Block>,
    sections: Vec<SectionLanes>,
    audience: Vec<Lanes>,
    steps: Vec<Step>,
}

/// A block with its parts of the arrays.
struct View<'a> {
    block: &'a Block,
    sections: &'a [SectionLanes],
    audience: &'a [Lanes],
    steps: &'a [Step],
}

impl Slabs {
    pub(super) fn new(catalogue: &Catalogue) -> Self {
        let mut entries: Vec<(Shape, Entry)> = catalogue
            .entries()
            .map(|entry| (shape(entry.0), entry))
            .collect();
        entries.sort_by_key(|entry| entry.0);
        let (blocks, sections, audience, steps) = Default::default();
        let mut slabs = Self {
            coding: catalogue.coding,
            blocks,
            sections,
            audience,
            steps,
        };
        for alike in entries.chunk_by(|a, b| a.0 == b.0) {
            alike
                .chunks(LANES)
                .for_each(|members| slabs.push(catalogue, members));
        }
        slabs
    }

    fn push(&mut self, catalogue: &Catalogue, members: &[(Shape, Entry)]) {
        let shape = members[0].0;
        let sections = grow(&mut self.sections, shape.sections);
        let audience = grow(&mut self.audience, shape.classes);
        let steps = grow(&mut self.steps, shape.sweeps * shape.classes);
        let mut block = Block {
            shape,
            titles: members.len(),
            base_bps: ZERO,
            first_class: [0; LANES],
        };
        for (lane, (_, (title, classes))) in members.iter().enumerate() {
            (block.base_bps[lane], block.first_class[lane]) = (title.base_bps, classes.start);
            for (lanes, section) in sections.iter_mut().zip(&title.sections) {
                (lanes.duration_s[lane], lanes.reach[lane]) = (section.duration_s, section.reach);
            }
            for (lanes, &rate) in audience
                .iter_mut()
                .zip(&catalogue.audience[classes.clone()])
            {
                lanes[lane] = rate;
            }
            let order = &catalogue.order[classes.clone()];
            if has_curves(title) {
                for (sweep, edges) in steps.chunks_mut(shape.classes).zip(edges(title).windows(2)) {
                    write_sweep(sweep, lane, title, order, edges[0]..edges[1]);
                }
            } else {
                write_sweep(steps, lane, title, order, title.base_bps..f64::INFINITY);
            }
        }
        self.blocks.push(block);
    }

    fn views(&self) -> impl Iterator<Item = View<'_>> {
        let (mut sections, mut audience, mut steps) =
            (&self.sections[..], &self.audience[..], &self.steps[..]);
        self.blocks.iter().map_while(move |block| {
            Some(View {
                block,
                sections: sections.split_off(..block.shape.sections)?,
                audience: audience.split_off(..block.shape.classes)?,
                steps: steps.split_off(..block.shape.sweeps * block.shape.classes)?,
            })
        })
    }

    /// The totals when every slab does what is best at `prices`. Utility counts from the base rate.
    pub(super) fn respond(&self, prices: Prices) -> Totals {
        let mut usage = Vec::new();
        let mut sums = [ZERO; 3];
        for view in self.views() {
            let block = view.decide(self.coding, prices, &mut usage, |_, _| {});
            sums = from_fn(|i| from_fn(|lane| sums[i][lane] + block[i][lane]));
        }
        let [utility, cache_bits, origin_bps] = sums.map(|lanes| lanes.iter().sum());
        Totals {
            utility,
            cache_bits,
            origin_bps,
        }
    }

    /// Lowers the full `rates` to those of a mix of responses.
    pub(super) fn write_rates(&self, mix: &Mix, rates: &mut [f64]) {
        let (mut usage, mut rises, mut first, mut mixed) = (vec![], vec![], vec![], vec![]);
        for view in self.views() {
            let Block {
                shape,
                titles,
                base_bps,
                first_class,
            } = *view.block;
            for (part, &(prices, weight)) in mix.iter().enumerate() {
                // How much more each class gets than the one below; the last entry is "nobody".
                rises.clear();
                rises.resize(shape.classes + 1, ZERO);
                if let Some(prices) = prices {
                    view.decide(self.coding, prices, &mut usage, |slowest, width| {
                        (0..LANES)
                            .for_each(|lane| rises[slowest[lane] as usize][lane] += width[lane]);
                    });
                }
                if part == 0 {
                    first.clone_from(&rises);
                    mixed.clone_from(&rises);
                }
                // Mixing differences leaves a rate exact wherever the responses agree.
                for ((mixed, rise), first) in mixed.iter_mut().zip(&rises).zip(&first) {
                    *mixed = from_fn(|lane| mixed[lane] + weight * (rise[lane] - first[lane]));
                }
            }
            for lane in 0..titles {
                let mut rate = base_bps[lane];
                for (full, rise) in rates[first_class[lane]..][..shape.classes]
                    .iter_mut()
                    .zip(&mixed)
                {
                    rate = (rate + rise[lane].max(0.0)).min(*full);
                    *full = rate;
                }
            }
        }
    }
}

impl View<'_> {
    /// Returns utility, cache bits and origin bit/s, and tells `served(slowest class, width)` of
    /// each slab. One routine serves search and plan, so that both break ties alike.
    #[inline(always)]
    fn decide(
        &self,
        coding: Coding,
        prices: Prices,
        usage: &mut Vec<Usage>,
        mut served: impl FnMut(Lanes, Lanes),
    ) -> [Lanes; 3] {
        let classes = self.audience.len();
        usage.resize(classes, Usage::default());
        let mut faster = Usage::default();
        for (usage, audience) in usage.iter_mut().zip(self.audience).rev() {
            let Usage {
                mut cache,
                mut origin,
            } = faster;
            for section in self.sections {
                for lane in 0..LANES {
                    let density = audience[lane] * section.reach[lane];
                    let store = density * prices.origin > prices.cache;
                    let stored_s = if store { section.duration_s[lane] } else { 0.0 };
                    cache[lane] += stored_s;
                    origin[lane] += density * (section.duration_s[lane] - stored_s);
                }
            }
            *usage = Usage { cache, origin };
            if coding == Coding::Replicated {
                faster = *usage;
            }
        }
        let base = |per_bps: Lanes| from_fn(|lane| per_bps[lane] * self.block.base_bps[lane]);
        let mut totals = [ZERO, base(usage[0].cache), base(usage[0].origin)];
        for sweep in self.steps.chunks_exact(classes) {
            let (mut best_profit, mut best) = (ZERO, [ZERO; 3]);
            let mut slowest = [classes as f64; LANES];
            for (class, (step, usage)) in sweep.iter().zip(usage.iter()).enumerate().rev() {
                let profit: Lanes = from_fn(|lane| {
                    step.gain[lane]
                        - prices.cache * usage.cache[lane]
                        - prices.origin * usage.origin[lane]
                });
                let pick = |new: Lanes, old: Lanes| -> Lanes {
                    from_fn(|lane| {
                        if profit[lane] >= best_profit[lane] {
                            new[lane]
                        } else {
                            old[lane]
                        }
                    })
                };
                best = [
                    pick(step.gain, best[0]),
                    pick(usage.cache, best[1]),
                    pick(usage.origin, best[2]),
                ];
                slowest = pick([class as f64; LANES], slowest);
                best_profit = pick(profit, best_profit);
                for (total, best) in totals.iter_mut().zip(&best) {
                    *total = from_fn(|lane| total[lane] + step.width[lane] * best[lane]);
                }
                served(slowest, step.width);
            }
        }
        totals
    }
}

fn grow<T: Clone + Default>(list: &mut Vec<T>, count: usize) -> &mut [T] {
    let start = list.len();
    list.resize(start + count, T::default());
    &mut list[start..]
}

fn has_curves(title: &Title) -> bool {
    title
        .clients
        .iter()
        .any(|client| !client.utility.is_empty())
}

fn shape(title: &Title) -> Shape {
    let sweeps = if has_curves(title) {
        edges(title).len() - 1
    } else {
        1
    };
    Shape {
        classes: title.clients.len(),
        sections: title.sections.len(),
        sweeps,
    }
}

/// The base rate, and each rate above it at which some class's utility bends or ends.
fn edges(title: &Title) -> Vec<f64> {
    let mut edges = vec![title.base_bps];
    for client in &title.clients {
        let corners = client.utility.iter().map(|point| point.bps);
        edges.extend(corners.filter(|bps| (title.base_bps..client.bps).contains(bps)));
        edges.push(client.bps);
    }
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    edges
}

/// Fills one lane of a sweep for the rates in `band`, over which every utility is linear.
fn write_sweep(sweep: &mut [Step], lane: usize, title: &Title, order: &[u32], band: Range<f64>) {
    let top = |class: usize| {
        title.clients[order[class] as usize]
            .bps
            .clamp(band.start, band.end)
    };
    let mut gain = 0.0;
    for (class, step) in sweep.iter_mut().enumerate().rev() {
        let client = &title.clients[order[class] as usize];
        gain += title.requests_per_s * client.share * client.utility_and_slope(band.start).1;
        step.gain[lane] = gain;
        step.width[lane] = top(class) - class.checked_sub(1).map_or(band.start, top);
    }
}
