//! Patterns as operators write them, and against a matcher that tries every way to cut a URL.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reelcache_segment_url::{Error, Fields, Pattern};

/// The parts as `title rendition segment part`, with `-` for those that are absent.
fn parts(pattern: &str, url: &str) -> Option<String> {
    let pattern = Pattern::new(pattern, Fields::NONE).unwrap();
    let parts = pattern.matches(url.as_bytes())?;
    let text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
    let number = |value: Option<u64>| value.map(|value| value.to_string()).unwrap_or_default();
    let (title, rendition) = (text(parts.title), text(parts.rendition));
    Some(shown([
        title,
        rendition,
        number(parts.segment),
        number(parts.part),
    ]))
}

fn shown(values: [String; 4]) -> String {
    (values.map(|value| if value.is_empty() { "-".into() } else { value })).join(" ")
}

#[test]
fn patterns_find_the_parts_of_real_names() {
    let table = "
        /{title}/index{segment}.ts                        /a/b/index0.ts                    a/b - 0 -
        /{title}/stream_{rendition:1}{segment}.ts         /a/stream_110.ts                  a 1 10 -
        /{title}/chunk-stream{rendition}-{segment}.m4s    /a/chunk-stream10-00007.m4s       a 10 7 -
        /{title}/{rendition}{segment:+}.ts                /a/720p120.ts                     a 720p 120 -
        /hls/{title}{segment:+}.ts                        /hls/dune10.ts                    dune - 10 -
        /{title}/*{segment}.ts                            /a/segment_003.ts                 a - 3 -
        /{title}/{rendition}/{title:more}_{segment}.ts    /a/hd/e_1_2.ts                    a hd 2 -
        /{title}/{segment:%Y/%m/%d/%H/%M/%S}-*.ts         /a/2028/02/29/23/30/05-06000.ts   a - 1835479805 -
        /{title}/part-{segment}-{part}-{rendition}.m4s    /a/part-12-0-hd.m4s               a hd 12 0
        /vod/{title}.mp4                                  /vod/a/b.mp4?start=3              a/b - - -
        /{title}/{segment}.ts?rate={rendition}            /a/3.ts;id=1?x=1&maxrate=9&rate=8 a 8 3 -
        /play?n={segment}&file={title}.mp4                /play?file=a/b.mp4&n=4            a/b - 4 -
        /{title}/{segment}                                /a/9999999999999999999            a - 9999999999999999999 -
        https://cdn.example/{title}/{segment}             http://other:80/a/1               a - 1 -
        {title}/{segment:0}_{part:99}                     /a/1_2                            a - 1 2
        /{title}/{segment};id=*?t=1&u=*&v={token}&w={     /a/1                              a - 1 -
        /{title}/{segment}?again={title}                  /a/1?again=b                      a - 1 -
        /*/{title}/{title}-{segment}                      //a/b/a/b-1                       a/b - 1 -";
    for row in table.lines().skip(1) {
        let cells: Vec<_> = row.split_whitespace().collect();
        assert_eq!(
            parts(cells[0], cells[1]),
            Some(cells[2..].join(" ")),
            "{row}"
        );
    }
    for (pattern, url) in [
        ("/{title}/{segment}", "/a/18446744073709551616"),
        ("/{title}{segment:+}", "/a18446744073709551616"),
        ("/{title}/{segment}", "a/1"),
        ("/{title}/{segment:%Y%m%d%H%M%S}", "/a/20270229000000"),
        ("/{title}/{segment}?r={rendition}", "/a/1"),
        ("/{title}/{segment}?r={rendition}", "/a/1?r=&br=2"),
        ("/{title}/{title}-{segment}", "/a/b-1"),
    ] {
        assert_eq!(parts(pattern, url), None, "{pattern} {url}");
    }
}

#[test]
fn errors_name_the_cause() {
    let many = format!("/{{title}}/{{segment}}{}", "/*".repeat(15));
    for (pattern, cause) in [
        ("", "needs {title} and {segment}"),
        ("/{title}/x", "needs {title} and {segment}"),
        ("/{title}{segment}", "needs some text between"),
        ("/{title}/{segment}{part:+}", "needs some text between"),
        ("/{title}?a={segment}*", "needs some text between"),
        ("/{title}/{number}.ts", "at \"{number}\""),
        ("/{title}/{segment", "has braces other than"),
        ("/{title}}/{segment}", "has braces other than"),
        ("/{title}/{rendition:0}/{segment}", "has braces other than"),
        ("/{title}/{segment:%H%M%S}", "has braces other than"),
        (&many, "has too many placeholders"),
    ] {
        let error = Pattern::new(pattern, Fields::SEGMENT).unwrap_err();
        assert!(error.to_string().contains(cause), "{pattern}: {error}");
    }
    let missing = Error::Missing("{title}".into());
    assert_eq!(Pattern::new("/{segment}", Fields::NONE), Err(missing));
}

#[test]
fn a_url_that_almost_matches_in_countless_ways_is_given_up() {
    let url = format!("/{}1", "a".repeat(100_000));
    assert_eq!(parts("/x{title}a*a*a*a*a*a*a*a*a*a*a{segment}", &url), None);
    let long = "a/".repeat(100_000);
    let found = parts("/{title}/{segment}", &format!("/{long}/1"));
    assert_eq!(found, Some(format!("{long} - 1 -")));
}

#[test]
fn a_url_is_written_with_its_padding_and_query() {
    let format = |text| {
        Pattern::new(text, Fields::NONE)
            .unwrap()
            .format(b"a", b"hd", 7, 2)
    };
    let url = format("/{title}/{segment:03}.ts?x=1&r={rendition}&p={part}");
    assert_eq!(url.unwrap(), b"/a/007.ts?r=hd&p=2");
    assert_eq!(format("/*/{title}"), None);
    let dated = format("/{title}-{segment:%Y%m%dT%H%M%S}.ts");
    assert_eq!(dated.unwrap(), b"/a-19700101T000007.ts");
}

