//! The committed header is what cbindgen makes of the source.

use std::path::Path;

#[test]
fn the_header_is_current() {
    let capi = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(capi.join("cbindgen.toml")).unwrap();
    let bindings = cbindgen::Builder::new()
        .with_config(config)
        .with_src(capi.join("src/lib.rs"))
        .generate();
    let mut generated = Vec::new();
    bindings.unwrap().write(&mut generated);

    let header = capi.join("../include/reelcache.h");
    if std::env::var_os("REELCACHE_WRITE_HEADER").is_some() {
        std::fs::write(&header, &generated).unwrap();
    }
    let committed = std::fs::read(&header).unwrap();
    assert!(
        committed == generated,
        "include/reelcache.h is out of date: run `make header`"
    );
}
