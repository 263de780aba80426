//! Builds C and C++ programs against the shared library, and runs them.

use std::path::{Path, PathBuf};
use std::process::Command;

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// Cargo leaves the library that it built beside this executable.
fn libraries() -> PathBuf {
    let executable = std::env::current_exe().unwrap();
    executable.parent().unwrap().to_owned()
}

/// What a command prints. It must succeed, with nothing on standard error.
pub fn output_of(command: &mut Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(
        output.status.success() && err.is_empty(),
        "{command:?}: {}\n{out}{err}",
        output.status
    );
    out.into_owned()
}

/// Compiles a `.c` or `.cpp` file, and returns the program's path.
pub fn build(source: &Path, flags: &[&str]) -> PathBuf {
    let (variable, compiler, standard) = match source.extension() {
        Some(extension) if extension == "c" => ("CC", "cc", "-std=c99"),
        _ => ("CXX", "c++", "-std=c++17"),
    };
    let name = source.file_name().unwrap().display().to_string() + &flags.concat();
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    output_of(
        Command::new(std::env::var(variable).unwrap_or(compiler.into()))
            .args([
                standard,
                "-Wall",
                "-Wextra",
                "-pedantic",
                "-Werror",
                "-pthread",
            ])
            .args(flags)
            .arg("-I")
            .arg(root().join("include"))
            .arg(source)
            .arg("-o")
            .arg(&program)
            .arg("-L")
            .arg(libraries())
            .args(["-lreelcache", "-lm"]),
    );
    program
}

pub fn command(program: &Path) -> Command {
    let mut command = Command::new(program);
    command
        .current_dir(root())
        .env("LD_LIBRARY_PATH", libraries());
    command
}
