//! The H.264 index is tested in its own crate. This checks what ingest adds.

use reelcache_ingest::SvcIndex;

#[test]
fn frames_carry_over_and_errors_name_the_file() {
    let sets = b"\0\0\x01\x67\x42\0\x0a\xf8\x41\xa2\0\0\x01\x68\xce\x38\x80";
    let stream = [
        &sets[..],
        b"\0\0\x01\x65\x88\x88\0\0\x01\x74\xc0\x01\x07\x88\x88",
    ]
    .concat();
    let frame = &SvcIndex::parse("s.264", &stream).unwrap().frames[0];
    assert_eq!((frame.base_bytes, &frame.cuts[..]), (23, &[9][..]));
    let error = SvcIndex::parse("s.264", sets).unwrap_err().to_string();
    assert!(error.starts_with("s.264, byte 17: "), "{error}");
}
