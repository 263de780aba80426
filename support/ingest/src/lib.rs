#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod catalogue;
mod error;
mod expansion;
mod frames;
mod input;
mod ladder;
mod lines;
mod log;
mod pattern;
pub mod quantity;
mod retention;
mod sheet;
mod svc;
mod timestamp;
mod titles;
mod trace;
mod viewings;
mod xlsx;

pub use catalogue::{Catalogue, Demand, Title};
pub use error::{Error, Result};
pub use frames::{FrameOptions, FrameTrace, SizeUnit};
pub use input::{Encoding, Input, Progress};
pub use ladder::Ladder;
pub use log::{
    Audience, CacheToday, Doubt, LeftOut, Log, LogFormat, LogOptions, LogSummary, SegmentPace,
    WatchedRendition, WatchedTitle,
};
pub use pattern::{UrlParts, UrlPattern};
pub use retention::{Retention, Section};
pub use sheet::{ColumnNames, DecimalMark, SheetOptions};
pub use svc::{SvcFrame, SvcIndex};
pub use titles::TitleNames;
pub use trace::{Request, TraceReader};
pub use viewings::{Viewing, Viewings};
