//! The formats of real servers, with no flag or with nginx's `log_format`.

use reelcache_ingest::LogFormat;

use super::service::{COMBINED, Fetch, Service, log};
use super::*;

pub const KNOWN: &str = r#"
    $msec     42 $remote_addr TCP_$upstream_cache_status/$status $bytes_sent GET http://cdn.example$uri - HIER_DIRECT/192.0.2.250 video/mp2t
    $msec 7 $remote_addr TCP_MEM_$upstream_cache_status/$status $bytes_sent GET http://cdn.example$uri - DIRECT/origin video/mp2t
    Mar  5 $clock edge haproxy[811]: $remote_addr:$port [05/Mar/2026:$clock.690] fe~ be/s1 0/0/1/9/31 $status $bytes_sent - - ---- 4/4/1/1/0 0/0 {cdn.example|a b} "$request"
    $remote_addr:$port [05/Mar/2026:$clock.690] fe be/<CACHE> 0/0/-1/-1/0 $status $bytes_sent - - LR-- 4/4/1/1/0 0/0 "$request"
    0a1b media [$time_local] $remote_addr - 5F3A REST.GET.OBJECT key "$request" $status - $bytes_sent 99999999 31 12 "-" "Player/1" -
    $upstream_cache_status|$status|$msec|$bytes_sent|100200|$remote_addr|-|https://cdn.example$uri|DE|Player/1|19f6|DE
    [$time_local] $upstream_cache_status 200 $status - GET https cdn.example "$uri" [Client $remote_addr] [Length $bytes_sent] [Gzip -] [Sent-to origin] "Player/1" "-"
    [$time_iso8601] "$request" $status - 0 $bytes_sent 9 8 "$remote_addr" "Player/1" "id" "cdn.example" "192.0.2.250:80"
    [$time_iso8601] "$request" $status - via_upstream - "-" 0 $bytes_sent 9 8 "$remote_addr" "Player/1"
    https $time_iso8601 app/edge/50dc $remote_addr:$port 10.0.0.1:80 0.000 0.001 0.000 $status 200 34 $bytes_sent "GET https://cdn.example:443$uri HTTP/1.1" "Player/1"
    1 123456 1239f220 $msec $bytes_sent $remote_addr $status HTTP/1.1 cdn.example GET $uri 443
    cdn.example:443 $remote_addr - - [$time_local] "$request" $status $bytes_sent "-" "Player/1" rt=0.1 cs=$upstream_cache_status
    {"reqTimeSec":"$msec","bytes":"$bytes_sent","cliIP":"$remote_addr","statusCode":"$status","reqMethod":"GET","reqPath":"$uri","totalBytes":"7","queryStr":"-"}
    {"@timestamp":"$time_iso8601","destination":{"ip":"198.51.100.1"},"source":{"ip":"$remote_addr"},"log":{"file":{"path":"/a"}},"http":{"response":{"status_code":$status,"body":{"bytes":$bytes_sent}}},"url":{"path":"$uri"}}
    {"ts":"2026/03/05 $clock","request":{"client_ip":"$remote_addr","uri":"$uri"},"size":9,"status":$status,"resp_headers":{"Content-Length":["$bytes_sent"],"X-Cache":["$upstream_cache_status"]}}"#;

fn fetches() -> Vec<Fetch> {
    Service::on_demand(1).play("/vod/<title>/<height>p/seg<n>.ts", "")
}

fn with_format(format: &str) -> LogOptions {
    let mut options = LogOptions::default();
    options.format = Some(format.parse().unwrap());
    options
}

fn is_recognised(text: &str) -> bool {
    Log::recognises(&mut Input::from_bytes("a", text).unwrap()).unwrap()
}

