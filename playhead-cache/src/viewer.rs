//! One viewer, inferred from a run of requests that moves forwards through a title.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

/// Renditions are renumbered from 0 as they are first seen. Such a number is a variant, and there
/// are this many.
pub(crate) const VARIANTS: usize = 16;

/// A viewer's state is one of these stages with a variant. Its next renditions are predicted from it.
#[derive(Clone, Copy)]
enum Stage {
    /// It began at the start of the title, and has just come to this variant.
    Starting,
    /// It began at the start, and has played this variant `SETTLING_RUN` times in a row.
    Settling,
    /// It began later in the title, and has no usual variant yet.
    Joining,
    /// It is playing its usual variant.
    Settled,
    /// It has switched away from its usual variant, which is the one in the state.
    Switched,
}
pub(crate) const STATES: usize = 5 * VARIANTS;

/// A variant that is played this many times in a row becomes the usual one. Fitted.
const SETTLED_RUN: u8 = 8;
/// After this many in a row, a player that has just started has probably stopped climbing. Fitted.
const SETTLING_RUN: u8 = 3;
const NO_PROBE: u8 = u8::MAX;

/// The bits of `flags`.
const JOINED: u8 = 1;
const MAYBE_SEEK: u8 = 2;
const OVERDUE: u8 = 4;
const GONE: u8 = 8;
const REUSE: u8 = 16;

