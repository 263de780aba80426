#![doc = include_str!("../README.md")]
//!
//! # One request, walked through
//!
//! Time is counted in *ticks*, one for each request, so no decision depends on the host's clock. A
//! *position* is [`Key::segment`], be that a number, a start time or a byte offset. A title's
//! *stride* is the mean distance between two requests that this cache gets from one viewer, and its
//! *pace* is the mean number of ticks between them.
//!
//! Say that this is one of four nodes, with 1,000 viewers. It gets every fourth segment on average,
//! so the stride is 4 and the pace is 1,000. A request comes for segment 52 of a film.
//!
//! 1. **Find the viewer** (`matching.rs`). Viewers of the film were last seen at segment 50, 1,900
//!    ticks ago, and at 46, 1,500 ticks ago. The second has had just the time to play 6 segments,
//!    so it moves to 52. If nobody fitted, the request would begin a new viewer.
//! 2. **Learn from the step** (`observe.rs`). Its length and duration go into the film's stride and
//!    pace, and into the histograms in `behaviour/`, which all titles share.
//! 3. **Value the object** (`worth.rs`). The next viewer is at segment 40, which is 3 strides back,
//!    and is due in 3,000 ticks. If it has a chance of 0.6 of getting there in this rendition, the
//!    object earns about 0.6 hits in 3,000 ticks.
//! 4. **Keep it or not** (`ranking.rs`). When the host offers the object, it is stored if it is
//!    worth more than the lowest 1 % of the stored bytes, and one of those is evicted.
//! 5. **Do some upkeep** (`upkeep.rs`). Clock hands go round the titles, to drop the viewers who
//!    have left, and round the objects, to value again those whose viewer did not come.
//!
//! # The worth
//!
//! Viewers 1, 2, … behind an object reach it after `t₁ ≤ t₂ ≤ …` ticks, and request it with chances
//! `p₁, p₂, …`. After them come the viewers who have yet to start, as one more with `p = 1`. Let
//! `qₖ = (1 − p₁)…(1 − pₖ)` be the chance that none of the first `k` does, with `q₀ = 1` and
//! `t₀ = 0`. Keeping the object until its next request, or until viewer `k` has passed, earns
//! `1 − qₖ` hits. The worth is the best rate of hits over every choice of `k`:
//!
//! ```text
//!                                  1 − qₖ
//! worth = c · max  ─────────────────────────────────────  +  g
//!              k   overhead + Σ(i = 1..k) qᵢ₋₁ (tᵢ − tᵢ₋₁)
//! ```
//!
//! Here `c`, from 0 to 1, is the confidence that the title is played in order, and `g` is the
//! object's rate of requests that no viewer predicted (`ghosts.rs`). Size does not appear, because a
//! hit saves as many bytes as the object takes. For a few paces after an unexpected group of viewers
//! has passed, the maximum is at least a quarter of the group's rate.
//!
//! # Constants
//!
//! A constant whose comment ends in "Fitted." was chosen by comparing hit ratios on the synthetic
//! workloads of `docs/playhead-cache.md`. That page names the choices for which a record of real
//! viewers was used as well. The others bound work or memory, or give their reason.
#![forbid(unsafe_code)]

mod audience;
mod behaviour;
mod cache;
mod departures;
mod ghosts;
mod histogram;
mod matching;
mod math;
mod misfits;
mod observe;
mod prefetch;
mod ranking;
mod scope;
mod stride;
mod title;
mod titles;
mod upkeep;
mod viewer;
mod viewers;
mod worth;

pub use cache::PlayheadCache;
pub use cache_core::{
    Answer, BadSetting, Error, Key, Locked, MAX_OBJECT_BYTES, MAX_OBJECTS, MAX_PINS, MAX_SHARDS,
    Policy, Refusal, Request, Shared, SnapshotError, Stats,
};

#[cfg(test)]
mod plain_models;
