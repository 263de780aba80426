//! General-purpose policies, which see only an object's name and size.

pub(crate) mod belady;
mod lru;
mod queue;
mod s3fifo;

pub use belady::Belady;
pub use lru::Lru;
pub use s3fifo::S3Fifo;
