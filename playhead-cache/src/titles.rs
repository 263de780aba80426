//! The titles that the cache remembers, within a budget that follows the number of objects.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};
use hashbrown::HashTable;

use crate::behaviour::Demand;
use crate::title::{MOST_VIEWERS, Title};

/// There is room for a title and for a viewer per this many objects, and for the floors below.
const OBJECTS_PER_RECORD: usize = 4;
const FEWEST_TITLES: usize = 4096;
const FEWEST_SEATS: usize = 2 * MOST_VIEWERS;
/// Titles that seem not to be played in order get seats only from a part of the budget. It grows
/// with the order of all titles, since a title without seats cannot show its own.
const LEAST_UNTRUSTED_PART: f32 = 0.25;
/// A new title replaces the least wanted of this many.
const SAMPLE: usize = 8;
const WAITING: usize = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct Titles {
    list: Vec<Title>,
    index: HashTable<u32>,
    /// A bit for each title that may have viewers.
    watched: Vec<u64>,
    seats: usize,
    /// Titles whose seats are to be fitted at the next miss.
    waiting: [u32; WAITING],
    waiting_len: u8,
    replacement_hand: u32,
}

#[inline]
fn hash(id: u64) -> u64 {
    let product = u128::from(id ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    let folded = (product >> 64) as u64 ^ product as u64;
    folded.wrapping_mul(0xd134_2543_de82_ef95).rotate_left(26)
}

pub(crate) fn seat_budget(objects: usize) -> usize {
    FEWEST_SEATS.max(objects / OBJECTS_PER_RECORD)
}

fn title_budget(objects: usize) -> usize {
    FEWEST_TITLES.max(objects / OBJECTS_PER_RECORD)
}

/// The seats that a title should have, if it has too few or too many.
#[inline]
fn better_seats(title: &Title) -> Option<usize> {
    let (viewers, seats) = (title.viewers().len(), title.seats());
    let wanted = (viewers + viewers / 2 + 1).min(MOST_VIEWERS);
    let is_tight = seats <= viewers + viewers / 8;
    (is_tight && seats < wanted || seats > 2 * wanted).then_some(wanted)
}

impl Titles {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.list.len()
    }

    #[inline]
    pub(crate) fn find(&self, id: u64) -> Option<usize> {
        let matches = |&place: &u32| self.list[place as usize].id == id;
        self.index
            .find(hash(id), matches)
            .map(|&place| place as usize)
    }

    /// Adds a title in a cache of `objects`. Beyond the budget it replaces one of little `worth`,
    /// whose demand it returns beside the place.
    pub(crate) fn add(
        &mut self,
        mut title: Title,
        objects: usize,
        worth: impl Fn(&Title) -> f32,
    ) -> (usize, Option<Demand>) {
        if self.len() < title_budget(objects) {
            return (self.push(title), None);
        }
        let from = (self.replacement_hand as usize).min(self.len() - SAMPLE);
        self.replacement_hand = if from + SAMPLE == self.len() {
            0
        } else {
            (from + SAMPLE) as u32
        };
        let worths = (from..from + SAMPLE).map(|place| (worth(&self.list[place]), place));
        let (_, place) = worths.fold((f32::INFINITY, from), |least, next| {
            if next.0 < least.0 { next } else { least }
        });
        self.unlist(place);
        std::mem::swap(&mut self.list[place], &mut title);
        let forgotten = title.demand;
        self.list[place].take_seats(title);
        self.enlist(place);
        self.mark(place, false);
        (place, Some(forgotten))
    }

    fn push(&mut self, title: Title) -> usize {
        let place = self.len();
        if place == self.list.capacity() {
            self.list.reserve_exact(place / 8 + 16);
        }
        self.seats += title.seats();
        self.watched.resize(place / 64 + 1, 0);
        self.mark(place, !title.viewers().is_empty());
        self.list.push(title);
        self.enlist(place);
        place
    }

    fn enlist(&mut self, place: usize) {
        let rehash = |&place: &u32| hash(self.list[place as usize].id);
        self.index
            .insert_unique(hash(self.list[place].id), place as u32, rehash);
    }

    fn unlist(&mut self, place: usize) {
        let matches = |&other: &u32| other as usize == place;
        if let Ok(entry) = self.index.find_entry(hash(self.list[place].id), matches) {
            entry.remove();
        }
    }

    /// Forgets the titles that a cache which has shrunk to `objects` has no room for.
    pub(crate) fn trim(&mut self, objects: usize) {
        let budget = title_budget(objects);
        if self.len() <= budget + budget / 4 {
            return;
        }
        let mut kept = std::mem::take(self).list;
        kept.sort_by(|a, b| b.starts_per_tick.total_cmp(&a.starts_per_tick));
        kept.into_iter()
            .take(budget)
            .for_each(|title| _ = self.push(title));
    }

    /// Takes note that a title's viewers have come or gone. It allocates nothing.
    #[inline]
    pub(crate) fn viewers_changed(&mut self, place: usize) {
        self.mark(place, !self.list[place].viewers().is_empty());
        if better_seats(&self.list[place]).is_some() && usize::from(self.waiting_len) < WAITING {
            self.waiting[usize::from(self.waiting_len)] = place as u32;
            self.waiting_len += 1;
        }
    }

    #[inline]
    fn mark(&mut self, place: usize, is_watched: bool) {
        let word = &mut self.watched[place / 64];
        *word = *word & !(1 << (place % 64)) | u64::from(is_watched) << (place % 64);
    }

    /// The first title with viewers from `place` to the end of its 64, or else the start of the next 64.
    #[inline]
    pub(crate) fn next_watched(&self, place: usize) -> Result<usize, usize> {
        match self.watched[place / 64] >> (place % 64) {
            0 => Err((place / 64 + 1) * 64),
            bits => Ok(place + bits.trailing_zeros() as usize),
        }
    }

    #[inline]
    pub(crate) fn fit_waiting(&mut self, objects: usize, order: f32) {
        for turn in 0..std::mem::take(&mut self.waiting_len) {
            self.fit_seats(self.waiting[usize::from(turn)] as usize, objects, order);
        }
    }

    /// Gives a title some empty seats, if the budget allows, or takes back those it cannot use.
    pub(crate) fn fit_seats(&mut self, place: usize, objects: usize, order: f32) {
        let title = &mut self.list[place];
        let Some(wanted) = better_seats(title) else {
            return;
        };
        let (others, budget) = (self.seats - title.seats(), seat_budget(objects));
        // Each title's first seat is part of the cost of remembering it.
        let allowed = self.index.len()
            + if title.is_trusted() {
                budget
            } else {
                (budget as f32 * (2.0 * order).clamp(LEAST_UNTRUSTED_PART, 1.0)) as usize
            };
        if wanted < title.seats().max(2) || others + wanted <= allowed {
            title.set_seats(wanted);
            self.seats = others + wanted;
        }
    }
}

impl std::ops::Index<usize> for Titles {
    type Output = Title;

    #[inline]
    fn index(&self, place: usize) -> &Title {
        &self.list[place]
    }
}

impl std::ops::IndexMut<usize> for Titles {
    #[inline]
    fn index_mut(&mut self, place: usize) -> &mut Title {
        &mut self.list[place]
    }
}

impl Field for Titles {
    fn write(&self, out: &mut Writer) {
        let waiting = self.waiting[..self.waiting_len.into()].to_vec();
        out.put(&self.list)
            .put(&waiting)
            .put(&self.replacement_hand);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut titles = Self::default();
        for _ in 0..input.get_len()? {
            let title: Title = input.get()?;
            input.require(titles.find(title.id).is_none(), "a title is repeated")?;
            titles.push(title);
        }
        let waiting: Vec<u32> = input.get()?;
        let are_known = waiting.iter().all(|&place| (place as usize) < titles.len());
        input.require(
            are_known && waiting.len() <= WAITING,
            "an unknown title is waiting",
        )?;
        titles.waiting[..waiting.len()].copy_from_slice(&waiting);
        titles.waiting_len = waiting.len() as u8;
        titles.replacement_hand = input.get()?;
        Ok(titles)
    }
}