#[test]
fn a_title_keeps_its_id_however_the_pattern_is_worded() {
    let id = |pattern, url: &str| {
        let pattern = Pattern::new(pattern, Fields::NONE).unwrap();
        pattern.matches(url.as_bytes()).unwrap().title_id
    };
    // FNV-1a of "/vod/a//seg.ts".
    for (pattern, url) in [
        (
            "/vod/{title}/{rendition}/seg{segment}.ts",
            "/vod/a/hd/seg1.ts?x",
        ),
        ("/{title}/*/seg{segment:05}.ts", "/vod/a/sd/seg00002.ts"),
        (
            "/{title}/{title:more}/{rendition}/seg{segment}.ts",
            "/vod/a/sd/seg3.ts",
        ),
    ] {
        assert_eq!(id(pattern, url), 0xace1_566a_c0d8_c2cd, "{pattern}");
    }
    let pattern = Pattern::new("/*/{title}/{rendition}-{segment}.ts", Fields::NONE).unwrap();
    assert_eq!(pattern.title_form(b"/x/a/hd-1.ts").unwrap(), b"//a/*-#.ts");
    let by_query = |url| id("/{title}/{segment}.ts?v={title:more}", url);
    assert_ne!(by_query("/a/1.ts?v=1"), by_query("/a/1.ts?v=2"));
}

const NAMES: [&str; 4] = ["{title", "{rendition", "{segment", "{part"];

fn slot(piece: &str) -> Option<usize> {
    NAMES.iter().position(|name| piece.starts_with(name))
}

/// Every way to cut `text` into one value for each piece.
fn cuts<'a>(pieces: &[&str], text: &'a str, start: usize) -> Vec<Vec<&'a str>> {
    let Some((&piece, rest)) = pieces.split_first() else {
        return if start == text.len() {
            vec![vec![]]
        } else {
            vec![]
        };
    };
    let is_number = |value: &str| value.parse::<u64>().is_ok();
    let fits = |value: &str| match piece {
        "*" => !value.contains('/'),
        "{title}" => !value.is_empty(),
        "{rendition}" => !value.is_empty() && !value.contains('/'),
        "{rendition:1}" => value.len() == 1 && value != "/",
        "{segment}" | "{part}" => is_number(value),
        "{segment:+}" => is_number(value) && !text[..start].ends_with(char::is_numeric),
        _ => value == piece,
    };
    (start..=text.len())
        .filter(|&end| fits(&text[start..end]))
        .flat_map(|end| {
            let tails = cuts(rest, text, end).into_iter();
            tails.map(move |tail| [vec![&text[start..end]], tail].concat())
        })
        .collect()
}

fn plain_match(pieces: &[&str], url: &str) -> Option<String> {
    let values_of = |cut: &[&str], field| -> Vec<String> {
        let values = pieces
            .iter()
            .zip(cut)
            .filter(|(piece, _)| slot(piece) == Some(field));
        values.map(|(_, value)| value.to_string()).collect()
    };
    let best = (cuts(pieces, url, 0).into_iter())
        .filter(|cut| (0..4).all(|field| values_of(cut, field).windows(2).all(|w| w[0] == w[1])))
        .min_by_key(|cut| {
            cut.iter()
                .rev()
                .map(|value| value.len())
                .collect::<Vec<_>>()
        })?;
    Some(shown([0, 1, 2, 3].map(|field| {
        values_of(&best, field).pop().unwrap_or_default()
    })))
}

fn piece_and_value() -> impl Strategy<Value = (&'static str, &'static str)> {
    let of = |pieces: &'static [&'static str], values: &'static [&'static str]| {
        (prop::sample::select(pieces), prop::sample::select(values))
    };
    prop_oneof![
        4 => prop::sample::select(&["/", "a", "1", "-", "a/"][..]).prop_map(|text| (text, text)),
        2 => of(&["{title}", "{rendition}", "{rendition:1}", "*"], &["a", "1", "a1", "a/a", "-a", ""]),
        1 => of(&["{segment}", "{segment:+}", "{part}"], &["1", "21", "a"]),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 3000,
        max_global_rejects: 100_000,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_search_agrees_with_trying_every_cut(
        mut both in prop::collection::vec(piece_and_value(), 1..8),
        title_at in 0_usize..8,
    ) {
        both.insert(title_at.min(both.len()), ("{title}", "a"));
        both.insert(0, ("/", "/"));
        let (pieces, values): (Vec<_>, Vec<_>) = both.into_iter().unzip();
        let (pattern, url) = (pieces.concat(), values.concat());
        // After a `*`, a number is short for its form with all the digits.
        prop_assume!(!pattern.contains("*{segment}") && !pattern.contains("*{part}"));
        prop_assume!(Pattern::new(&pattern, Fields::NONE).is_ok());
        let expected = plain_match(&pieces, &url);
        prop_assert_eq!(&parts(&pattern, &url), &expected);
        // An item of the query is matched as a path is.
        let in_query = parts(&format!("/?q={pattern}"), &format!("/?other=1&q={url}&z"));
        prop_assert_eq!(&in_query, &expected);
    }

    #[test]
    fn no_text_panics(pattern in "([{}*/?&;:+0a]|\\{title\\}|\\{segment|\\{part\\}){0,9}", url in "[/?&;=0aé]{0,12}") {
        if let Ok(pattern) = Pattern::new(&pattern, Fields::NONE)
            && let Some(parts) = pattern.matches(url.as_bytes())
        {
            prop_assert!(!parts.title.is_empty());
        }
    }
}
