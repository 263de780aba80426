//! Which number in a URL is the segment: the one that rises steadily within a client's requests.

use std::collections::BTreeMap;

use super::words::{self, FILE_EXTENSIONS, Kind, SEGMENT_EXTENSIONS, Word, is_in, kind};
use crate::log::line::Reply;
use crate::log::secret::is_code;

/// A request is compared with so many before it, since other tracks come between.
const LOOK_BACK: usize = 8;
/// The pairs that six requests in a row give, less a few. Fewer may rise by chance.
const LEAST_RISES: usize = 12;

/// A request in the sample. Each client's stand together, in their order.
#[derive(Clone)]
pub struct Visit<'a> {
    pub reply: &'a Reply,
    pub url: &'a [u8],
    pub path: &'a str,
    pub words: Vec<Word<'a>>,
    pub query: &'a str,
}

impl<'a> Visit<'a> {
    /// Places are counted from the end, where titles of any length do not move them.
    pub fn word(&self, place: usize) -> Option<&Word<'a>> {
        self.words.iter().rev().nth(place)
    }

    pub fn number(&self, place: usize) -> Option<u64> {
        Some(self.word(place)?.number?.0)
    }

    /// The words from the one at `first` to the one at `last`.
    pub fn span(&self, first: usize, last: usize) -> &'a str {
        let length = |count| {
            self.words
                .iter()
                .rev()
                .take(count)
                .map(|word| word.separator.len() + word.text.len())
                .sum::<usize>()
        };
        &self.path[self.path.len() - length(first + 1) + 1..self.path.len() - length(last)]
    }

    pub fn file_name(&self) -> &[Word<'a>] {
        &self.words[self
            .words
            .iter()
            .rposition(|word| word.separator == "/")
            .unwrap_or(0)..]
    }

    pub fn has_extension(&self, extensions: &str) -> bool {
        self.word(0)
            .is_some_and(|last| last.separator == "." && is_in(last.text, extensions))
    }
}

/// The earlier requests of the client of `visits[index]`, the latest first.
pub fn earlier(visits: &[Visit], index: usize) -> impl Iterator<Item = usize> {
    let is_same_client =
        move |&other: &usize| visits[other].reply.client == visits[index].reply.client;
    (0..index).rev().take(LOOK_BACK).take_while(is_same_client)
}

/// The places of the segment and the part, in visits whose file names have the same separators.
pub fn places(visits: &[Visit]) -> Vec<(Option<usize>, Option<usize>)> {
    // By place: the pairs in which its number rose, those in which it fell, and the sum of the rises.
    let mut moves = BTreeMap::<usize, (usize, usize, f64)>::new();
    let (mut pairs, mut repeats) = (0, 0);
    for (index, new) in visits.iter().enumerate() {
        let olds = || earlier(visits, index).map(|old| &visits[old]);
        repeats += usize::from(new.reply.status == 206 && olds().any(|old| old.url == new.url));
        for old in olds().filter(|old| old.reply.time_s < new.reply.time_s && old.url != new.url) {
            pairs += 1;
            for (place, (from, to)) in old
                .words
                .iter()
                .rev()
                .zip(new.words.iter().rev())
                .enumerate()
            {
                if let Some(((from, _), (to, _))) =
                    from.number.zip(to.number).filter(|(a, b)| a.0 != b.0)
                {
                    let (rises, falls, sum) = moves.entry(place).or_default();
                    (*rises, *falls) = (
                        *rises + usize::from(to > from),
                        *falls + usize::from(to < from),
                    );
                    *sum += to.saturating_sub(from) as f64;
                }
            }
        }
    }
    moves.retain(|_, &mut (rises, falls, _)| rises >= LEAST_RISES.max(pairs / 10).max(8 * falls));
    let most = moves.values().map(|moves| moves.0).max().unwrap_or(0);
    // Where a count and a time rise together, the count has the smaller steps.
    let steadiest = moves.iter().filter(|(_, moves)| 5 * moves.0 >= 4 * most);
    let steadiest = steadiest
        .min_by(|a, b| a.1.2.total_cmp(&b.1.2))
        .map(|(&place, _)| place);
    let is_file = repeats >= LOOK_BACK && 5 * repeats >= 4 * visits.len();
    let segment = steadiest.filter(|_| !is_file || 2 * most > repeats);
    let part =
        segment.and_then(|segment| (0..segment).find(|&part| is_part(visits, segment, part)));
    let of_visit = |visit: &Visit| {
        let is_video =
            visit.has_extension(SEGMENT_EXTENSIONS) || visit.has_extension(FILE_EXTENSIONS);
        match segment.filter(|&place| visit.number(place).is_some()) {
            Some(place) if is_video || visit.reply.bytes >= 20_000 => (
                Some(place),
                part.filter(|&part| visit.number(part).is_some()),
            ),
            _ => (by_name(visit).filter(|_| is_video && !is_file), None),
        }
    };
    visits.iter().map(of_visit).collect()
}

/// A part counts up while the segment stays. So may a track's number, but that moves the size.
fn is_part(visits: &[Visit], segment: usize, part: usize) -> bool {
    let counts_up = |old: &Visit, new: &Visit| {
        let sizes = [old.reply.bytes, new.reply.bytes];
        old.number(segment) == new.number(segment)
            && old
                .number(part)
                .is_some_and(|old| Some(old + 1) == new.number(part))
            && sizes[0].max(sizes[1]) / 2 <= sizes[0].min(sizes[1])
    };
    let follows =
        |&new: &usize| earlier(visits, new).any(|old| counts_up(&visits[old], &visits[new]));
    4 * (0..visits.len()).filter(follows).count() >= visits.len()
}

/// With no evidence, the segment is the last number in the file's name that is not a label's.
fn by_name(visit: &Visit) -> Option<usize> {
    let stem = |word: &Word| Some(kind(&word.text[..word.text.len() - word.number?.1]));
    let name = || visit.file_name().iter().rev().enumerate().skip(1);
    let is_bare = |word: &Word| match stem(word) {
        Some(Kind::Segment) => true,
        stem => stem == Some(Kind::Filler) && word.separator != "=",
    };
    let ends_title = |word: &Word| {
        let letters = word.text.trim_end_matches(char::is_numeric);
        word.number.is_some()
            && kind(word.text) == Kind::Plain
            && (!is_code(letters) || words::date(word.text).is_some())
    };
    let (place, _) = name()
        .find(|(_, word)| is_bare(word))
        .or_else(|| name().find(|(_, word)| ends_title(word)))?;
    // A file such as 1001.mp4 is a whole film, unless another word says that it is a segment.
    let near = visit
        .words
        .iter()
        .rev()
        .take(visit.file_name().len() + 1)
        .enumerate();
    let tells = |(at, word): (usize, &Word)| match kind(word.text) {
        Kind::Picture | Kind::Rate | Kind::Label => at != place && visit.reply.status == 200,
        kind => {
            at < visit.file_name().len()
                && (kind == Kind::Segment || stem(word) == Some(Kind::Segment))
        }
    };
    (!visit.has_extension(FILE_EXTENSIONS) || near.into_iter().any(tells)).then_some(place)
}
