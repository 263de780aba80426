//! One inferred viewer.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::worth::Forecast;

/// Renditions are told apart by this many slots.
pub(crate) const SLOTS: usize = 16;
/// A mood is one of these stages with a slot. It is all that predicts a viewer's renditions.
#[derive(Clone, Copy)]
enum Stage {
    Starting,
    Settling,
    Joining,
    Settled,
    Straying,
}
pub(crate) const MOODS: usize = 5 * SLOTS;

/// A rendition that is played this many times in a row becomes the usual one.
const SETTLED_RUN: u8 = 8;
const SETTLING_RUN: u8 = 3;
const NONE: u8 = u8::MAX;

const JOINED: u8 = 1;
const UNEXPLAINED: u8 = 2;
const OVERDUE: u8 = 4;
const GONE: u8 = 8;
const HAS_OUTLOOK: u8 = 16;

/// Whoever follows a viewer is as far behind at the next segment as at this one, so one forecast
/// serves for up to this many requests in one rendition.
pub(crate) const OUTLOOK_REQUESTS: u32 = 16;

const fn mood(stage: Stage, slot: u8) -> u8 {
    stage as u8 * SLOTS as u8 + slot
}

/// A run of requests for consecutive segments of one title.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Viewer {
    /// The low bits of the latest segment's number.
    pub(crate) segment: u32,
    /// The tick of the latest request.
    pub(crate) seen: u32,
    /// The tick of the first request.
    pub(crate) born: u32,
    /// The number of requests before the latest.
    pub(crate) age: u16,
    /// The slot of the latest rendition.
    pub(crate) slot: u8,
    mood: u8,
    run: u8,
    /// An earlier mood, whose outcome is being counted, and the requests since.
    noted_mood: u8,
    since_note: u8,
    flags: u8,
    /// A forecast for a recent request, as the high halves of its two floats.
    outlook: [u16; 2],
}

impl Viewer {
    /// A viewer has `joined` if its first segment is not the title's first.
    pub(crate) fn new(segment: u32, slot: u8, now: u32, joined: bool) -> Self {
        Self {
            segment,
            seen: now,
            born: now,
            age: 0,
            slot,
            mood: mood(
                if joined {
                    Stage::Joining
                } else {
                    Stage::Starting
                },
                slot,
            ),
            run: 1,
            noted_mood: NONE,
            since_note: 0,
            flags: if joined { JOINED | UNEXPLAINED } else { 0 },
            outlook: [0; 2],
        }
    }

    #[inline]
    pub(crate) fn advance(&mut self, slot: u8, now: u32) {
        self.segment = self.segment.wrapping_add(1);
        self.seen = now;
        self.age = self.age.saturating_add(1);
        self.since_note = self.since_note.saturating_add(1);
        let is_same = slot == self.slot;
        let is_steady = is_same & (self.run == SETTLED_RUN);
        // Early in a title, worth changes quickly from one segment to the next.
        let keeps_outlook = is_same
            & (self.age > SETTLED_RUN.into())
            & !self.segment.is_multiple_of(OUTLOOK_REQUESTS);
        self.flags &= !(OVERDUE | if keeps_outlook { 0 } else { HAS_OUTLOOK });
        if !is_steady {
            self.change_mood(slot);
        }
    }

    fn change_mood(&mut self, slot: u8) {
        self.run = if slot == self.slot {
            self.run.min(SETTLED_RUN - 1) + 1
        } else {
            1
        };
        self.slot = slot;
        self.mood = match self.usual() {
            usual if self.run == SETTLED_RUN || usual == Some(slot) => mood(Stage::Settled, slot),
            Some(usual) => mood(Stage::Straying, usual),
            None if self.has_joined() => mood(Stage::Joining, slot),
            None if self.run < SETTLING_RUN => mood(Stage::Starting, slot),
            None => mood(Stage::Settling, slot),
        };
    }

    fn usual(&self) -> Option<u8> {
        (self.mood >= mood(Stage::Settled, 0)).then_some(self.mood % SLOTS as u8)
    }

    #[inline]
    pub(crate) fn mood(&self) -> usize {
        self.mood.into()
    }

    #[inline]
    pub(crate) fn outlook(&self) -> Option<Forecast> {
        let [hits_per_tick, valid_ticks] = self
            .outlook
            .map(|high| f32::from_bits(u32::from(high) << 16));
        (self.flags & HAS_OUTLOOK != 0).then_some(Forecast {
            hits_per_tick,
            valid_ticks,
        })
    }

    #[inline]
    pub(crate) fn keep_outlook(&mut self, forecast: Forecast) {
        self.outlook = [forecast.hits_per_tick, forecast.valid_ticks]
            .map(|value| (value.to_bits() >> 16) as u16);
        self.flags |= HAS_OUTLOOK;
    }

    #[inline]
    pub(crate) fn drop_outlook(&mut self) {
        self.flags &= !HAS_OUTLOOK;
    }

    /// The noted mood, and the number of requests since.
    #[inline]
    pub(crate) fn note(&self) -> Option<(usize, u8)> {
        let mood = usize::from(self.noted_mood);
        (mood < MOODS).then_some((mood, self.since_note))
    }

    #[inline]
    pub(crate) fn take_note(&mut self) {
        (self.noted_mood, self.since_note) = (self.mood, 0);
    }

    /// The ticks since the latest request.
    #[inline]
    pub(crate) fn silence(&self, now: u32) -> f32 {
        now.wrapping_sub(self.seen) as f32
    }

    #[inline]
    pub(crate) fn has_joined(&self) -> bool {
        self.flags & JOINED != 0
    }

    /// Whether it joined, and is not yet known as another viewer's seek.
    pub(crate) fn is_unexplained(&self) -> bool {
        self.flags & (UNEXPLAINED | GONE) == UNEXPLAINED
    }

    /// Takes over the past of the viewer whose seek this one turned out to be.
    pub(crate) fn inherit(&mut self, former: &Self) {
        self.age = self.age.saturating_add(former.age);
        self.flags = self.flags & OVERDUE | former.flags & JOINED;
        if let (None, Some(usual)) = (self.usual(), former.usual()) {
            self.mood = mood(
                if usual == self.slot {
                    Stage::Settled
                } else {
                    Stage::Straying
                },
                usual,
            );
        }
    }

    /// Says whether this is news.
    pub(crate) fn mark_overdue(&mut self) -> bool {
        let is_news = self.flags & OVERDUE == 0;
        self.flags |= OVERDUE;
        is_news
    }

    pub(crate) fn mark_gone(&mut self) {
        self.flags |= GONE;
    }

    pub(crate) fn is_gone(&self) -> bool {
        self.flags & GONE != 0
    }
}

impl Field for Viewer {
    fn write(&self, out: &mut Writer) {
        out.put(&[self.segment, self.seen, self.born])
            .put(&self.age)
            .put(&self.outlook);
        out.put(&[
            self.slot,
            self.mood,
            self.run,
            self.noted_mood,
            self.since_note,
            self.flags,
        ]);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let ([segment, seen, born], age, outlook) = (input.get()?, input.get()?, input.get()?);
        let [slot, mood, run, noted_mood, since_note, flags] = input.get()?;
        input.require(
            usize::from(mood) < MOODS && usize::from(slot) < SLOTS,
            "a viewer's rendition is out of range",
        )?;
        Ok(Self {
            segment,
            seen,
            born,
            age,
            slot,
            mood,
            run,
            outlook,
            noted_mood,
            since_note,
            flags,
        })
    }
}
