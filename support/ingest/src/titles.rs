//! Gives titles the numbers that the caches use as keys.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashMap;

use crate::lines::digits;

/// Titles that are text are numbered from here, in the order first seen.
const FIRST_TEXT_ID: u64 = 1 << 63;

/// The names behind [`Request::title`](crate::Request::title).
///
/// A title that is a plain number below 2⁶³ is its own id, and takes no memory.
#[derive(Clone, Debug, Default)]
pub struct TitleNames {
    ids: HashMap<Arc<[u8]>, u64>,
    names: Vec<Arc<[u8]>>,
}

impl TitleNames {
    #[inline]
    pub(crate) fn id(&mut self, name: &[u8]) -> u64 {
        // "007" and "7" are different titles.
        let padded = name.len() > 1 && name[0] == b'0';
        if let Some(number) = digits(name).filter(|&number| number < FIRST_TEXT_ID && !padded) {
            return number;
        }
        if let Some(&id) = self.ids.get(name) {
            return id;
        }
        let id = FIRST_TEXT_ID + self.names.len() as u64;
        let name: Arc<[u8]> = name.into();
        self.ids.insert(name.clone(), id);
        self.names.push(name);
        id
    }

    /// The title as the file wrote it.
    pub fn name(&self, id: u64) -> Cow<'_, str> {
        let index = id.checked_sub(FIRST_TEXT_ID);
        match index.and_then(|index| self.names.get(index as usize)) {
            Some(name) => String::from_utf8_lossy(name),
            None => id.to_string().into(),
        }
    }
}
