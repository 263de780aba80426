//! Writes a million requests of a synthetic audience as CSV, for `reelcache simulate -`.

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

#[path = "../tests/common/mod.rs"]
mod common;

fn write(requests: common::Requests) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    writeln!(out, "time,title,rendition,segment,bytes")?;
    for request in requests.take(1_000_000) {
        let key = request.key;
        write!(out, "{:.3},{},", request.time_s, key.title)?;
        writeln!(
            out,
            "{},{},{}",
            key.rendition, key.segment, request.size_bytes
        )?;
    }
    out.flush()
}

fn main() -> ExitCode {
    let Some(requests) = std::env::args()
        .nth(1)
        .and_then(|name| common::audience(&name))
    else {
        eprintln!("usage: audience {}", common::AUDIENCES.join("|"));
        return ExitCode::from(2);
    };
    match write(requests) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            eprintln!("audience: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
