//! Standard output and output files.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path, PathBuf};

use crate::failure::{Failure, Result};
use crate::table::write_notes;

type Sink<'a> = BufWriter<&'a mut dyn Write>;

/// Writes to standard output. A reader that has gone away is no error.
pub fn print(write: impl FnOnce(&mut Sink) -> io::Result<()>) -> Result {
    settle("standard output", buffered(&mut io::stdout().lock(), write))
}

/// For when standard output holds a file: the notes go to standard error.
pub fn print_notes_aside(notes: &[String]) {
    // The file is written, so a closed standard error is no failure.
    let _ = write_notes(&mut io::stderr().lock(), notes);
}

/// Replaces the file at `path` whole or not at all. `-` is standard output.
pub fn save(path: &Path, write: impl FnOnce(&mut Sink) -> io::Result<()>) -> Result {
    if is_stdout(path) {
        return print(write);
    }
    settle(path.display(), replace(path, write))
}

/// Whether saving to `path` takes standard output, so that nothing else may be printed there.
pub fn is_stdout(path: &Path) -> bool {
    path == Path::new("-")
}

/// Where `path` leads after every link, even if no file or folder is there yet.
pub fn resolved(path: &Path) -> PathBuf {
    const MAX_LINKS: u32 = 40;
    fn follow(mut at: PathBuf, path: &Path, links: &mut u32) -> PathBuf {
        for part in path.components() {
            match (part, fs::read_link(at.join(part))) {
                (Component::CurDir, _) => {}
                (Component::ParentDir, _) => _ = at.pop(),
                (_, Ok(link)) if *links < MAX_LINKS => {
                    *links += 1;
                    at = follow(at, &link, links);
                }
                _ => at.push(part),
            }
        }
        at
    }
    match std::path::absolute(path) {
        Ok(path) => follow(PathBuf::new(), &path, &mut 0),
        Err(_) => path.to_owned(),
    }
}

fn replace(path: &Path, write: impl FnOnce(&mut Sink) -> io::Result<()>) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing
        .as_ref()
        .is_some_and(|metadata| !metadata.is_file())
    {
        // A device or a pipe must be written to, not replaced.
        return buffered(&mut File::create(path)?, write);
    }
    let target = resolved(path);
    let folder = target
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    // Created as any other file, so that the umask applies and a server can read it.
    let create = |path: &Path| File::create_new(path);
    let mut file = tempfile::Builder::new().make_in(folder.unwrap_or(Path::new(".")), create)?;
    if let Some(metadata) = existing {
        file.as_file().set_permissions(metadata.permissions())?;
    }
    buffered(file.as_file_mut(), write)?;
    file.as_file().sync_all()?;
    file.persist(target)?;
    Ok(())
}

fn buffered(to: &mut dyn Write, write: impl FnOnce(&mut Sink) -> io::Result<()>) -> io::Result<()> {
    let mut sink = BufWriter::with_capacity(1 << 16, to);
    write(&mut sink)?;
    sink.flush()
}

fn settle(name: impl std::fmt::Display, outcome: io::Result<()>) -> Result {
    match outcome {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::bad_input(
            format_args!("cannot write {name}: {error}"),
        )),
        _ => Ok(()),
    }
}
