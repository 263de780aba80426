//! The envelope around every policy's saved state.
//!
//! | Bytes | Content, little-endian |
//! |---|---|
//! | 8 | `REELSNAP` |
//! | 2 | Version of this envelope, 1 |
//! | 8 | Length of the whole snapshot |
//! | 1 + n | Length of the policy's name, and the name |
//! | 2 | Version of the policy's state, from 1 |
//! | any | The state, as a sequence of [`Field`]s |
//! | 4 | CRC-32 of all the bytes before it |
//!
//! Every later envelope keeps the first three rows and the last, so that damage is never mistaken
//! for a newer format.

mod field;

pub use field::Field;

const MAGIC: &[u8; 8] = b"REELSNAP";
const ENVELOPE_VERSION: u16 = 1;
const LENGTH_OFFSET: usize = MAGIC.len() + size_of::<u16>();
const NAME_OFFSET: usize = LENGTH_OFFSET + size_of::<u64>();
const CHECKSUM_BYTES: usize = size_of::<u32>();

/// Why a snapshot was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SnapshotError {
    /// The bytes are something else.
    #[error("not a cache snapshot: it does not start with REELSNAP")]
    NotASnapshot,
    /// The snapshot was cut off, or something follows it.
    #[error("the snapshot has {found} bytes where {expected} were expected")]
    WrongLength {
        /// The length given.
        found: u64,
        /// The length that the header states, or the least that holds a header.
        expected: u64,
    },
    /// The bytes have changed since they were saved.
    #[error("the snapshot is damaged: its checksum does not match")]
    Damaged,
    /// A later release wrote the snapshot.
    #[error("the snapshot has format version {found}, and this release reads up to {supported}")]
    Newer {
        /// The snapshot's version.
        found: u16,
        /// The latest version that this release reads.
        supported: u16,
    },
    /// Another policy wrote the snapshot.
    #[error("the snapshot is of another policy, {found:?}")]
    WrongPolicy {
        /// That policy's name.
        found: String,
    },
    /// The checksum matches, but no cache can be in this state.
    #[error("the snapshot is invalid at byte {offset}: {reason}")]
    Invalid {
        /// How far the reader had come.
        offset: usize,
        /// What is wrong.
        reason: &'static str,
    },
}

/// The name of the policy that wrote an intact snapshot.
///
/// # Errors
/// If the bytes are not a snapshot, are damaged, or have a later envelope.
pub fn policy_name(snapshot: &[u8]) -> Result<&str, SnapshotError> {
    Reader::open_envelope(snapshot).map(|(name, _)| name)
}

/// Builds a snapshot.
#[derive(Debug)]
pub struct Writer {
    bytes: Vec<u8>,
}

impl Writer {
    /// Starts a snapshot of `version` of the state of `policy`, a name of under 256 bytes.
    pub fn new(policy: &'static str, version: u16) -> Self {
        let mut out = Self {
            bytes: MAGIC.to_vec(),
        };
        out.put(&ENVELOPE_VERSION)
            .put(&0u64)
            .put(&(policy.len() as u8));
        out.bytes.extend_from_slice(policy.as_bytes());
        out.put(&version);
        out
    }

    /// Appends a field.
    pub fn put<T: Field>(&mut self, field: &T) -> &mut Self {
        field.write(self);
        self
    }

    /// Appends the number of items that follow.
    pub fn put_len(&mut self, len: usize) -> &mut Self {
        self.put(&(len as u64))
    }

    /// Appends bytes, after their number.
    pub fn put_bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.put_len(bytes.len()).bytes.extend_from_slice(bytes);
        self
    }

    /// Seals the snapshot with its length and checksum.
    pub fn finish(mut self) -> Vec<u8> {
        let length = (self.bytes.len() + CHECKSUM_BYTES) as u64;
        self.bytes[LENGTH_OFFSET..NAME_OFFSET].copy_from_slice(&length.to_le_bytes());
        self.put(&crc32fast::hash(&self.bytes));
        self.bytes
    }
}

/// Reads a snapshot's fields. It never reads past the end, nor trusts a length.
#[derive(Debug)]
pub struct Reader<'a> {
    bytes: &'a [u8],
    offset: usize,
    version: u16,
}

