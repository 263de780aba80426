//! XML in a tree, within limits that the parser does not set itself.

use roxmltree::{Document, Node};

use crate::error::{Error, Result, bail};

/// The parser recurses, so deep nesting would overflow the stack.
const MAX_DEPTH: usize = 64;
/// The tree takes over 100 bytes for each. A day's timeline has 86,400 segments at the most.
const MAX_TAGS: usize = 2_000_000;
/// The parser compares each of an element's attributes with all the others.
const MAX_ATTRIBUTES: usize = 256;

pub(super) fn parse(text: &str) -> Result<Document<'_>> {
    // The parser sets memory aside by these two counts, wherever the marks stand.
    let count = |mark| memchr::memchr_iter(mark, text.as_bytes()).count();
    if count(b'<') > MAX_TAGS || count(b'=') > 4 * MAX_TAGS {
        bail!(
            "it has more than {MAX_TAGS} XML tags or {} attributes",
            4 * MAX_TAGS
        );
    }
    check_shape(text)?;
    Document::parse(text)
        .map_err(|error| Error::new(format_args!("it is not well-formed XML: {error}")))
}

pub(super) fn children<'a, 'input>(
    node: Node<'a, 'input>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    node.children()
        .filter(move |child| child.tag_name().name() == name)
}

pub(super) fn number(node: Node, attribute: &str) -> Option<f64> {
    let value: f64 = node.attribute(attribute)?.trim().parse().ok()?;
    value.is_finite().then_some(value)
}

/// Counts open elements and attributes, minding the places where `<` and `>` mean nothing.
fn check_shape(mut text: &str) -> Result<()> {
    let mut depth = 0_usize;
    while let Some((_, tag)) = text.split_once('<') {
        let after = |end: &str| tag.split_once(end).map_or("", |(_, rest)| rest);
        text = match tag.as_bytes() {
            [b'!', b'-', b'-', ..] => tag[3..].split_once("-->").map_or("", |(_, rest)| rest),
            [b'!', b'[', ..] => after("]]>"),
            [b'?', ..] => after("?>"),
            [b'/', ..] => {
                depth = depth.saturating_sub(1);
                tag
            }
            _ => {
                let (mut quote, mut attributes) = (None, 0);
                let end = tag.find(|c| {
                    attributes += usize::from(quote.is_none() && c == '=');
                    quote = match (quote, c) {
                        (None, '"' | '\'') => Some(c),
                        _ => quote.filter(|&open| open != c),
                    };
                    quote.is_none() && c == '>'
                });
                if attributes > MAX_ATTRIBUTES {
                    bail!("an element has more than {MAX_ATTRIBUTES} attributes");
                }
                let (inside, rest) = tag.split_at(end.unwrap_or(tag.len()));
                depth += usize::from(!inside.ends_with('/'));
                rest
            }
        };
        if depth > MAX_DEPTH {
            bail!("its elements nest more than {MAX_DEPTH} deep");
        }
    }
    Ok(())
}
