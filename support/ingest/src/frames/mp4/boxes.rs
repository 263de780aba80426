//! Walks MP4 boxes. Only the tables that are needed get decoded, so any codec will do.

use mp4_atom::Atom;

use crate::error::{Error, Result};

/// A box header.
pub(super) struct Header {
    pub kind: [u8; 4],
    pub header_bytes: u64,
    pub total_bytes: u64,
}

impl Header {
    /// Reads the header at the start of `bytes`. Its parent has `room` bytes left from `offset`.
    pub fn parse(bytes: &[u8], offset: u64, room: u64) -> Result<Self> {
        let failed = |cause: String| Error::new(cause).at_byte(offset);
        let cut_off = || failed("a box header is cut off".into());
        let (size, rest) = bytes.split_first_chunk().ok_or_else(cut_off)?;
        let (&kind, rest) = rest.split_first_chunk::<4>().ok_or_else(cut_off)?;
        let (header_bytes, total_bytes) = match u32::from_be_bytes(*size) {
            0 => (8, room),
            1 => (
                16,
                u64::from_be_bytes(*rest.first_chunk().ok_or_else(cut_off)?),
            ),
            size => (8, size.into()),
        };
        if !(header_bytes..=room).contains(&total_bytes) {
            return Err(failed(format!(
                "the {} box is cut off or damaged: it claims {total_bytes} bytes, \
                 and {room} are left",
                kind.escape_ascii()
            )));
        }
        Ok(Self {
            kind,
            header_bytes,
            total_bytes,
        })
    }
}

/// A box in memory.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub kind: [u8; 4],
    /// Where its header starts in the file.
    pub offset: u64,
    body_offset: u64,
    pub body: &'a [u8],
}

impl<'a> Node<'a> {
    pub fn new(header: &Header, offset: u64, body: &'a [u8]) -> Self {
        Self {
            kind: header.kind,
            offset,
            body_offset: offset + header.header_bytes,
            body,
        }
    }

    pub fn children(&self, kind: &[u8; 4]) -> Result<Vec<Self>> {
        let mut found = Vec::new();
        let (mut rest, mut offset) = (self.body, self.body_offset);
        // QuickTime ends some lists with four zero bytes.
        while rest.len() >= 8 {
            let header = Header::parse(rest, offset, rest.len() as u64)?;
            let (whole, after) = rest.split_at(header.total_bytes as usize);
            if header.kind == *kind {
                found.push(Self::new(
                    &header,
                    offset,
                    &whole[header.header_bytes as usize..],
                ));
            }
            (rest, offset) = (after, offset + header.total_bytes);
        }
        Ok(found)
    }

    pub fn optional(&self, kind: &[u8; 4]) -> Result<Option<Self>> {
        Ok(self.children(kind)?.first().copied())
    }

    pub fn child(&self, kind: &[u8; 4]) -> Result<Self> {
        self.optional(kind)?
            .ok_or_else(|| self.error(&format!("has no {} box", kind.escape_ascii())))
    }

    pub fn decode<T: Atom>(&self) -> Result<T> {
        T::decode_body(&mut &*self.body)
            .map_err(|error| self.error(&format!("is damaged: {error}")))
    }

    pub fn error(&self, cause: &str) -> Error {
        Error::new(format_args!("the {} box {cause}", self.kind.escape_ascii()))
            .at_byte(self.offset)
    }
}
