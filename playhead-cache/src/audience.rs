//! All that is known of the viewers. `observe.rs` adds to it, `upkeep.rs` ages it, and `worth.rs`
//! and `prefetch.rs` draw on it.

use cache_core::Key;
use cache_core::parts::hash_pair;
use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::behaviour::Behaviour;
use crate::ghosts::Ghosts;
use crate::histogram::read_between;
use crate::scope::Scope;
use crate::titles::Titles;

/// Until requests say otherwise, titles are taken to be played in order, with some doubt.
const FIRST_SEQUENTIALITY: f32 = 0.5;
/// Below this sequentiality, enough requests need their ghost for it to pay to fetch it early.
const MOSTLY_SEQUENTIAL: f32 = 0.9;

#[derive(Clone, Debug)]
pub(crate) struct Audience {
    pub(crate) ticks: u64,
    pub(crate) titles: Titles,
    pub(crate) behaviour: Behaviour,
    pub(crate) ghosts: Ghosts,
    /// The sequentiality of all titles together.
    pub(crate) sequentiality: f32,
    /// The next title to be swept for departed viewers, and the ticks until then.
    pub(crate) sweep_hand: u32,
    pub(crate) sweep_wait: u32,
    /// The next title whose rate of starts is to be brought up to date.
    pub(crate) refresh_hand: u32,
}

impl Audience {
    pub(crate) fn new(scope: Scope) -> Self {
        Self {
            ticks: 0,
            titles: Titles::default(),
            behaviour: Behaviour::default(),
            ghosts: Ghosts::new(scope.memory()),
            sequentiality: FIRST_SEQUENTIALITY,
            sweep_hand: 0,
            sweep_wait: 0,
            refresh_hand: 0,
        }
    }

    /// The low bits of the tick. Every record that holds them is renewed long before they wrap.
    #[inline]
    pub(crate) fn now(&self) -> u32 {
        self.ticks as u32
    }

    /// The index of the title that follows `key`'s viewers, or else the id to give that title.
    #[inline(always)]
    pub(crate) fn find_title(&self, key: Key) -> Result<usize, u64> {
        let index = self.titles.find(key.title).ok_or(key.title)?;
        let variant = self.behaviour.switching.variant(key.rendition);
        if self.titles[index].misfits.is_apart(variant) {
            self.find_apart(key.title, variant)
        } else {
            Ok(index)
        }
    }

    fn find_apart(&self, title: u64, variant: u8) -> Result<usize, u64> {
        let id = hash_pair(title, variant.into());
        self.titles.find(id).ok_or(id)
    }

    /// Starts to fetch from memory what a request for `key` will probably need.
    #[inline]
    pub(crate) fn preload(&self, key: Key) {
        if self.sequentiality < MOSTLY_SEQUENTIAL {
            self.ghosts.preload(key);
        }
    }

    /// Adds `starts`, which may be 0, to a title's count, and brings its rate up to date.
    pub(crate) fn count_starts(&mut self, index: usize, starts: f32, scope: Scope) {
        let (title, popularity) = (&mut self.titles[index], &mut self.behaviour.popularity);
        title.starts_per_tick =
            popularity.update(&mut title.starts, starts, self.ticks, scope.memory());
    }

    /// Completes what was read from a version 1 snapshot, given the keys of the cached objects.
    pub(crate) fn migrate(&mut self, cached: impl Iterator<Item = Key>) {
        self.ghosts.rehash(self.now());
        for key in cached {
            if let Ok(index) = self.find_title(key) {
                self.titles[index].restore_high_bits(key.segment);
            }
        }
    }
}

impl Field for Audience {
    fn write(&self, out: &mut Writer) {
        out.put(&self.ticks).put(&self.sequentiality);
        out.put(&[self.sweep_hand, self.sweep_wait, self.refresh_hand]);
        out.put(&self.titles).put(&self.behaviour).put(&self.ghosts);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            ticks: input.get()?,
            sequentiality: read_between(input, -1.0, 1.0)?,
            sweep_hand: input.get()?,
            sweep_wait: input.get()?,
            refresh_hand: input.get()?,
            titles: input.get()?,
            behaviour: input.get()?,
            ghosts: input.get()?,
        })
    }
}
