//! The paged vector and table against the standard ones, as they grow and shrink over many pages.

use std::collections::BTreeSet;

use cache_core::parts::{PagedTable, PagedVec, Random, hash_pair};

const STEPS: usize = 120_000;

/// Whether a step adds an item: mostly yes for a quarter of the steps, then mostly no, twice over.
fn adds(step: usize, random: &mut Random) -> bool {
    (random.below(5) == 0) != (step / (STEPS / 4)).is_multiple_of(2)
}

#[test]
fn the_paged_vector_agrees_with_a_plain_one() {
    let mut random = Random::new(1);
    let (mut paged, mut plain) = (PagedVec::new(), Vec::new());
    for step in 0..STEPS {
        let index = random.below(plain.len());
        if adds(step, &mut random) {
            paged.push(step);
            plain.push(step);
        } else if plain.is_empty() || step % 2 == 0 {
            assert_eq!(paged.pop(), plain.pop());
        } else {
            assert_eq!(paged.swap_remove(index), plain.swap_remove(index));
        }
        assert_eq!(paged.len(), plain.len());
        assert_eq!(paged.get(index + 1), plain.get(index + 1));
        if step % 500 == 0 {
            let (start, count) = (index + random.below(9), random.below(9000));
            let expected = plain.iter().skip(start).take(count);
            assert!(paged.range(start..start + count).eq(expected));
            assert!(paged.iter().eq(&plain));
        }
    }
}

#[test]
fn the_paged_table_agrees_with_a_set() {
    let hasher = |&item: &u64| hash_pair(item, 0);
    let mut random = Random::new(2);
    let (mut table, mut set) = (PagedTable::new(), BTreeSet::new());
    for step in 0..STEPS {
        let item = random.bits() % 100_000;
        let found = table.find(hasher(&item), |&other| other == item);
        assert_eq!(found, set.get(&item));
        if !adds(step, &mut random) {
            let item = set.range(item..).next().copied().unwrap_or(item);
            let removed = table.remove(hasher(&item), |&other| other == item, hasher);
            assert_eq!(removed, set.take(&item));
        } else if set.insert(item) {
            table.insert_unique(hasher(&item), item, hasher);
        }
        assert_eq!(table.len(), set.len());
        if step % 10_000 == 0 {
            assert_eq!(BTreeSet::from_iter(table.iter().copied()), set);
        }
    }
}

#[test]
fn no_insertion_rehashes_more_than_a_page() {
    let hashed = std::cell::Cell::new(0);
    let mut table = PagedTable::new();
    for item in 0..300_000 {
        table.insert_unique(hash_pair(item, 0), item, |&other| {
            hashed.set(hashed.get() + 1);
            hash_pair(other, 0)
        });
        assert!(hashed.replace(0) <= 4096, "at item {item}");
    }
}