const fn state(stage: Stage, variant: u8) -> u8 {
    stage as u8 * VARIANTS as u8 + variant
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Viewer {
    /// The segment of the latest request, as the host names it.
    pub(crate) position: u64,
    /// The tick of the latest request.
    pub(crate) seen: u32,
    /// The tick of the first request.
    pub(crate) born: u32,
    /// The size of the latest request, or 0 if it is not known.
    pub(crate) size_bytes: u32,
    /// The number of requests before the latest.
    pub(crate) age: u16,
    /// The variant of the latest request.
    pub(crate) variant: u8,
    state: u8,
    /// The latest requests in a row that were for `variant`.
    run: u8,
    /// A probe is an earlier state of this viewer. The variants that it plays afterwards are
    /// counted as that state's outcomes.
    probed_state: u8,
    since_probe: u8,
    /// The bits below `REUSE` are flags, and the rest count the uses left of `saved_worth`.
    flags: u8,
    /// The worth of a recent request, as the high halves of its two floats.
    saved_worth: [u16; 2],
}

impl Viewer {
    /// A viewer has `joined` if its first request is not at the start of the title.
    pub(crate) fn new(position: u64, variant: u8, now: u32, joined: bool) -> Self {
        let stage = if joined {
            Stage::Joining
        } else {
            Stage::Starting
        };
        Self {
            position,
            seen: now,
            born: now,
            size_bytes: 0,
            age: 0,
            variant,
            state: state(stage, variant),
            run: 1,
            probed_state: NO_PROBE,
            since_probe: 0,
            saved_worth: [0; 2],
            flags: if joined { JOINED | MAYBE_SEEK } else { 0 },
        }
    }

    #[inline]
    pub(crate) fn advance(&mut self, position: u64, variant: u8, now: u32) {
        (self.position, self.seen) = (position, now);
        self.age = self.age.saturating_add(1);
        self.since_probe = self.since_probe.saturating_add(1);
        self.flags &= !OVERDUE;
        if (variant != self.variant) | (self.run != SETTLED_RUN) {
            self.change_state(variant);
        }
    }

    fn change_state(&mut self, variant: u8) {
        if variant != self.variant {
            self.forget_worth();
        }
        self.run = if variant == self.variant {
            self.run.min(SETTLED_RUN - 1) + 1
        } else {
            1
        };
        self.variant = variant;
        self.state = match self.usual_variant() {
            usual if self.run == SETTLED_RUN || usual == Some(variant) => {
                state(Stage::Settled, variant)
            }
            Some(usual) => state(Stage::Switched, usual),
            None if self.has_joined() => state(Stage::Joining, variant),
            None if self.run < SETTLING_RUN => state(Stage::Starting, variant),
            None => state(Stage::Settling, variant),
        };
    }

    fn usual_variant(&self) -> Option<u8> {
        (self.state >= state(Stage::Settled, 0)).then_some(self.state % VARIANTS as u8)
    }

    #[inline]
    pub(crate) fn state(&self) -> usize {
        self.state.into()
    }

    /// Keeps the two numbers of a worth, to serve `requests` in all, which is at most 16.
    #[inline]
    pub(crate) fn save_worth(&mut self, worth: [f32; 2], requests: u16) {
        self.saved_worth = worth.map(|number| (number.to_bits() >> 16) as u16);
        self.flags = self.flags % REUSE + requests.saturating_sub(1) as u8 * REUSE;
    }

    #[inline]
    pub(crate) fn reuse_worth(&mut self) -> Option<[f32; 2]> {
        self.flags = self.flags.checked_sub(REUSE)?;
        Some(
            self.saved_worth
                .map(|high| f32::from_bits(u32::from(high) << 16)),
        )
    }

    #[inline]
    pub(crate) fn forget_worth(&mut self) {
        self.flags %= REUSE;
    }

    /// The probed state, and the number of requests since.
    #[inline]
    pub(crate) fn probe(&self) -> Option<(usize, u8)> {
        let state = usize::from(self.probed_state);
        (state < STATES).then_some((state, self.since_probe))
    }

    #[inline]
    pub(crate) fn start_probe(&mut self) {
        (self.probed_state, self.since_probe) = (self.state, 0);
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

    /// Whether it joined, and so may yet turn out to be another viewer after a seek.
    pub(crate) fn may_be_seek(&self) -> bool {
        self.flags & (MAYBE_SEEK | GONE) == MAYBE_SEEK
    }

    /// Takes over the past of the viewer whose seek this one turned out to be.
    pub(crate) fn inherit(&mut self, former: &Self) {
        self.age = self.age.saturating_add(former.age);
        self.flags = self.flags & OVERDUE | former.flags & JOINED;
        if let (None, Some(usual)) = (self.usual_variant(), former.usual_variant()) {
            let stage = if usual == self.variant {
                Stage::Settled
            } else {
                Stage::Switched
            };
            self.state = state(stage, usual);
        }
    }

    /// Returns false if it was marked already.
    pub(crate) fn mark_overdue(&mut self) -> bool {
        let is_new = self.flags & OVERDUE == 0;
        self.flags |= OVERDUE;
        is_new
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
        out.put(&self.position)
            .put(&[self.seen, self.born])
            .put(&self.age)
            .put(&self.size_bytes);
        out.put(&[self.variant, self.state, self.run]);
        out.put(&[self.probed_state, self.since_probe, self.flags])
            .put(&self.saved_worth);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut viewer = Self {
            position: read_position(input)?,
            seen: input.get()?,
            born: input.get()?,
            age: input.get()?,
            size_bytes: input.get()?,
            variant: input.get()?,
            state: input.get()?,
            run: input.get()?,
            probed_state: input.get()?,
            since_probe: input.get()?,
            flags: input.get()?,
            saved_worth: [0; 2],
        };
        input.require(
            viewer.state() < STATES && usize::from(viewer.variant) < VARIANTS,
            "a viewer's rendition is out of range",
        )?;
        match input.version() {
            // Version 1 has its saved worth where the size now is, and version 2 has none.
            1 => (viewer.size_bytes, viewer.flags) = (0, viewer.flags % REUSE),
            2 => viewer.forget_worth(),
            _ => viewer.saved_worth = input.get()?,
        }
        Ok(viewer)
    }
}

/// Version 1 of the snapshot has only the low 32 bits of a position.
pub(crate) fn read_position(input: &mut Reader<'_>) -> Result<u64, SnapshotError> {
    match input.version() {
        1 => input.get::<u32>().map(u64::from),
        _ => input.get(),
    }
}
