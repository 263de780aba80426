//! What each field of a layout's URLs is, judged by how it moves with clients, segments and sizes.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet};

use super::segment::{Visit, earlier};
use super::words::{Kind, is_in, kind};
use crate::log::objects::is_short;
use crate::log::secret::{is_code, may_be_secret};
use crate::log::viewers::LEAST_TIME_STEP;

/// From one rendition to the next, segments grow by at least this much on average.
const LEAST_SIZE_STEP: f64 = 1.2;
/// The same, where the names do not look like those of renditions.
const LEAST_UNNAMED_SIZE_STEP: f64 = 1.4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The same in all URLs.
    Fixed,
    /// What every field that varies is, until it is shown to be something else.
    Title,
    MoreTitle,
    Rendition,
    Segment,
    Part,
    Ignored,
}

/// The same word of each URL, or the same item of each query.
pub struct Field<'a> {
    /// The text before it, which for an item is its name.
    pub before: &'a str,
    /// Its folder or file name, counted from the top. An item has none.
    pub name: Option<usize>,
    pub values: Vec<&'a str>,
    pub role: Role,
}

impl Field<'_> {
    /// Whether at least half of its different values pass the test.
    pub fn is_mostly(&self, test: impl Fn(&str) -> bool) -> bool {
        let values = HashSet::from_iter(&self.values);
        2 * values.iter().filter(|value| test(value)).count() >= values.len()
    }

    fn names_renditions(&self) -> bool {
        self.is_mostly(|value| matches!(kind(value), Kind::Picture | Kind::Rate))
    }
}

/// The visits of one layout in rows, and their fields in columns.
pub struct Table<'a> {
    pub visits: &'a [Visit<'a>],
    pub segments: Vec<u64>,
    pub fields: Vec<Field<'a>>,
}

