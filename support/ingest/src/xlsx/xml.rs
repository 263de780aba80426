//! Walks XML without building a tree, since a sheet may have millions of cells.

use std::borrow::Cow;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::error::{Error, Result};

/// Names are without their prefixes.
pub(super) enum Step<'a> {
    Open(&'a str, Tag<'a>),
    Text(&'a str),
    Close(&'a str),
}

pub(super) struct Tag<'a>(&'a BytesStart<'a>);

impl Tag<'_> {
    pub fn get(&self, name: &str) -> Option<Cow<'_, str>> {
        let mut attributes = self.0.attributes();
        // The check for a repeated name takes quadratic time.
        let mut attributes = attributes.with_checks(false).map_while(Result::ok);
        let found = attributes.find(|attribute| attribute.key.local_name().as_ref() == name)?;
        found.normalized_value(XmlVersion::Explicit1_0).ok()
    }
}

pub(super) fn walk(text: &str, mut visit: impl FnMut(Step) -> Result<()>) -> Result<()> {
    let malformed = |error| Error::new(format_args!("the workbook's XML is malformed: {error}"));
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    loop {
        match reader.read_event().map_err(malformed)? {
            Event::Start(tag) => visit(Step::Open(tag.local_name().as_ref(), Tag(&tag)))?,
            Event::End(tag) => visit(Step::Close(tag.local_name().as_ref()))?,
            Event::Text(text) => visit(Step::Text(&text))?,
            Event::CData(text) => visit(Step::Text(&text))?,
            Event::GeneralRef(name) => match name.resolve_char_ref().map_err(malformed)? {
                Some(character) => visit(Step::Text(character.encode_utf8(&mut [0; 4])))?,
                None => visit(Step::Text(resolve_xml_entity(&name).unwrap_or("\u{fffd}")))?,
            },
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}
