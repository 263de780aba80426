//! The committed header is what cbindgen makes of the source, laid out by `topics.txt`.

use std::fs;
use std::path::Path;

/// The text of a source file, or of all the files below a folder.
fn source_text(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|e| source_text(&e.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path).unwrap_or_else(|e| panic!("{}: {e}", path.display())),
    }
}

/// The name that a C declaration declares.
fn name_of(declaration: &str) -> &str {
    let code = declaration
        .split_once("\n */\n")
        .map_or(declaration, |parts| parts.1);
    let mut words = code.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let is_ours = |word: &&str| word.to_lowercase().starts_with("reel_");
    if code.starts_with("#define") {
        words.find(is_ours)
    } else if code.starts_with("typedef") {
        words.rfind(is_ours)
    } else {
        code.split('(')
            .next()
            .unwrap()
            .rsplit([' ', '*', '\n'])
            .next()
    }
    .unwrap_or_else(|| panic!("no name in {declaration}"))
}

fn defines(source: &str, name: &str) -> bool {
    [
        "const {}:",
        "fn {}(",
        "struct {} ",
        "struct {}(",
        "struct {};",
        "type {} ",
    ]
    .iter()
    .any(|form| source.contains(&form.replace("{}", name)))
}

fn generate(capi: &Path) -> String {
    let config = cbindgen::Config::from_file(capi.join("cbindgen.toml")).unwrap();
    let bindings = cbindgen::Builder::new()
        .with_config(config)
        .with_src(capi.join("src/lib.rs"))
        .generate();
    let mut flat = Vec::new();
    bindings.unwrap().write(&mut flat);
    let flat = String::from_utf8(flat).unwrap();
    let mut declarations: Vec<&str> = flat.trim().split("\n\n").collect();

    let mut header = String::new();
    for line in fs::read_to_string(capi.join("topics.txt")).unwrap().lines() {
        let Some(paths) = line.strip_prefix("@declare ") else {
            header += &format!("{line}\n");
            continue;
        };
        let paths = paths.split(' ').map(|path| capi.join("src").join(path));
        let source: String = paths.map(|path| source_text(&path)).collect();
        let topic = declarations.extract_if(.., |each| defines(&source, name_of(each)));
        header += &format!("{}\n", topic.collect::<Vec<_>>().join("\n\n"));
    }
    assert!(
        declarations.is_empty(),
        "topics.txt has no place for {declarations:#?}"
    );
    header
}

#[test]
fn the_header_is_current() {
    let capi = Path::new(env!("CARGO_MANIFEST_DIR"));
    let generated = generate(capi);
    let header = capi.join("../include/reelcache.h");
    if std::env::var_os("REELCACHE_WRITE_HEADER").is_some() {
        fs::write(&header, &generated).unwrap();
    }
    assert!(
        fs::read_to_string(&header).unwrap() == generated,
        "include/reelcache.h is out of date: run `make header`"
    );
}

#[test]
fn the_cpp_header_wraps_every_c_function() {
    let include = Path::new(env!("CARGO_MANIFEST_DIR")).join("../include");
    let cpp = source_text(&include.join("reelcache.hpp"));
    let code = cpp.lines().map(|line| line.split("//").next().unwrap());
    let used: Vec<&str> = code
        .flat_map(|line| line.split(|c: char| !c.is_ascii_alphanumeric() && c != '_'))
        .collect();
    let c = source_text(&include.join("reelcache.h"));
    let is_function = |line: &&str| line.starts_with(char::is_lowercase) && line.contains('(');
    let functions: Vec<&str> = c.lines().filter(is_function).map(name_of).collect();
    assert!(functions.contains(&"reel_cache_request"));
    let missing: Vec<_> = functions
        .iter()
        .filter(|name| !used.contains(name))
        .collect();
    assert!(missing.is_empty(), "reelcache.hpp lacks {missing:?}");
}
