//! What a batch or patch plan costs when viewers leave early, which its planner does not model.

use fgs_cache::Section;
use multiversion_cache::{Prefix, Title};

/// Origin traffic if the proxy stops each stream once nobody needs it. A suffix runs at least for
/// as long as it can be joined.
pub fn origin_bps(
    title: &Title,
    prefixes: &[Prefix],
    transcode: bool,
    sections: &[Section],
) -> f64 {
    // The integral of `value(position, reach)`, which is linear in the position, over a stretch.
    let integral = |from_s: f64, to_s: f64, value: &dyn Fn(f64, f64) -> f64| {
        let (mut start_s, mut sum) = (0.0, 0.0);
        for section in sections {
            let (low, high) = (from_s.max(start_s), to_s.min(start_s + section.duration_s));
            if high > low {
                sum += (high - low) * value(low.midpoint(high), section.reach);
            }
            start_s += section.duration_s;
        }
        sum
    };
    // The ladder ascends, so a higher index is a higher rate.
    let serves = |prefix: &Prefix, version: usize| {
        version == prefix.version || (transcode && version < prefix.version)
    };
    let versions = || title.versions.iter().enumerate();

    let unshared =
        versions().filter(|(index, _)| !prefixes.iter().any(|prefix| serves(prefix, *index)));
    let played_s = integral(0.0, title.duration_s, &|_, reach| reach);
    let mut origin_bps: f64 = unshared
        .map(|(_, v)| v.requests_per_s * v.bps * played_s)
        .sum();
    for prefix in prefixes {
        let served = || {
            versions()
                .filter(|(index, _)| serves(prefix, *index))
                .map(|(_, version)| version)
        };
        let arrivals: f64 = served().map(|version| version.requests_per_s).sum();
        let flow: f64 = served()
            .map(|version| version.requests_per_s * version.bps)
            .sum();
        let window_s = prefix.cached_s + prefix.patch_threshold_s;
        let joiners = arrivals * window_s;
        let someone_stays = |_, reach: f64| 1.0 - (1.0 - reach) * (-joiners * reach).exp();
        let suffix_s =
            prefix.patch_threshold_s + integral(window_s, title.duration_s, &someone_stays);
        let patch_bits = flow
            * integral(prefix.cached_s, window_s, &|at_s, reach| {
                reach * (window_s - at_s)
            });
        origin_bps += arrivals / (1.0 + joiners)
            * (title.versions[prefix.version].bps * suffix_s + patch_bits);
    }
    origin_bps
}

#[cfg(test)]
mod tests {
    use multiversion_cache::{Problem, Scheduler, Scheme, Source, Version, plan};

    use super::*;

    /// Plays seeded arrivals through the scheduler, with most viewers leaving after 100 or 300 s.
    #[test]
    fn it_matches_a_simulation() {
        let sections =
            [(100.0, 1.0), (200.0, 0.4), (300.0, 0.1)].map(|(s, reach)| Section::new(s, reach));
        let versions =
            [1e6, 2e6, 9e6].map(|bps| Version::new(bps, if bps < 9e6 { 0.02 } else { 0.002 }));
        let mut seed = 1u64;
        let mut uniform = || {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            ((seed >> 11) as f64 + 0.5) / (1u64 << 53) as f64
        };
        for (scheme, transcode) in [
            (Scheme::Batch, true),
            (Scheme::Patch, true),
            (Scheme::Patch, false),
        ] {
            let title = Title::new("", 600.0, versions.to_vec());
            let mut problem = Problem::new(scheme, vec![title.clone()], 10_000_000, 1_000_000);
            problem.transcode = transcode;
            let plan = plan(&problem).unwrap();
            let prefixes = &plan.titles[0].prefixes;
            let whole = origin_bps(&title, prefixes, transcode, &[Section::new(600.0, 1.0)]);
            assert!((whole / plan.origin_bps - 1.0).abs() < 1e-9);

            let mut scheduler = Scheduler::new(&problem, &plan).unwrap();
            // Each origin stream's rate, start and end in the title.
            let mut streams = vec![(0.0, 0.0, 0.0)];
            let mut now = 0.0;
            for _ in 0..100_000 {
                now -= uniform().ln() / 0.042;
                let (version, patience) = ((uniform() * 2.1) as usize, uniform());
                let stop_s: f64 = sections
                    .iter()
                    .filter(|s| patience < s.reach)
                    .map(|s| s.duration_s)
                    .sum();
                for leg in scheduler.arrive(now, 0, version).unwrap().legs() {
                    if leg.stream as usize == streams.len() {
                        let joinable = prefixes
                            .iter()
                            .find(|p| leg.source == Source::NewSuffix && p.version == leg.version);
                        let least_s = joinable.map_or(0.0, |prefix| prefix.patch_threshold_s);
                        streams.push((versions[leg.version].bps, leg.from_s, leg.from_s + least_s));
                    }
                    let end_s = &mut streams[leg.stream as usize].2;
                    *end_s = stop_s.min(leg.to_s).max(*end_s);
                }
            }
            let bits: f64 = streams
                .iter()
                .map(|(bps, from_s, to_s)| bps * (to_s - from_s))
                .sum();
            let ratio = bits / now / origin_bps(&title, prefixes, transcode, &sections);
            assert!((ratio - 1.0).abs() < 0.02, "{scheme:?}: {ratio}");
        }
    }
}
