//! A whole pattern: a path, and the items of the query that hold fields.

use crate::error::Error;
use crate::fields::{Field, Fields, Parts};
use crate::grammar::{self, Form, MAX_DIGITS, Piece};
use crate::search::Search;
use crate::url::{path_of, query_of};

/// Each item costs a match one pass over the query.
const MAX_ITEMS: usize = 8;

/// A compiled pattern such as `/vod/{title}/{rendition}/seg{segment}.ts`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    path: Vec<Piece>,
    /// Each has a `{title:more}`, or a field that the path and the items before it lack.
    query: Vec<Vec<Piece>>,
    fields: Fields,
}

impl Pattern {
    /// Compiles `text`, which must have a `{title}` and the `required` placeholders.
    ///
    /// # Errors
    /// If it has an unknown placeholder or too many, two with no clear border between them, or
    /// lacks one that is required.
    pub fn new(text: impl AsRef<[u8]>, required: Fields) -> Result<Self, Error> {
        let text = text.as_ref();
        let path = path_of(text);
        let mut pattern = Self {
            path: grammar::parse(&[b"/", path.strip_prefix(b"/").unwrap_or(path)].concat())?,
            query: Vec::new(),
            fields: grammar::fields_named(path),
        };
        for item in items(query_of(text)) {
            let named = grammar::fields_named(item);
            if !pattern.fields.contains(named)
                || memchr::memmem::find(item, b"{title:more}").is_some()
            {
                pattern.query.push(grammar::parse(item)?);
                pattern.fields = pattern.fields | named;
            }
        }
        if pattern.query.len() > MAX_ITEMS {
            return Err(Error::TooLong);
        }
        let required = required | Fields::TITLE;
        if !pattern.fields.contains(required) {
            let names: Vec<_> = (Field::ALL.iter())
                .filter(|field| required.contains(field.as_set()))
                .map(|field| format!("{{{}}}", field.name()))
                .collect();
            return Err(Error::Missing(names.join(" and ")));
        }
        Ok(pattern)
    }

    /// The placeholders that it has.
    pub fn fields(&self) -> Fields {
        self.fields
    }

    /// Whether it takes a field from the query.
    pub fn reads_query(&self) -> bool {
        !self.query.is_empty()
    }

    /// The widths of its padded numbers: 5 for `{segment:05}`.
    pub fn paddings(&self) -> impl Iterator<Item = usize> {
        (self.path.iter().chain(self.query.iter().flatten())).filter_map(|piece| match piece {
            Piece::Field(_, Form::Padded(width)) => Some(*width),
            _ => None,
        })
    }

    /// The parts of `url`, if its whole path matches and its query has the items that hold fields.
    /// Where there is a choice, later placeholders are as short as they can be.
    #[inline]
    pub fn matches<'a>(&self, url: &'a [u8]) -> Option<Parts<'a>> {
        let mut search = Search::new();
        if !self.search(&mut search, url) {
            return None;
        }
        let [title, rendition, segment, part] = search.found;
        Some(Parts {
            title,
            rendition: if rendition.is_empty() {
                &url[..0]
            } else {
                rendition
            },
            segment: search.date_s.or_else(|| number(segment)),
            segment_text: segment,
            title_id: search.title_id,
            part: number(part),
        })
    }

    /// A name for the title of `url` that people can read, as `title_id` is one for machines: the
    /// URL with `*` for the rendition, `#` for each number, and nothing for what a `*` matched.
    pub fn title_form(&self, url: &[u8]) -> Option<Vec<u8>> {
        let mut search = Search::new();
        search.form = Some(Vec::new());
        self.search(&mut search, url).then_some(search.form)?
    }

    #[inline]
    fn search<'a>(&self, search: &mut Search<'a>, url: &'a [u8]) -> bool {
        search.matches(&self.path, path_of(url))
            && self.query.iter().all(|wanted| {
                search.form.iter_mut().for_each(|form| form.push(b' '));
                items(query_of(url)).any(|item| search.matches(wanted, item))
            })
    }

    /// The path and query of a segment, with nothing escaped. Values that the pattern has no place
    /// for are ignored. A pattern with a `*` or a `{title:more}` stands for no URL in particular,
    /// and gives `None`.
    pub fn format(
        &self,
        title: &[u8],
        rendition: &[u8],
        segment: u64,
        part: u64,
    ) -> Option<Vec<u8>> {
        let mut url = Vec::new();
        for (index, pieces) in [&self.path].into_iter().chain(&self.query).enumerate() {
            if index > 0 {
                url.push(if index == 1 { b'?' } else { b'&' });
            }
            for piece in pieces {
                match piece {
                    Piece::Text(text) => url.extend(text),
                    Piece::Anything | Piece::MoreTitle => return None,
                    Piece::Date(format) => url.extend(format.write(segment)?),
                    Piece::Field(Field::Title, _) => url.extend(title),
                    Piece::Field(Field::Rendition, _) => url.extend(rendition),
                    Piece::Field(Field::Segment, form) => {
                        url.extend(written(segment, *form).bytes())
                    }
                    Piece::Field(Field::Part, form) => url.extend(written(part, *form).bytes()),
                }
            }
        }
        Some(url)
    }
}

fn items(query: &[u8]) -> impl Iterator<Item = &[u8]> {
    query.split(|&byte| byte == b'&')
}

#[inline]
fn number(digits: &[u8]) -> Option<u64> {
    let value = (digits.iter()).fold(0, |value, digit| value * 10 + u64::from(digit - b'0'));
    (!digits.is_empty()).then_some(value)
}

fn written(number: u64, form: Form) -> String {
    match form {
        Form::Padded(width) => format!("{number:0width$}", width = width.min(MAX_DIGITS)),
        _ => number.to_string(),
    }
}
