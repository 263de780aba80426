//! The `reelcache` command.
#![forbid(unsafe_code)]

fn main() {}