impl Table<'_> {
    pub fn with_role(&self, role: Role) -> Vec<usize> {
        (0..self.fields.len())
            .filter(|&field| self.fields[field].role == role)
            .collect()
    }

    /// For each row, a hash of these fields.
    fn keys<'f>(&self, fields: impl IntoIterator<Item = &'f usize>) -> Vec<u64> {
        let mut keys = vec![0; self.visits.len()];
        for &field in fields {
            for (key, value) in keys.iter_mut().zip(&self.fields[field].values) {
                *key = FixedState::default().hash_one((*key, value));
            }
        }
        keys
    }

    /// How many different values these fields have together.
    pub fn count(&self, fields: &[usize]) -> usize {
        HashSet::from_iter(self.keys(fields)).len()
    }

    pub fn determines(&self, fields: &[usize], others: &[usize]) -> bool {
        self.count(fields) == self.count(&[fields, others].concat())
    }

    fn titles_without(&self, left_out: &[usize]) -> Vec<u64> {
        self.keys(
            self.with_role(Role::Title)
                .iter()
                .filter(|field| !left_out.contains(field)),
        )
    }

    /// Whether ignoring the field would mostly join objects of different sizes.
    fn separates_sizes(&self, field: usize) -> bool {
        let [with, without] = [&[][..], &[field]].map(|left_out| {
            let (mut sizes, mut counts) = (HashMap::default(), [0_i64; 2]);
            for (row, key) in self.titles_without(left_out).into_iter().enumerate() {
                let bytes = self.visits[row].reply.bytes;
                if let Some(old) = sizes.insert((key, self.segments[row]), bytes) {
                    counts[usize::from(is_short(old.min(bytes), old.max(bytes)))] += 1;
                }
            }
            counts
        });
        without[1] - with[1] > (without[0] - with[0]).max(0)
    }

    /// Whether few of the field's values come from more than one client.
    fn follows_client(&self, field: usize) -> bool {
        let (values, clients) = (
            &self.fields[field].values,
            self.visits.iter().map(|visit| visit.reply.client),
        );
        let pairs = HashSet::from_iter(values.iter().zip(clients)).len();
        self.fields[field].is_mostly(is_code) && 4 * pairs <= 5 * self.count(&[field])
    }

    /// Finds the fields that change while a viewer plays on. One that moves the size is returned, as
    /// a rendition. Any other is part of the segment's name, or a token that was renewed.
    pub fn ignore_passing(&mut self) -> Vec<usize> {
        let titles = self.with_role(Role::Title);
        let differs = |field: usize, (old, new): (usize, usize)| {
            self.fields[field].values[old] != self.fields[field].values[new]
        };
        let steps_by = |is_next: fn(u64, u64) -> bool| {
            let step = |new: usize| {
                let olds = earlier(self.visits, new)
                    .filter(|&old| is_next(self.segments[old], self.segments[new]));
                let differences = |&old: &usize| {
                    titles
                        .iter()
                        .filter(|&&field| differs(field, (old, new)))
                        .count()
                };
                Some((olds.min_by_key(differences)?, new))
            };
            let steps: Vec<_> = (0..self.visits.len()).filter_map(step).collect();
            (2 * steps.len() >= self.visits.len().max(16)).then_some(steps)
        };
        let by_time = |from, to| from < to && (to - from >= LEAST_TIME_STEP || from > 1 << 30);
        let numbers = HashSet::from_iter(&self.segments);
        let is_counted = 2 * numbers
            .iter()
            .filter(|&&&n| numbers.contains(&(n + 1)))
            .count()
            > numbers.len();
        let steps = steps_by(if is_counted {
            |from, to| from + 1 == to
        } else {
            by_time
        })
        .unwrap_or_default();
        // Behind one address, a step may be from another viewer's request.
        let keys = self.keys(&titles);
        let object = |row: usize, segment: usize| {
            (
                self.visits[row].reply.client,
                keys[row],
                self.segments[segment],
            )
        };
        let asked = HashSet::from_iter((0..keys.len()).map(|row| object(row, row)));
        let last_rows = HashMap::from_iter(
            (0..keys.len()).map(|row| ((self.visits[row].reply.client, keys[row]), row)),
        );
        let is_change = |field, (old, new): (usize, usize)| {
            differs(field, (old, new))
                && match is_counted {
                    true => !asked.contains(&object(new, old)),
                    false => last_rows[&(self.visits[old].reply.client, keys[old])] == old,
                }
        };
        let size = |row: usize| (self.visits[row].reply.bytes as f64).ln();
        let moves = |&field: &usize| {
            let changes = steps.iter().filter(|&&step| is_change(field, step));
            (
                field,
                Vec::from_iter(changes.map(|&(old, new)| (size(old) - size(new)).abs())),
            )
        };
        let (changes, mut switched): (Vec<_>, _) =
            (titles.iter().rev().map(moves).collect(), Vec::new());
        for (field, moves) in changes.into_iter().filter(|(_, moves)| moves.len() >= 2) {
            let large = moves
                .iter()
                .filter(|&&by| by > LEAST_UNNAMED_SIZE_STEP.ln())
                .count();
            if 2 * large > moves.len() && 2 * moves.len() < steps.len() {
                switched.push(field);
            } else if !self.fields[field].names_renditions() && !self.separates_sizes(field) {
                self.fields[field].role = Role::Ignored;
            }
        }
        switched
    }

    /// Streams whose segments have the same sizes one after another are one stream, so the codes in
    /// which they differ are tokens.
    pub fn ignore_tokens(&mut self) {
        let mut streams = BTreeMap::<u64, (usize, BTreeMap<u64, u64>)>::new();
        for (row, key) in self.titles_without(&[]).into_iter().enumerate() {
            // Some logs count the headers too.
            let size = self.visits[row].reply.bytes / 256;
            streams
                .entry(key)
                .or_insert((row, BTreeMap::new()))
                .1
                .insert(self.segments[row], size);
        }
        let (mut owners, mut shared) = (HashMap::default(), HashMap::<_, usize>::default());
        for (row, sizes) in streams.values() {
            for pair in sizes
                .iter()
                .zip(sizes.values().skip(1))
                .filter(|((_, a), b)| a != b)
            {
                let (owner, length) = *owners.entry(pair).or_insert((*row, sizes.len()));
                *shared
                    .entry((owner, *row, length.min(sizes.len())))
                    .or_default() += 1;
            }
        }
        shared.retain(|&(owner, row, length), count| owner != row && 3 * *count >= length);
        for field in self.with_role(Role::Title) {
            let values = &self.fields[field].values;
            let differing = shared
                .keys()
                .filter(|twins| values[twins.0] != values[twins.1])
                .count();
            let is_usual = 2 * differing >= streams.len() && self.fields[field].is_mostly(is_code);
            if 4 * differing > shared.len() && (is_usual || self.follows_client(field)) {
                self.fields[field].role = Role::Ignored;
            }
        }
    }

    /// An item of the query counts only if objects would have several sizes without it, or if it is an
    /// id and all paths are alike.
    pub fn ignore_items(&mut self) {
        let mut items = self.with_role(Role::Title);
        let paths_differ = items.iter().any(|&field| self.fields[field].name.is_some());
        items.retain(|&field| self.fields[field].name.is_none());
        items.sort_by_cached_key(|&field| std::cmp::Reverse(self.count(&[field])));
        for item in items {
            let is_token = self.follows_client(item)
                && !self.fields[item].is_mostly(|value| value.ends_with("000"));
            let is_id = !paths_differ && self.fields[item].is_mostly(may_be_secret);
            if is_token || !is_id && !self.separates_sizes(item) {
                self.fields[item].role = Role::Ignored;
            }
        }
    }

    /// With these fields as the rendition: how many titles have sizes that grow as a ladder's do,
    /// and how many have sizes that do not.
    fn ladders(&self, fields: &[usize], least_step: f64) -> (usize, usize) {
        let mut titles = HashMap::<u64, HashMap<u64, (f64, f64)>>::default();
        let rows = self
            .titles_without(fields)
            .into_iter()
            .zip(self.keys(fields));
        for ((title, rendition), visit) in rows.zip(self.visits) {
            let sum = titles
                .entry(title)
                .or_default()
                .entry(rendition)
                .or_default();
            *sum = (sum.0 + visit.reply.bytes as f64, sum.1 + 1.0);
        }
        titles.retain(|_, renditions| renditions.len() > 1);
        let ayes = titles.values().filter(|renditions| {
            let means = || renditions.values().map(|(bytes, count)| bytes / count);
            let spread = means().fold(0.0, f64::max) / means().fold(f64::MAX, f64::min);
            spread >= least_step.powi(renditions.len() as i32 - 1)
        });
        let ayes = ayes.count();
        (ayes, titles.len() - ayes)
    }

    /// The fields that name the rendition, which changes rarely and moves the size.
    pub fn find_rendition(&self, switched: &[usize], listed: &[String]) -> Vec<usize> {
        let (fields, titles) = (&self.fields, self.with_role(Role::Title));
        let is_listed = |field: &Field| listed.iter().any(|name| field.values.contains(&&**name));
        let is_named =
            |&field: &usize| fields[field].names_renditions() || is_listed(&fields[field]);
        let follows_title = |field: usize| {
            fields[..field].iter().any(|left| {
                left.role == Role::Title
                    || left.role == Role::Fixed && kind(left.values[0]) == Kind::Plain
            })
        };
        let is_label = |field: usize| {
            let numbers = || {
                fields[field]
                    .values
                    .iter()
                    .filter_map(|value| value.parse::<u64>().ok())
            };
            // Heights and rates lie apart, as ids seldom do.
            let (least, most) = (numbers().min().unwrap_or(0), numbers().max().unwrap_or(0));
            (most < 32 || most / 6 >= least / 5)
                && follows_title(field)
                && fields[field].is_mostly(|value| {
                    matches!(kind(value), Kind::Label | Kind::Number | Kind::Track(_))
                })
        };
        // A code or a number that changes whenever the rendition does, as a file's own id.
        let with_tied = |own: &[usize]| {
            let is_tied = |&&field: &&usize| {
                own.contains(&field)
                    || follows_title(field)
                        && self.determines(&[field], own)
                        && fields[field]
                            .is_mostly(|value| is_code(value) || kind(value) != Kind::Plain)
            };
            let tied: Vec<_> = titles.iter().filter(is_tied).copied().collect();
            let (ayes, noes) = self.ladders(&tied, LEAST_SIZE_STEP);
            if ayes > noes { tied } else { own.to_vec() }
        };
        let named: Vec<_> = titles.iter().copied().filter(is_named).collect();
        if !named.is_empty() {
            return with_tied(&named);
        }
        for &field in titles.iter().rev() {
            // If ids alone vary, those that viewers switch between still belong to several titles.
            let has_title =
                titles.len() > 1 || follows_title(field) && !fields[field].is_mostly(is_code);
            let is_known = is_label(field) || has_title && switched.contains(&field);
            let own = with_tied(&[field]);
            let (ayes, noes) = self.ladders(
                &own,
                if is_known {
                    LEAST_SIZE_STEP
                } else {
                    LEAST_UNNAMED_SIZE_STEP
                },
            );
            if if is_known {
                ayes > noes
            } else {
                ayes > 1 + 4 * noes
            } {
                return own;
            }
        }
        // The sizes do not tell, so the looks of the words do.
        let is_likely = |&field: &usize| {
            let is_last = fields.get(field + 1).is_none_or(|next| {
                next.name != fields[field].name
                    || next.role != Role::Title && kind(next.values[0]) != Kind::Plain
            });
            let is_usual = |value: &str| {
                kind(value) == Kind::Label
                    || value.len() == 1 && kind(value) == Kind::Number
                    || is_in(value, "144 240 270 360 432 480 540 720 1080 1440 2160")
            };
            is_last
                && follows_title(field)
                && fields[field].is_mostly(is_usual)
                && self.ladders(&[field], LEAST_SIZE_STEP).1 == 0
        };
        let open = || {
            (0..fields.len()).rev().filter(|&field| {
                fields[field].name.is_some()
                    && matches!(fields[field].role, Role::Title | Role::Fixed)
            })
        };
        let before_segment = fields
            .iter()
            .position(|field| field.role == Role::Segment)
            .unwrap_or(fields.len());
        let likely = || {
            open()
                .filter(|&field| field < before_segment)
                .find(is_likely)
        };
        Vec::from_iter(open().find(is_named).or_else(likely))
    }
}
