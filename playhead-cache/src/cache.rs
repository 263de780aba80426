//! The [`Policy`]: the audience values objects, and the ranking keeps the best.

use cache_core::parts::Store;
use cache_core::snapshot::{Reader, Writer};
use cache_core::{Answer, Error, Key, Policy, Refusal, Request, SnapshotError, Stats};

use crate::audience::Audience;
use crate::observe::Kind;
use crate::ranking::{Rank, Ranking};
use crate::scope::Scope;

const NAME: &str = "playhead";
const SNAPSHOT_VERSION: u16 = 3;

/// A cache of video segments that keeps those its viewers will reach soonest.
///
/// It answers [`Answer::Hit`] or [`Answer::Origin`], and aims at the byte hit ratio. Show it every
/// request, hits too: they are how it follows viewers. It measures time in requests, so it ignores
/// [`Request::time_s`]. A request's size may be 0, and serves only to recognise byte offsets.
/// Offers teach it nothing, so a host may repeat one, or offer what is already stored.
#[derive(Clone, Debug)]
pub struct PlayheadCache {
    ranking: Ranking,
    audience: Audience,
    /// The latest request, if it missed, and its worth, for the offer that usually follows.
    missed: Option<(Key, Rank)>,
}

fn ranker(audience: &Audience, scope: Scope) -> impl Fn(Key) -> Rank {
    move |key| Rank::new(audience.worth(key, scope), audience.now())
}

impl PlayheadCache {
    /// An empty cache. It allocates as objects arrive, so the capacity may be any size.
    pub fn new(capacity_bytes: u64) -> Self {
        let ranking = Ranking::new(Store::new(capacity_bytes));
        Self {
            audience: Audience::new(ranking.scope()),
            ranking,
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
            .map(|(_, rank)| rank);
        if known.is_some_and(|rank| self.ranking.refuses_outright(rank, size_bytes)) {
            return Err(Refusal::NotWorthIt);
        }
        self.ranking.store().check_admission(key, size_bytes)?;
        let (audience, scope) = (&self.audience, self.ranking.scope());
        let rank = known.unwrap_or_else(|| ranker(audience, scope)(key));
        if !self.ranking.store().fits(size_bytes) {
            if !self.ranking.clears_threshold(rank, size_bytes) {
                return Err(Refusal::NotWorthIt);
            }
            let first = self.ranking.victim(ranker(audience, scope));
            if !self.ranking.is_worth_less(first, rank) {
                return Err(Refusal::NotWorthIt);
            }
            self.ranking.remove(first, Some(victims));
            self.make_room(size_bytes, victims);
        }
        self.ranking.insert(key, size_bytes, rank);
        self.missed = None;
        Ok(())
    }

    fn make_room(&mut self, extra_bytes: u64, victims: &mut Vec<Key>) {
        while !self.ranking.store().fits(extra_bytes) {
            let victim = self
                .ranking
                .victim(ranker(&self.audience, self.ranking.scope()));
            self.ranking.remove(victim, Some(victims));
        }
    }
}

impl Policy for PlayheadCache {
    fn name(&self) -> &'static str {
        NAME
    }

    fn request(&mut self, request: &Request) -> Answer {
        let (key, scope) = (request.key, self.ranking.scope());
        self.audience.preload(key);
        let slot = self.ranking.store().find(key);
        self.audience.tick(scope);
        let observed = self.audience.observe(request, slot.is_none(), scope);
        self.missed = None;
        // The last of a crowd is no longer in one, and will have the object valued again.
        if !(observed.kind == Kind::InCrowd
            && slot.is_some_and(|slot| self.ranking.is_above_threshold(slot)))
        {
            let rank = Rank::new(
                self.audience.worth_observed(key, observed, scope),
                self.audience.now(),
            );
            match slot {
                Some(slot) => self.ranking.rerank(slot, rank),
                None => self.missed = Some((key, rank)),
            }
        }
        self.ranking
            .tick(self.audience.ticks, ranker(&self.audience, scope));
        self.ranking
            .store_mut()
            .count_answer(slot.map_or(Answer::Origin, |_| Answer::Hit))
    }

    fn admit(&mut self, object: &Request, victims: &mut Vec<Key>) -> Result<(), Refusal> {
        let outcome = self.try_admit(object.key, object.size_bytes, victims);
        self.ranking.store_mut().count_admission(outcome)
    }

    fn remove(&mut self, key: Key, _: &mut Vec<Key>) -> Result<bool, Error> {
        let found = self.ranking.store().find_removable(key)?;
        Ok(found.map(|slot| self.ranking.remove(slot, None)).is_some())
    }

    fn set_size(&mut self, key: Key, size_bytes: u64, victims: &mut Vec<Key>) -> Result<(), Error> {
        let slot = self.ranking.set_size(key, size_bytes)?;
        if !self.ranking.store().can_stay(slot) {
            self.ranking.remove(slot, Some(victims));
        }
        self.make_room(0, victims);
        Ok(())
    }

    fn pin(&mut self, key: Key) -> Result<(), Error> {
        self.ranking.store_mut().pin(key).map(drop)
    }

    fn unpin(&mut self, key: Key) -> Result<(), Error> {
        self.ranking.store_mut().unpin(key).map(drop)
    }

    fn resize(&mut self, capacity_bytes: u64, victims: &mut Vec<Key>) -> Result<(), Error> {
        self.ranking.store_mut().set_capacity(capacity_bytes)?;
        self.make_room(0, victims);
        self.audience.trim(self.ranking.scope());

        Ok(())
    }

    fn size_of(&self, key: Key) -> Option<u64> {
        self.ranking.store().size_of(key)
    }

    fn for_each_object(&self, visit: &mut dyn FnMut(Key, u64, u16)) {
        self.ranking.store().for_each_object(visit);
    }

    /// Looks at the next `limit` segments, up to 256, in the rendition that the viewer is likeliest
    /// to play. It stops where most viewers would have left, and at the title's end once that has
    /// been seen. Until then, and at the edge of a live stream, a hint may not exist at the origin.
    ///
    /// It gives none for a title whose viewers have not been seen to go from one number to the next.
    fn prefetch(&self, after: Key, limit: usize, wanted: &mut Vec<Key>) {
        let upcoming = self.audience.upcoming(after, limit);
        wanted.extend(upcoming.filter(|&key| !self.contains(key)));
    }

    fn stats(&self) -> Stats {
        self.ranking.store().stats()
    }

    fn save(&self) -> Vec<u8> {
        let mut out = Writer::new(NAME, SNAPSHOT_VERSION);
        out.put(&self.ranking)
            .put(&self.audience)
            .put(&self.missed.map(|(key, _)| key));
        self.missed.inspect(|(_, rank)| _ = out.put(rank));
        out.finish()
    }

    fn load(snapshot: &[u8]) -> Result<Self, SnapshotError> {
        let mut input = Reader::open(snapshot, NAME, SNAPSHOT_VERSION)?;
        let mut cache = Self {
            ranking: input.get()?,
            audience: input.get()?,
            missed: input
                .get::<Option<Key>>()?
                .map(|key| Ok((key, input.get()?)))
                .transpose()?,
        };
        if input.version() == 1 {
            let keys = cache
                .ranking
                .store()
                .entries()
                .iter()
                .map(|entry| entry.key());
            cache.audience.migrate(keys);
        }
        let is_absent = cache.missed.is_none_or(|(key, _)| !cache.contains(key));
        input.require(is_absent, "the latest miss is cached")?;
        input.finish().map(|()| cache)
    }
}
