//! Builds and runs every C and C++ program under tests/ against the shared library.

mod compiler;

use compiler::{build, command, output_of, root};

fn run_all(folder: &str, extension: &str, flags: &[&str]) {
    let sources: Vec<_> = std::fs::read_dir(root().join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|e| e == extension))
        .collect();
    assert!(!sources.is_empty(), "no programs in {folder}");
    for source in sources {
        output_of(&mut command(&build(&source, flags)));
    }
}

#[test]
fn c_tests_pass() {
    run_all("tests/c", "c", &[]);
}

#[test]
fn cpp_tests_pass_with_exceptions_and_without() {
    for exceptions in ["-fexceptions", "-fno-exceptions"] {
        run_all("tests/cpp", "cpp", &[exceptions]);
    }
}

#[test]
fn the_examples_run_and_open_the_embedding_guide() {
    run_all("examples", "c", &[]);
    run_all("examples", "cpp", &[]);
    let read = |path: &str| std::fs::read_to_string(root().join(path)).unwrap();
    for example in ["examples/embed.c", "examples/embed.cpp"] {
        assert!(
            read("docs/embedding.md").contains(&read(example)),
            "the guide differs from {example}"
        );
    }
}
