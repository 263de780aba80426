//! .xlsx workbooks. A changed archive would fail its checksums, so the input is the workbook's
//! parts, with a form feed between them, and is packed here.
#![no_main]

use std::io::{Cursor, Write};

use reelcache_ingest::{Catalogue, Input, SheetOptions, Viewings};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

const PARTS: [&str; 6] = [
    "_rels/.rels",
    "xl/_rels/workbook.xml.rels",
    "xl/workbook.xml",
    "xl/styles.xml",
    "xl/strings.xml",
    "xl/sheet.xml",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (path, part) in PARTS.into_iter().zip(bytes.split(|&byte| byte == 0x0c)) {
        zip.start_file(path, stored).unwrap();
        zip.write_all(part).unwrap();
    }
    let mut packed = zip.finish().unwrap().into_inner();
    // Now and then the archive itself is damaged.
    if let [.., high, low, byte @ 0x80..=0xff] = *bytes {
        let at = usize::from(u16::from_be_bytes([high, low])) % packed.len();
        packed[at] ^= byte;
    }
    let (input, options) = (
        || Input::from_bytes("fuzz", &*packed),
        SheetOptions::default(),
    );
    if let Ok(catalogue) = input().and_then(|input| Catalogue::read(input, &options)) {
        let mut titles = catalogue.titles.iter();
        assert!(titles.all(|title| title.duration_s.is_finite() && title.duration_s > 0.0));
    }
    let _ = input().and_then(|input| Viewings::read(input, &options, None));
});
