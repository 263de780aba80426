//! The [`Policy`]: the audience values objects, and the shelf keeps the best.

use cache_core::parts::Store;
use cache_core::snapshot::{Reader, Writer};
use cache_core::{Answer, Error, Key, Policy, Refusal, Request, SnapshotError, Stats};

use crate::audience::{Audience, Kind};
use crate::ranking::{Mark, Room, Shelf};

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
    /// The latest request, if it missed, and its worth, for the offer that usually follows.
    missed: Option<(Key, Mark)>,
}

fn appraiser(audience: &Audience, room: Room) -> impl Fn(Key) -> Mark {
    move |key| Mark::new(audience.forecast(key, room), audience.now())
}

impl PlayheadCache {
    /// An empty cache. It allocates as objects arrive, so the capacity may be any size.
    pub fn new(capacity_bytes: u64) -> Self {
        let shelf = Shelf::new(Store::new(capacity_bytes));
        Self {
            audience: Audience::new(shelf.room()),
            shelf,
            missed: None,
        }
    }

    #[inline]
    fn try_admit(
        &mut self,
        key: Key,
        size_bytes: u64,
        victims: &mut Vec<Key>,
    ) -> Result<(), Refusal> {
        let known = self
            .missed
            .filter(|&(missed, _)| missed == key)
            .map(|(_, mark)| mark);
        if known.is_some_and(|mark| self.shelf.plainly_refuses(mark, size_bytes)) {
            return Err(Refusal::NotWorthIt);
        }
        self.shelf.store().check_admission(key, size_bytes)?;
        let (audience, room) = (&self.audience, self.shelf.room());
        let mark = known.unwrap_or_else(|| appraiser(audience, room)(key));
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
        self.missed = None;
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
        let sighting = self.audience.observe(key, slot.is_none(), room);
        self.missed = None;
        // The last of a crowd is no longer in one, and will have the object valued again.
        if !(sighting.kind == Kind::InCrowd
            && slot.is_some_and(|slot| self.shelf.is_above_bar(slot)))
        {
            let mark = Mark::new(
                self.audience.forecast_sighted(key, sighting, room),
                self.audience.now(),
            );
            match slot {
                Some(slot) => self.shelf.regrade(slot, mark),
                None => self.missed = Some((key, mark)),
            }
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
        out.put(&self.shelf)
            .put(&self.audience)
            .put(&self.missed.map(|(key, _)| key));
        self.missed.inspect(|(_, mark)| _ = out.put(mark));
        out.finish()
    }

    fn load(snapshot: &[u8]) -> Result<Self, SnapshotError> {
        let mut input = Reader::open(snapshot, NAME, SNAPSHOT_VERSION)?;
        let cache = Self {
            shelf: input.get()?,
            audience: input.get()?,
            missed: input
                .get::<Option<Key>>()?
                .map(|key| Ok((key, input.get()?)))
                .transpose()?,
        };
        let is_absent = cache.missed.is_none_or(|(key, _)| !cache.contains(key));
        input.require(is_absent, "the latest miss is cached")?;
        input.finish().map(|()| cache)
    }
}
