//! The priorities of equations 4 to 6, for one layer of up to 256 neighbouring segments.

use cache_core::snapshot::{Field, Reader, Writer};

use crate::{Key, SnapshotError};

/// Names a stretch by its first possible segment.
pub(super) fn stretch_of(key: Key) -> Key {
    Key::new(key.title, key.rendition, key.segment & !u64::from(u8::MAX))
}

#[derive(Clone, Copy, Debug)]
struct Segment {
    offset: u8,
    /// Counts the request that brought it in.
    requests: u32,
    since_s: f64,
}

/// A line that stays above the inverse of every priority in a stretch from now on:
/// `intercept + 2^slope_class × time`.
///
/// A priority is a sum of hyperbolas in time, so its inverse is concave and lies below its tangent.
/// Requests only lower the inverse.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Bound {
    pub(super) slope_class: i8,
    pub(super) intercept: f64,
}

impl Bound {
    fn slope(slope_class: i8) -> f64 {
        f64::from_bits(((1023 + i64::from(slope_class)) as u64) << 52)
    }

    fn through(now_s: f64, inverse: f64, slope: f64) -> Self {
        let exponent = (slope.to_bits() >> 52) as i64 - 1023;
        let slope_class = (exponent + 1).clamp(-8, i8::MAX.into()) as i8;
        Self {
            slope_class,
            intercept: inverse - Self::slope(slope_class) * now_s,
        }
    }

    /// The line's height, raised by more than rounding could have lost.
    pub(super) fn at(self, now_s: f64) -> f64 {
        let rise = Self::slope(self.slope_class) * now_s;
        (self.intercept + rise) * (1.0 + 1e-9) + rise * 1e-14
    }
}

/// The cached segments of a stretch, in order.
#[derive(Clone, Debug, Default)]
pub(super) struct Stretch {
    segments: Vec<Segment>,
    pub(super) bound: Bound,
}

impl Stretch {
    fn search(&self, key: Key) -> Result<usize, usize> {
        self.segments
            .binary_search_by_key(&(key.segment as u8), |segment| segment.offset)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.segments.is_empty()
    }

    pub(super) fn keys(&self, first: Key) -> impl Iterator<Item = Key> {
        self.segments.iter().map(move |segment| segment.key(first))
    }

    pub(super) fn insert(&mut self, key: Key, now_s: f64) {
        if let Err(place) = self.search(key) {
            self.segments.insert(
                place,
                Segment {
                    offset: key.segment as u8,
                    requests: 1,
                    since_s: now_s,
                },
            );
        }
    }

    pub(super) fn remove(&mut self, key: Key) {
        if let Ok(place) = self.search(key) {
            self.segments.remove(place);
        }
        if self.segments.capacity() > 4 * self.segments.len() + 4 {
            self.segments.shrink_to_fit();
        }
    }

    pub(super) fn count_request(&mut self, key: Key) {
        if let Ok(place) = self.search(key) {
            self.segments[place].requests = self.segments[place].requests.saturating_add(1);
        }
    }

    /// Gives `visit` each segment's priority `P = W × Rs + (1 - W) × Rv`, and renews the bound.
    pub(super) fn appraise(
        &mut self,
        first: Key,
        weight: f64,
        now_s: f64,
        mut visit: impl FnMut(Key, f64),
    ) {
        let (mut rs_before, mut falls_before) = (0.0, 0.0);
        let (mut lowest, mut steepest) = (f64::INFINITY, 0.0f64);
        for (before, segment) in self.segments.iter().enumerate() {
            let per_age = 1.0 / (1.0 + (now_s - segment.since_s));
            let rs = f64::from(segment.requests) * per_age;
            let mix = |own: f64, earlier: f64| match before {
                0 => own,
                _ => weight * own + (1.0 - weight) * (earlier / before as f64),
            };
            let (priority, fall) = (mix(rs, rs_before), mix(rs * per_age, falls_before));
            visit(segment.key(first), priority);
            lowest = lowest.min(priority);
            steepest = steepest.max(fall / (priority * priority));
            rs_before += rs;
            falls_before += rs * per_age;
        }
        self.bound = Bound::through(now_s, 1.0 / lowest, steepest);
    }

    pub(super) fn write(&self, out: &mut Writer) {
        out.put(&self.bound.slope_class)
            .put(&self.bound.intercept)
            .put(&self.segments);
    }

    pub(super) fn read(input: &mut Reader<'_>, now_s: f64) -> Result<Self, SnapshotError> {
        let bound = Bound {
            slope_class: input.get()?,
            intercept: input.get()?,
        };
        let segments: Vec<Segment> = input.get()?;
        let is_possible =
            |segment: &Segment| segment.requests > 0 && (0.0..=now_s).contains(&segment.since_s);
        let is_ordered = segments.is_sorted_by(|a, b| a.offset < b.offset);
        input.require(
            !segments.is_empty() && is_ordered && segments.iter().all(is_possible),
            "a stretch of segments is out of order or out of range",
        )?;
        Ok(Self { segments, bound })
    }
}

impl Segment {
    fn key(&self, first: Key) -> Key {
        Key::new(
            first.title,
            first.rendition,
            first.segment | u64::from(self.offset),
        )
    }
}

impl Field for Segment {
    fn write(&self, out: &mut Writer) {
        out.put(&self.offset).put(&self.requests).put(&self.since_s);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            offset: input.get()?,
            requests: input.get()?,
            since_s: input.get()?,
        })
    }
}