#[test]
fn known_formats_need_no_flag_and_give_todays_hits() {
    let fetches = fetches();
    let wanted = read(&log(&fetches, COMBINED, 200)).0;
    let hit_bytes: u64 = fetches
        .iter()
        .filter(|fetch| fetch.client >= 9)
        .map(|fetch| fetch.bytes)
        .sum();
    for format in KNOWN.trim().lines().map(str::trim) {
        let text = log(&fetches, format, 200);
        let (rows, summary) = read(&text);
        assert!(is_recognised(&text) && rows == wanted, "{format}");
        assert_eq!(summary.segment_s, Some(6.0), "{format}");
        let today = summary.today.map(|today| (today.requests, today.hits));
        assert_eq!(
            today,
            format.contains("cache_status").then_some((312, 78)),
            "{format}"
        );
        if let Some(today) = summary.today.filter(|_| !format.contains("Content-Length")) {
            assert_eq!(today.hit_bytes, hit_bytes);
        }
    }
}

#[test]
fn any_other_is_read_with_its_log_format_and_refused_without() {
    let fetches = fetches();
    let wanted = read(&log(&fetches, COMBINED, 200)).0;
    for (written, given) in [
        (
            "$remote_addr - - [$time_local] $request $status $bytes_sent cdn.example",
            "$remote_addr - $remote_user [$time_local] $request $status $body_bytes_sent $host",
        ),
        (
            "$msec\t$remote_addr\t$status\t$bytes_sent\t$uri\ta b\tc",
            r"$msec\t$remote_addr\t$status\t$bytes_sent\t$request_uri\t$rest",
        ),
        (
            "$time_iso8601,Player/1 (a, b),$status,$bytes_sent,GET,$uri?a=1",
            "log_format x '$time_iso8601,$agent,${status},'\n  '$bytes_sent,$request_method,$uri$is_args$args';",
        ),
    ] {
        let text = log(&fetches, written, 200);
        assert!(
            read_with(&[&text], &with_format(given)).unwrap().0 == wanted,
            "{given}"
        );
        let error = read_with(&[&text], &LogOptions::default()).unwrap_err();
        assert!(
            is_recognised(&text) && error.to_string().contains("--log-format"),
            "{error}"
        );
    }
    let error = read_with(&["a b\n"], &with_format("$msec $status $bytes_sent $uri")).unwrap_err();
    assert_eq!(
        error.to_string(),
        "a.log, line 1: no line fits --log-format"
    );
    for (format, lacks) in [
        ("$msec $uri $status", "$body_bytes_sent"),
        ("combined", "$time_local"),
    ] {
        assert!(
            format
                .parse::<LogFormat>()
                .unwrap_err()
                .to_string()
                .contains(lacks)
        );
    }
}

#[test]
fn a_servers_own_escapes_are_undone() {
    let fields = "#Fields: date time sc-bytes cs-uri-stem sc-status\n";
    for (text, title) in [
        (
            format!("{fields}2026-03-05\t20:00:00\t9\t/My%2520Film/1.ts\t200"),
            "My Film",
        ),
        (
            format!("{fields}2026-03-05 20:00:00 9 /My+Film/1.ts 200"),
            "My Film",
        ),
        (line(1, 0, r"/Am\xC3\xA9lie/1.ts", 200, 9), "Amélie"),
        (line(1, 0, "/100%2525+/1.ts", 200, 9), "100%25+"),
    ] {
        assert_eq!(read(&text).0[0].1, title);
    }
}

#[test]
fn json_errors_name_their_cause() {
    for (fields, cause) in [
        (
            r#""ts":"Thursday""#,
            r#"the time "Thursday" is in no known format"#,
        ),
        (
            r#""ts":5,"a":{"ip":"1"},"b":{"ip":"2"}"#,
            r#"both "a.ip" and "b.ip" could be the client"#,
        ),
    ] {
        let text = format!(r#"{{{fields},"uri":"/a/1.ts","status":200,"size":9}}"#);
        let error = read_with(&[&text], &LogOptions::default()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn an_overlong_line_is_one_malformed_line() {
    let request = line(1, 0, "/t/1.ts", 200, 9);
    let long = line(1, 0, &"/a".repeat(400_000), 200, 9);
    let (rows, summary) = read(&format!("{request}{long}{request}{}", long.trim_end()));
    assert_eq!((rows.len(), reasons(&summary)), (2, vec![("malformed", 2)]));
    assert!(summary.left_out[0].description.contains("line 2"));
}
