//! One inferred viewer.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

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
    usual: u8,
    run: u8,
    /// An earlier mood, whose outcome is being counted, and the requests since.
    noted_mood: u8,
    since_note: u8,
    flags: u8,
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
            usual: NONE,
            run: 1,
            noted_mood: NONE,
            since_note: 0,
            flags: if joined { JOINED | UNEXPLAINED } else { 0 },
        }
    }

    #[inline]
    pub(crate) fn advance(&mut self, slot: u8, now: u32) {
        self.segment = self.segment.wrapping_add(1);
        self.seen = now;
        self.age = self.age.saturating_add(1);
        self.run = if slot == self.slot {
            self.run.saturating_add(1)
        } else {
            1
        };
        self.slot = slot;
        if self.run >= SETTLED_RUN {
            self.usual = slot;
        }
        self.since_note = self.since_note.saturating_add(1);
        self.flags &= !OVERDUE;
    }

    #[inline]
    pub(crate) fn mood(&self) -> usize {
        let (stage, slot) = match self.usual {
            usual if usual == self.slot => (Stage::Settled, usual),
            NONE if self.has_joined() => (Stage::Joining, self.slot),
            NONE if self.run < SETTLING_RUN => (Stage::Starting, self.slot),
            NONE => (Stage::Settling, self.slot),
            usual => (Stage::Straying, usual),
        };
        stage as usize * SLOTS + usize::from(slot) % SLOTS
    }

    /// The noted mood, and the number of requests since.
    #[inline]
    pub(crate) fn note(&self) -> Option<(usize, u8)> {
        let mood = usize::from(self.noted_mood);
        (mood < MOODS).then_some((mood, self.since_note))
    }

    #[inline]
    pub(crate) fn take_note(&mut self) {
        (self.noted_mood, self.since_note) = (self.mood() as u8, 0);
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
        if self.usual == NONE {
            self.usual = former.usual;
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
            .put(&self.age);
        out.put(&[
            self.slot,
            self.usual,
            self.run,
            self.noted_mood,
            self.since_note,
            self.flags,
        ]);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let ([segment, seen, born], age) = (input.get()?, input.get()?);
        let [slot, usual, run, noted_mood, since_note, flags] = input.get()?;
        Ok(Self {
            segment,
            seen,
            born,
            age,
            slot,
            usual,
            run,
            noted_mood,
            since_note,
            flags,
        })
    }
}
