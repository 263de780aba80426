//! Lines that are nested, prefixed, interleaved, damaged or in another format.

use super::*;

fn error(text: &str) -> String {
    read_with(&[text], &LogOptions::default())
        .unwrap_err()
        .to_string()
}

#[test]
fn each_clients_ranges_are_one_request_whatever_comes_between() {
    for prefix in [
        "",
        "Mar  5 00:00:0N edge nginx[81N]: ",
        "<190>1 N edge nginx 81 - - ",
    ] {
        let mut text = String::new();
        for (second, bytes) in (0..).zip([4096, 4096, 501]) {
            for client in [1, 2] {
                text += &prefix.replace('N', &second.to_string());
                text += &line(client, second, "/t/1.ts", 206, bytes);
            }
        }
        let sizes: Vec<_> = read(&text).0.iter().map(|row| row.4).collect();
        assert_eq!(sizes, [8693, 8693], "{prefix}");
    }
}

#[test]
fn nested_json_gives_the_size_of_the_response() {
    let size = |fields: &str, keys: &str| {
        let mut options = LogOptions::default();
        options.keys = keys.parse().unwrap_or_default();
        let text = format!(r#"{{"ts":5,"uri":"/a/1.ts","status":200,{fields}}}"#);
        read_with(&[&text], &options).map(|read| read.0[0].4)
    };
    let rivals = r#""in":{"bytes":4},"out":{"bytes":9}"#;
    for (fields, keys) in [
        (r#""request":{"size":4},"response":{"size":9}"#, ""),
        (r#""request":{"size":4},"size":9"#, ""),
        (
            r#""http":{"request":{"bytes":4},"response":{"body":{"bytes":9}}}"#,
            "",
        ),
        (r#""http.request.bytes":4,"http.response.bytes":9"#, ""),
        (
            r#""upstream":{"response":{"size":4}},"response":{"size":9}"#,
            "",
        ),
        (r#""httpRequest":{"requestSize":4,"responseSize":"9"}"#, ""),
        (r#""size":4,"headers":{"length":9}"#, "bytes=headers.length"),
        (r#""size":9.0"#, ""),
        (rivals, "bytes=out.bytes"),
    ] {
        assert_eq!(size(fields, keys), Ok(9), "{fields}");
    }
    for (fields, cause) in [
        (rivals, r#"line 1: both "in.bytes" and "out.bytes""#),
        (r#""request":{"size":4}"#, "--columns"),
    ] {
        assert!(size(fields, "").unwrap_err().to_string().contains(cause));
    }
}

#[test]
fn a_hole_is_one_malformed_line_and_costs_no_request() {
    let request = line(1, 0, "/t/1.ts", 200, 9);
    let hole = "\0".repeat(1 << 20);
    let text = format!("{hole}{request}{hole}{request}");
    assert!(Log::recognises(&mut Input::from_bytes("a", &*text).unwrap()).unwrap());
    let (rows, summary) = read(&text);
    assert_eq!((rows.len(), reasons(&summary)), (2, vec![("malformed", 2)]));
}

#[test]
fn other_formats_are_read_or_refused_for_what_they_are() {
    let request = line(1, 0, "/t/1.ts", 200, 9);
    assert_eq!(
        read(&request.replace("] ", "] \"cdn.example\" ")).0,
        read(&request).0
    );
    for after_status in ["- 9 9 70", "- 0 9 5", "DC 0 9 5"] {
        let text = request.replace(" 200 9", &format!(" 200 {after_status}"));
        assert!(Log::recognises(&mut Input::from_bytes("a", &*text).unwrap()).unwrap());
        let text = text.repeat(2) + &line(1, 0, "/t/1.ts", 404, 9);
        assert!(
            error(&text).contains("a.log, line 1: its requests are not in the combined format")
        );
    }
    assert!(error("[\n{}\n]").contains("JSON array"));
    assert!(error("id,duration,views\na,1,2\n").contains("must be the only file"));
    assert!(!error(&line(1, 0, "/t/1.ts", 404, 9)).contains("--url-pattern"));
}

#[test]
fn a_whole_date_outranks_a_time_that_is_a_duration() {
    let line = |time_s: f64, second: u32, segment: u32| {
        let rest = format!(r#""uri":"/a/{segment}.ts","status":200,"bytes":9"#);
        format!(r#"{{"time":{time_s},"date":"2026-09-21T14:13:{second}Z",{rest}}}"#) + "\n"
    };
    let text = line(0.9, 20, 1) + &line(0.1, 26, 2);
    let rows = read_with(&[&text], &LogOptions::default()).unwrap().0;
    assert_eq!(rows[1].0 - rows[0].0, 6.0);
}
