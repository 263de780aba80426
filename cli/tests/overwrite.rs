//! No command writes over its own input, or two outputs to one file.
#![cfg(unix)]

mod support;

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Command;

use support::run_in;

const CATALOGUE: &str = "id,duration,views\na,60,1\n";

fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let at = |name| folder.path().join(name);
    fs::create_dir(at("parts")).unwrap();
    fs::write(at("in"), CATALOGUE).unwrap();
    fs::hard_link(at("in"), at("parts/cached.bin")).unwrap();
    symlink("in", at("link")).unwrap();
    symlink("new", at("dangling")).unwrap();
    symlink(".", at("here")).unwrap();
    folder
}

#[test]
fn an_input_is_kept_under_any_of_its_names() {
    let folder = folder();
    for command in [
        "plan in --cache 1GB --out",
        "plan in --cache 1GB --report",
        "plan --retention in --out",
        "plan --ladder in --out",
        "stage in --bandwidth 1M --buffer 1MB --out",
        "simulate in --cache 1GB --report",
        "simulate --ladder in --report",
        "export in --url-pattern /{title}/{segment} --segment 4 --warm",
        "filter in --out",
        "filter --join parts --out",
    ] {
        for name in ["in", "here/in", "link", "parts/cached.bin", "no/../in"] {
            run_in(folder.path(), &format!("{command} {name}"), b"")
                .fails(2, "would overwrite this input");
        }
    }
    run_in(
        folder.path(),
        "filter in --cached-rate base --split parts",
        b"",
    )
    .fails(2, "--split would overwrite");
    let input = folder.path().join("in");
    let redirected = Command::new(env!("CARGO_BIN_EXE_reelcache"))
        .args(["plan", "-", "--cache", "1GB", "--out"])
        .arg(&input)
        .stdin(fs::File::open(&input).unwrap())
        .output();
    assert_eq!(redirected.unwrap().status.code(), Some(2));
    assert_eq!(fs::read_to_string(input).unwrap(), CATALOGUE);
}

#[test]
fn two_outputs_cannot_share_a_file() {
    let folder = folder();
    let run = |command: &str| run_in(folder.path(), command, b"");
    for command in [
        "plan in --cache 1GB --out new --report ./new",
        "plan in --cache 1GB --out here/new --report dangling",
        "plan in --cache 1GB --out - --report -",
        "filter in --cached-rate base --split new --out new/../new/pieces.json",
    ] {
        run(command).fails(2, "a file of their own");
    }
    assert!(!folder.path().join("new").exists());
    run("plan in --cache 1GB --out /dev/null --report /dev/null").text();
}
