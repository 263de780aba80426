//! The [`Policy`]: the audience values objects, and the shelf keeps the best.

use cache_core::parts::Store;
use cache_core::snapshot::{Reader, Writer};
use cache_core::{Answer, Error, Key, Policy, Refusal, Request, SnapshotError, Stats};

use crate::audience::{Audience, Spot};
use crate::shelf::{Mark, Room, Shelf};

const NAME: &str = "playhead";
const SNAPSHOT_VERSION: u16 = 1;

/// A cache of video segments that keeps those its viewers will reach soonest.
///
/// It answers [`Answer::Hit`] or [`Answer::Origin`], and aims at the byte hit ratio. Show it every
/// request, hits too: they are how it follows viewers. It measures time in requests, so it ignores
/// [`Request::time_s`], and it reads sizes only in [`Policy::admit`] and [`Policy::set_size`].
#[derive(Clone, Debug)]
pub struct PlayheadCache {
    shelf: Shelf,
    audience: Audience,
    /// The latest request and its spot, which saves the offer that follows a miss a search.
    latest: Option<(Key, Option<Spot>)>,
}

#[inline]
fn mark(audience: &Audience, key: Key, spot: Option<Spot>, room: Room) -> Mark {
    Mark::new(audience.forecast(key, spot, room), audience.now())
}

fn appraiser(audience: &Audience, room: Room) -> impl Fn(Key) -> Mark {
    move |key| mark(audience, key, audience.locate(key), room)
}

impl PlayheadCache {
    /// An empty cache. It allocates as objects arrive, so the capacity may be any size.
    pub fn new(capacity_bytes: u64) -> Self {
        let shelf = Shelf::new(Store::new(capacity_bytes));
        Self {
            audience: Audience::new(shelf.room()),
            shelf,
            latest: None,
        }
    }

    #[inline]
    fn try_admit(
        &mut self,
        key: Key,
        size_bytes: u64,
        victims: &mut Vec<Key>,
    ) -> Result<(), Refusal> {
        self.shelf.store().check_admission(key, size_bytes)?;
        let (audience, room) = (&self.audience, self.shelf.room());
        let spot = match self.latest {
            Some((latest, spot)) if latest == key => spot,
            _ => audience.locate(key),
        };
        let mark = mark(audience, key, spot, room);
        if !self.shelf.store().fits(size_bytes) {
            if !self.shelf.clears_bar(mark, size_bytes) {
                return Err(Refusal::NotWorthIt);
            }
            let first = self.shelf.victim(appraiser(audience, room));
            if !self.shelf.is_worth_less(first, mark) {
                return Err(Refusal::NotWorthIt);
            }
            self.shelf.take_out(first, Some(victims));
            self.make_room(size_bytes, victims);
        }
        self.shelf.insert(key, size_bytes, mark);
        Ok(())
    }

    fn make_room(&mut self, extra_bytes: u64, victims: &mut Vec<Key>) {
        while !self.shelf.store().fits(extra_bytes) {
            let victim = self
                .shelf
                .victim(appraiser(&self.audience, self.shelf.room()));
            self.shelf.take_out(victim, Some(victims));
        }
    }
}

impl Policy for PlayheadCache {
    fn name(&self) -> &'static str {
        NAME
    }

    fn request(&mut self, request: &Request) -> Answer {
        let (key, room) = (request.key, self.shelf.room());
        self.audience.warm(key);
        let slot = self.shelf.store().find(key);
        self.audience.tick(room);
        let spot = self.audience.observe(key, slot.is_none(), room);
        self.latest = Some((key, spot));
        if let Some(slot) = slot {
            self.shelf
                .regrade(slot, mark(&self.audience, key, spot, room));
        }
        self.shelf
            .tick(self.audience.ticks, appraiser(&self.audience, room));
        self.shelf
            .books()
            .count_answer(slot.map_or(Answer::Origin, |_| Answer::Hit))
    }

    fn admit(&mut self, object: &Request, victims: &mut Vec<Key>) -> Result<(), Refusal> {
        let outcome = self.try_admit(object.key, object.size_bytes, victims);
        self.shelf.books().count_admission(outcome)
    }

    fn remove(&mut self, key: Key, _: &mut Vec<Key>) -> Result<bool, Error> {
        let found = self.shelf.store().find_removable(key)?;
        Ok(found.map(|slot| self.shelf.take_out(slot, None)).is_some())
    }

    fn set_size(&mut self, key: Key, size_bytes: u64, victims: &mut Vec<Key>) -> Result<(), Error> {
        let slot = self.shelf.set_size(key, size_bytes)?;
        if !self.shelf.store().can_stay(slot) {
            self.shelf.take_out(slot, Some(victims));
        }
        self.make_room(0, victims);
        Ok(())
    }

    fn pin(&mut self, key: Key) -> Result<(), Error> {
        self.shelf.books().pin(key).map(drop)
    }

    fn unpin(&mut self, key: Key) -> Result<(), Error> {
        self.shelf.books().unpin(key).map(drop)
    }

    fn resize(&mut self, capacity_bytes: u64, victims: &mut Vec<Key>) -> Result<(), Error> {
        self.shelf.books().set_capacity(capacity_bytes)?;
        self.make_room(0, victims);
        self.audience.trim(self.shelf.room());
        self.latest = None;
        Ok(())
    }

    fn size_of(&self, key: Key) -> Option<u64> {
        self.shelf.store().size_of(key)
    }

    fn for_each_object(&self, visit: &mut dyn FnMut(Key, u64, u16)) {
        self.shelf.store().for_each_object(visit);
    }

    /// Looks at the next `limit` segments, up to 256, in the rendition that the viewer is likeliest
    /// to play. It stops where most viewers would have left, and at the title's end once that has
    /// been seen. Until then, and at the edge of a live stream, a hint may not exist at the origin.
    fn prefetch(&self, after: Key, limit: usize, wanted: &mut Vec<Key>) {
        let upcoming = self.audience.upcoming(after, limit);
        wanted.extend(upcoming.filter(|&key| !self.contains(key)));
    }

    fn stats(&self) -> Stats {
        self.shelf.store().stats()
    }

    fn save(&self) -> Vec<u8> {
        let mut out = Writer::new(NAME, SNAPSHOT_VERSION);
        out.put(&self.shelf).put(&self.audience);
        out.finish()
    }

    fn load(snapshot: &[u8]) -> Result<Self, SnapshotError> {
        let mut input = Reader::open(snapshot, NAME, SNAPSHOT_VERSION)?;
        let cache = Self {
            shelf: input.get()?,
            audience: input.get()?,
            latest: None,
        };
        input.finish().map(|()| cache)
    }
}
