//! Keeps a command from writing over its own inputs, or writing two outputs to one file.

use std::fs;
use std::path::{Path, PathBuf};

use crate::failure::{Failure, Result};
use crate::output;

/// Call this before anything is written. Each output comes with its flag, and may be absent.
pub fn check<'a>(
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    outputs: impl IntoIterator<Item = (&'a str, Option<&'a Path>)>,
) -> Result {
    let inputs = inputs.into_iter().filter_map(|path| match path.as_ref() {
        // Standard input may be redirected from a file.
        path if path == Path::new("-") => existing(Path::new("/dev/stdin")),
        path => existing(path),
    });
    let mut taken: Vec<_> = inputs.map(|file| (file, None)).collect();
    for (flag, path) in outputs {
        let Some((path, target)) = path.and_then(|path| Some((path, target(path)?))) else {
            continue;
        };
        if let Some((_, writer)) = taken.iter().find(|(other, _)| *other == target) {
            let cause = match writer {
                None => format!("{flag} would overwrite this input"),
                Some(other) => format!("{flag} and {other} each need a file of their own"),
            };
            return Err(Failure::bad_input(cause).about(path.display()));
        }
        taken.push((target, Some(flag)));
    }
    Ok(())
}

/// Equal for all names of one file.
#[derive(PartialEq, Eq, Hash)]
pub enum Identity {
    Stdout,
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

fn target(path: &Path) -> Option<Identity> {
    match path {
        _ if output::is_stdout(path) => Some(Identity::Stdout),
        _ if path.exists() => existing(path),
        _ => {
            // A detour through a folder that is still to be made can end at a file that exists.
            let path = output::resolved(path);
            existing(&path).or(Some(Identity::Path(path)))
        }
    }
}

/// `None` unless it is a regular file: a device or a pipe has nothing to lose.
pub fn existing(path: &Path) -> Option<Identity> {
    fs::metadata(path).ok().filter(fs::Metadata::is_file).map(
        #[cfg(unix)]
        |file| {
            use std::os::unix::fs::MetadataExt;
            Identity::Inode(file.dev(), file.ino())
        },
        #[cfg(not(unix))]
        |_| Identity::Path(output::resolved(path)),
    )
}
