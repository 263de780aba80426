//! Builds and runs every C and C++ program under tests/ against the shared library.

use std::path::{Path, PathBuf};
use std::process::Command;

fn succeeds(command: &mut Command) {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(
        output.status.success(),
        "{command:?}: {}\n{out}{err}",
        output.status
    );
    assert!(
        err.is_empty(),
        "{command:?} printed to standard error:\n{err}"
    );
}

fn run_all(folder: &str, extension: &str, compiler: (&str, &str), flags: &[&str]) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    // Cargo leaves the library that it built for this test beside the test's executable.
    let libraries = std::env::current_exe()
        .unwrap()
        .parent()
        .unwrap()
        .to_owned();
    let entries = std::fs::read_dir(root.join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let sources: Vec<PathBuf> = entries
        .filter(|path| path.extension().is_some_and(|e| e == extension))
        .collect();
    assert!(!sources.is_empty(), "no programs in {folder}");
    for source in sources {
        let name = format!(
            "{}{}",
            source.file_name().unwrap().display(),
            flags.concat()
        );
        let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        let mut build = Command::new(std::env::var(compiler.0).unwrap_or(compiler.1.into()));
        build
            .args(flags)
            .args(["-Wall", "-Wextra", "-pedantic", "-Werror", "-pthread"]);
        build
            .arg("-I")
            .arg(root.join("include"))
            .arg(&source)
            .arg("-o")
            .arg(&program);
        succeeds(build.arg("-L").arg(&libraries).args(["-lreelcache", "-lm"]));
        succeeds(
            Command::new(&program)
                .current_dir(&root)
                .env("LD_LIBRARY_PATH", &libraries),
        );
    }
}

#[test]
fn c_tests_pass() {
    run_all("tests/c", "c", ("CC", "cc"), &["-std=c99"]);
}

#[test]
fn cpp_tests_pass_with_exceptions_and_without() {
    for exceptions in ["-fexceptions", "-fno-exceptions"] {
        run_all(
            "tests/cpp",
            "cpp",
            ("CXX", "c++"),
            &["-std=c++17", exceptions],
        );
    }
}

#[test]
fn the_examples_run_and_open_the_embedding_guide() {
    run_all("examples", "c", ("CC", "cc"), &["-std=c99"]);
    run_all("examples", "cpp", ("CXX", "c++"), &["-std=c++17"]);
    let read = |path: &str| {
        std::fs::read_to_string(format!("{}/../{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
    };
    for example in ["examples/embed.c", "examples/embed.cpp"] {
        assert!(
            read("docs/embedding.md").contains(&read(example)),
            "the guide differs from {example}"
        );
    }
}
