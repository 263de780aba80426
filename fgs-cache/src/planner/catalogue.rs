//! The classes of all titles, in flat arrays.

use crate::{Coding, Title};

/// Titles that share a cache. Arrays over all their classes run title by title, slowest class first.
pub(super) struct Catalogue<'a> {
    pub(super) titles: &'a [Title],
    pub(super) coding: Coding,
    pub(super) cache_bits: f64,
    /// Each class's index in its title's `clients`.
    pub(super) order: Vec<u32>,
    /// The request rate that a class's stored bits serve: its own, and under scalable coding that
    /// of all faster classes too.
    pub(super) audience: Vec<f64>,
}

/// One title, and where its classes lie in the catalogue's arrays.
pub(super) type Entry<'a> = (&'a Title, std::ops::Range<usize>);

impl<'a> Catalogue<'a> {
    pub(super) fn new(titles: &'a [Title], coding: Coding, cache_bits: f64) -> Self {
        let classes = titles.iter().map(|title| title.clients.len()).sum();
        let (mut order, mut audience) = (Vec::with_capacity(classes), vec![0.0; classes]);
        for title in titles {
            let (start, client) = (order.len(), |class: u32| &title.clients[class as usize]);
            order.extend(0..title.clients.len() as u32);
            order[start..].sort_by(|&a, &b| client(a).bps.total_cmp(&client(b).bps));
            let mut faster = 0.0;
            for class in (start..order.len()).rev() {
                audience[class] = faster + title.requests_per_s * client(order[class]).share;
                if coding == Coding::Scalable {
                    faster = audience[class];
                }
            }
        }
        Self {
            titles,
            coding,
            cache_bits,
            order,
            audience,
        }
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = Entry<'a>> + use<'a> {
        self.titles.iter().scan(0, |end, title| {
            let start = *end;
            *end += title.clients.len();
            Some((title, start..*end))
        })
    }

    pub(super) fn rates(&self, rate: impl Fn(&Title, usize) -> f64) -> Vec<f64> {
        let mut rates = Vec::with_capacity(self.order.len());
        for (title, classes) in self.entries() {
            rates.extend(
                self.order[classes]
                    .iter()
                    .map(|&class| rate(title, class as usize)),
            );
        }
        rates
    }
}
