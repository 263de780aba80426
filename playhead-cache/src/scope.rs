//! The size of the cache, from which its budgets and time scales follow.

/// Time scales treat a smaller cache as having this many objects, so that it can still learn.
const FEWEST_OBJECTS: usize = 256;
/// Popularity is remembered for this many ticks for each cached object. Fitted.
const MEMORY_PER_OBJECT: f32 = 32.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Scope {
    pub(crate) objects: usize,
    /// The longest wait for a certain hit that is worth the space, in ticks.
    pub(crate) horizon: f32,
}

impl Scope {
    /// The ticks in which a cache that stored everything would replace its contents.
    #[inline]
    pub(crate) fn turnover(self) -> f32 {
        self.objects.max(FEWEST_OBJECTS) as u32 as f32
    }

    /// The ticks in which a count of requests fades to 1/e.
    #[inline]
    pub(crate) fn memory(self) -> f32 {
        MEMORY_PER_OBJECT * self.turnover()
    }
}
