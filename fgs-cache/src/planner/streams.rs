//! Planning on the true sizes of streams, whose rates vary from scene to scene.
//!
//! A stored byte saves audience × reach bytes a second whatever the frame's size, so the knapsack
//! keeps its order and only the sizes of its items change. They are read from each stream's cuts.

use super::catalogue::Catalogue;
use super::optimum::mu_mv;
use super::tally::{Figures, Tally};
use crate::{CachedSection, Coding, Error, Plan, Problem, Strategy, StreamIndex, Title, validate};

/// Halvings in the search for the rates that just meet a budget.
const ROUNDS: usize = 30;

/// Plans titles whose `streams` are at hand, one index for each, so that the stored cuts fit.
///
/// [`StreamIndex::stored`] turns a title's `sections` into a cut of exactly its `cached_bytes`, and
/// `origin_bps` is exact for clients that get [`StreamIndex::cut`] at their `streaming_bps`. Each
/// title's `base_bps` is taken from its stream, and a class faster than the stream counts as having
/// the stream's full rate.
///
/// With no budget the plan is optimal to within one cut point. With one, the rates are those that
/// are best at constant bit rates, raised or lowered together until the true traffic just meets it.
///
/// # Errors
/// As [`plan`](crate::plan), and [`Error::Invalid`] if a title's sections are longer than its
/// stream, or the problem asks for replicated coding or a baseline.
pub fn plan_streams(problem: &Problem, streams: &[&StreamIndex]) -> Result<Plan, Error> {
    let problem = &matched(problem, streams)?;
    let cache_bits = problem.cache_bytes as f64 * 8.0;
    let catalogue = Catalogue::new(&problem.titles, problem.coding, cache_bits);
    let planner = Planner {
        problem,
        streams,
        catalogue: &catalogue,
    };
    let full = catalogue.rates(|title, class| title.clients[class].bps);
    let at_full = planner.fill(&full)?;
    let Some(budget) = problem.origin_bps.filter(|&bps| at_full.origin_bps > bps) else {
        return Ok(at_full);
    };
    let base = catalogue.rates(|title, _| title.base_bps);
    let mut best = planner.fill(&base)?;
    if best.origin_bps > budget {
        return Err(Error::BudgetTooSmall {
            least_origin_bps: best.origin_bps,
        });
    }
    let ideal = planner
        .constant_rate_optimum(budget)
        .unwrap_or(base.clone());
    // From 0 to 1 the rates go from `base` to `ideal`, and from 1 to 2 on to `full`.
    let (mut low, mut high) = (0.0, 2.0);
    for _ in 0..ROUNDS {
        let middle = f64::midpoint(low, high);
        let rates = match middle {
            ..=1.0 => between(&base, &ideal, middle),
            _ => between(&ideal, &full, middle - 1.0),
        };
        match planner.fill(&rates)? {
            plan if plan.origin_bps <= budget => (best, low) = (plan, middle),
            _ => high = middle,
        }
    }
    best.uncached_origin_bps = at_full.uncached_origin_bps;
    Ok(best)
}

fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    let rate = |(from, to): (&f64, &f64)| (from + share * (to - from)).min(*to);
    from.iter().zip(to).map(rate).collect()
}

/// The checked problem, with each title's rates within those of its stream.
fn matched(problem: &Problem, streams: &[&StreamIndex]) -> Result<Problem, Error> {
    if problem.coding != Coding::Scalable {
        return Err(Error::invalid(
            "coding",
            "must be scalable to plan from streams",
        ));
    }
    if problem.strategy != Strategy::Optimal {
        return Err(Error::invalid(
            "strategy",
            "must be optimal to plan from streams",
        ));
    }
    let (given, needed) = (streams.len(), problem.titles.len());
    if given != needed {
        let reason = format_args!("has {given} entries for {needed} titles");
        return Err(Error::invalid("streams", reason));
    }
    let mut problem = problem.clone();
    for (title, stream) in problem.titles.iter_mut().zip(streams) {
        title.base_bps = stream.base_bps();
    }
    validate::check(&problem)?;
    for (index, (title, stream)) in problem.titles.iter_mut().zip(streams).enumerate() {
        let end_s = title.sections.iter().map(|s| s.duration_s).sum();
        (stream.check_end("sections", end_s)).map_err(|error| error.at("titles", index))?;
        for client in &mut title.clients {
            client.bps = client.bps.min(stream.full_bps().max(1.0));
        }
    }
    Ok(problem)
}

struct Planner<'a> {
    problem: &'a Problem,
    streams: &'a [&'a StreamIndex],
    catalogue: &'a Catalogue<'a>,
}

/// One title while the cache is being filled.
struct Stock {
    /// By class, slowest first, and then by section: the bytes that a client gets.
    wanted_bytes: Vec<Vec<u64>>,
    /// By section: what is stored, and its size.
    stored: Vec<(CachedSection, u64)>,
}