impl<'a> Reader<'a> {
    /// Opens an intact snapshot of `policy` whose state has a version up to `supported`.
    ///
    /// # Errors
    /// If it is damaged, of another policy, or of a later version.
    pub fn open(snapshot: &'a [u8], policy: &str, supported: u16) -> Result<Self, SnapshotError> {
        let (name, reader) = Self::open_envelope(snapshot)?;
        if name != policy {
            return Err(SnapshotError::WrongPolicy {
                found: name.to_owned(),
            });
        }
        reader.check_version(reader.version, supported)?;
        Ok(reader)
    }

    fn open_envelope(snapshot: &'a [u8]) -> Result<(&'a str, Self), SnapshotError> {
        if !snapshot.starts_with(MAGIC) {
            return Err(SnapshotError::NotASnapshot);
        }
        let found = snapshot.len() as u64;
        let shortest = NAME_OFFSET + CHECKSUM_BYTES;
        let Some((bytes, checksum)) = snapshot
            .split_last_chunk()
            .filter(|_| snapshot.len() >= shortest)
        else {
            return Err(SnapshotError::WrongLength {
                found,
                expected: shortest as u64,
            });
        };
        let mut reader = Self {
            bytes,
            offset: MAGIC.len(),
            version: 0,
        };
        let envelope_version = reader.get()?;
        let expected = reader.get()?;
        if found != expected {
            return Err(SnapshotError::WrongLength { found, expected });
        }
        if crc32fast::hash(bytes) != u32::from_le_bytes(*checksum) {
            return Err(SnapshotError::Damaged);
        }
        reader.check_version(envelope_version, ENVELOPE_VERSION)?;
        let name_bytes = reader.get::<u8>()?;
        let name = str::from_utf8(reader.take(name_bytes.into())?)
            .map_err(|_| reader.invalid("the policy's name is not text"))?;
        reader.version = reader.get()?;
        Ok((name, reader))
    }

    fn check_version(&self, found: u16, supported: u16) -> Result<(), SnapshotError> {
        if found > supported {
            return Err(SnapshotError::Newer { found, supported });
        }
        self.require(found > 0, "the format version is 0")
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8], SnapshotError> {
        let taken = self.bytes[self.offset..].get(..count);
        let taken = taken.ok_or_else(|| self.invalid("the state ends early"))?;
        self.offset += count;
        Ok(taken)
    }

    /// The version of the policy's state.
    pub fn version(&self) -> u16 {
        self.version
    }

    /// Reads a field.
    ///
    /// # Errors
    /// If the state ends early, or the field refuses its value.
    pub fn get<T: Field>(&mut self) -> Result<T, SnapshotError> {
        T::read(self)
    }

    /// Reads a number of items, which cannot exceed the bytes that are left.
    ///
    /// # Errors
    /// If it does, or the state ends early.
    pub fn get_len(&mut self) -> Result<usize, SnapshotError> {
        let len = self.get::<u64>()?;
        let left = (self.bytes.len() - self.offset) as u64;
        self.require(len <= left, "a list is longer than the snapshot")?;
        Ok(len as usize)
    }

    /// Reads what [`Writer::put_bytes`] wrote.
    ///
    /// # Errors
    /// If the state ends early.
    pub fn get_bytes(&mut self) -> Result<&'a [u8], SnapshotError> {
        self.get_len().and_then(|count| self.take(count))
    }

    /// The error for a state that cannot be, at the current offset.
    pub fn invalid(&self, reason: &'static str) -> SnapshotError {
        SnapshotError::Invalid {
            offset: self.offset,
            reason,
        }
    }

    /// Fails with `reason` unless `holds`.
    ///
    /// # Errors
    /// [`SnapshotError::Invalid`], at the current offset.
    pub fn require(&self, holds: bool, reason: &'static str) -> Result<(), SnapshotError> {
        if holds {
            Ok(())
        } else {
            Err(self.invalid(reason))
        }
    }

    /// Checks that the whole state was read.
    ///
    /// # Errors
    /// If bytes are left.
    pub fn finish(self) -> Result<(), SnapshotError> {
        self.require(self.offset == self.bytes.len(), "bytes follow the state")
    }
}
