//! Shell completions and man pages, made from the arguments' own descriptions.

use std::io::Write;
use std::path::Path;

use clap_complete::Shell;

use crate::failure::{Failure, Result};
use crate::output;

pub fn print_completions(mut command: clap::Command, shell: Shell) -> Result {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "reelcache", &mut script);
    output::print(|out| out.write_all(&script))
}

pub fn write_man_pages(command: clap::Command, folder: &Path) -> Result {
    std::fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(command, folder))
        .map_err(|error| Failure::bad_input(error).about(folder.display()))
}