/// What a class gets of a section beyond the next slower class.
struct Item {
    density: f64,
    title: usize,
    section: usize,
    class: usize,
    bps: f64,
}

impl Planner<'_> {
    /// The best rates if every stream had its mean rate throughout, in the catalogue's order.
    fn constant_rate_optimum(&self, budget: f64) -> Option<Vec<f64>> {
        let mut tally = Tally::new(self.problem);
        mu_mv(self.catalogue, Some(budget), &mut tally).ok()?;
        let plan = tally.finish();
        let titles = self.catalogue.entries().zip(&plan.titles);
        let rates = titles.flat_map(|((_, classes), planned)| {
            let order = self.catalogue.order[classes].iter();
            order.map(|&class| planned.streaming_bps[class as usize])
        });
        Some(rates.collect())
    }

    /// The plan of least traffic at `rates`. Its uncached traffic is at those rates too.
    fn fill(&self, rates: &[f64]) -> Result<Plan, Error> {
        let (mut stocks, mut items) = (Vec::new(), Vec::new());
        for (index, (title, classes)) in self.catalogue.entries().enumerate() {
            stocks.push(Stock::new(
                title,
                self.streams[index],
                &rates[classes.clone()],
            )?);
            for (section, part) in title.sections.iter().enumerate() {
                items.extend(classes.clone().enumerate().map(|(class, place)| Item {
                    density: self.catalogue.audience[place] * part.reach,
                    title: index,
                    section,
                    class,
                    bps: rates[place],
                }));
            }
        }
        items.retain(|item| item.density > 0.0);
        // The sort is stable, so a section's slabs stay in order from the lowest.
        items.sort_by(|a, b| b.density.total_cmp(&a.density));
        let mut room_bytes = self.problem.cache_bytes;
        for item in items {
            let (stock, stream) = (&mut stocks[item.title], self.streams[item.title]);
            let (stored, stored_bytes) = &mut stock.stored[item.section];
            stored.cached_s = self.problem.titles[item.title].sections[item.section].duration_s;
            stored.cached_bps = item.bps;
            room_bytes += *stored_bytes;
            *stored_bytes = stock.wanted_bytes[item.class][item.section];
            if *stored_bytes > room_bytes {
                *stored = stream.fit(&[*stored], room_bytes)?[0];
                *stored_bytes = stream.stored(&[*stored])?.bytes();
                break;
            }
            room_bytes -= *stored_bytes;
        }
        Ok(self.tally(&stocks, rates))
    }

    fn tally(&self, stocks: &[Stock], rates: &[f64]) -> Plan {
        let mut tally = Tally::new(self.problem);
        for ((title, classes), stock) in self.catalogue.entries().zip(stocks) {
            let mut streaming_bps = vec![0.0; classes.len()];
            let mut figures = Figures {
                origin_bps: 0.0,
                uncached_origin_bps: 0.0,
                cached_bits: stock.stored.iter().map(|part| part.1 as f64 * 8.0).sum(),
            };
            for (place, wanted_bytes) in classes.zip(&stock.wanted_bytes) {
                let client = self.catalogue.order[place] as usize;
                streaming_bps[client] = rates[place];
                let viewings = title.requests_per_s * title.clients[client].share;
                for ((section, &wanted), (_, stored)) in
                    title.sections.iter().zip(wanted_bytes).zip(&stock.stored)
                {
                    let bps = |bytes: u64| viewings * section.reach * bytes as f64 * 8.0;
                    // Cuts nest, so of two cuts of a section the smaller lies within the larger.
                    figures.origin_bps += bps(wanted.saturating_sub(*stored));
                    figures.uncached_origin_bps += bps(wanted);
                }
            }
            let sections = stock.stored.iter().map(|part| part.0).collect();
            tally.add_measured(title, streaming_bps, sections, &figures);
        }
        tally.finish()
    }
}

impl Stock {
    fn new(title: &Title, stream: &StreamIndex, rates: &[f64]) -> Result<Self, Error> {
        let (mut stored, mut frames, mut start_s) = (Vec::new(), Vec::new(), 0.0);
        for section in &title.sections {
            stored.push((CachedSection::new(start_s, 0.0, 0.0), 0));
            frames.push(stream.frames_between(start_s, start_s + section.duration_s));
            start_s += section.duration_s;
        }
        let by_section = |&bps: &f64| {
            let cut = stream.stored(&[CachedSection::new(0.0, start_s, bps)])?;
            let sum = |frames| {
                cut.bytes_per_frame()[std::ops::Range::clone(frames)]
                    .iter()
                    .sum()
            };
            Ok(frames.iter().map(sum).collect())
        };
        let wanted_bytes = rates.iter().map(by_section).collect::<Result<_, Error>>()?;
        Ok(Self {
            wanted_bytes,
            stored,
        })
    }
}
