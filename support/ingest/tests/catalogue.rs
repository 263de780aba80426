//! Catalogues as people save them.

use std::io::Write;

use reelcache_ingest::{Catalogue, Demand, Input, Result, SheetOptions};

const CLEAN: &str = "id,duration,views\nCafé,5400,1204000\nb,90.5,2500\n";

fn read_with(bytes: impl Into<Vec<u8>>, options: &SheetOptions) -> Result<Catalogue> {
    Catalogue::read(Input::from_bytes("c.csv", bytes)?, options)
}

fn read(bytes: impl Into<Vec<u8>>) -> Result<Catalogue> {
    read_with(bytes, &SheetOptions::default())
}

fn error(bytes: impl Into<Vec<u8>>) -> String {
    read(bytes).unwrap_err().to_string()
}

#[track_caller]
fn assert_clean(catalogue: &Catalogue) {
    let titles = catalogue.titles.iter();
    let rows: Vec<_> = titles.map(|t| (&*t.id, t.duration_s, t.demand)).collect();
    assert_eq!(rows, [("Café", 5400.0, 1_204_000.0), ("b", 90.5, 2500.0)]);
    assert_eq!(catalogue.demand, Demand::Views);
}

#[test]
fn every_spelling_gives_the_same_titles() {
    for saved in [
        CLEAN,
        "\u{feff}ID;Duration;VIEWS\r\nCafé;5.400;1.204.000\r\nb;90,5;2.500\r\n",
        "sep=;\nid;duration;views\nCafé;5 400;1\u{a0}204\u{a0}000\nb;90,5;2'500",
        "Top videos\n\nviews\tVideo ID\tLength\n1,204,000\tCafé\t1:30:00\n\t\t\n2,500\tb\t0:01:30.5\n",
        "id,duration,views\rCafé,PT1H30M,\"12,04,000\"\rb,PT1M30.5S,\"2,500\"\r",
        "id | duration (ms) | viewCount\n Café | 5400000 | 1.204e6\n b | 90500 | 2500.0\n",
        "id   duration views\nCafé 5400     1204000\nb    90.5     2500\n",
        "id,duration,views\nTotal,,1206500\nCafé,1h 30m,1204000\n# remark\nb,90.5,2500,,\n",
        "id,duration,views\nCafé,5400,1204000\nid,duration,views\nb,90.5,2500\nTotal,5490.5,1206500",
        "id,duration,views\nCafé,5400,1204000\nb,90.5,2500\nTotal (2 videos),5490.5,1206500",
        "id,duration,views\nAll videos,2745,1206500\nCafé,5400,1204000\nb,90.5,2500",
        "id,x,duration,views\n,Total,,1206500\nCafé,,5400,1204000\nb,,90.5,2500\n,,,1206500",
        "id,duration,views\n# saved on May 5, 2024\nCafé,5400,1204000\n# a, b, c\nb,90.5,2500",
        "id,duration,views,x\nCafé,5400,1204000,\"one, \"\"2\"\",\nthree\"\nb,90.5,2500,12\" disc",
    ] {
        assert_clean(&read(saved).unwrap_or_else(|error| panic!("{saved:?}: {error}")));
    }
}

#[test]
fn encodings_and_compression_are_undone() {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        let text = format!("{mark}{CLEAN}");
        text.encode_utf16().flat_map(bytes).collect()
    };
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&utf16("\u{feff}", u16::to_le_bytes))
        .unwrap();
    let gzip = gzip.finish().unwrap();
    assert!(error(&gzip[..gzip.len() / 2]).contains("cut off"));
    let zstd = zstd::encode_all(CLEAN.as_bytes(), 1).unwrap();
    for bytes in [
        gzip,
        zstd,
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ] {
        assert_clean(&read(bytes).unwrap());
    }

    let pasted = read([CLEAN.as_bytes(), "ñü,1,1\n".as_bytes(), b"\xeb,1,1"].concat()).unwrap();
    assert!(
        pasted
            .titles
            .iter()
            .map(|t| &t.id)
            .eq(["Café", "b", "ñü", "ë"])
    );

    let latin: Vec<u8> = CLEAN.chars().map(|c| c as u8).collect();
    let guessed = read(latin.clone()).unwrap();
    assert_clean(&guessed);
    assert!(guessed.notes[0].contains("Windows-1252"));
    let mut options = SheetOptions::default();
    options.encoding = Some("windows-1251".parse().unwrap());
    assert_eq!(read_with(latin, &options).unwrap().titles[0].id, "Cafй");
}

#[test]
fn unusual_columns_can_be_named() {
    let saved = "Key,\"Dauer, s\",Abrufe,views\nCafé,5400,1204000,1\nb,90.5,2500,1\n";
    assert!(error(saved).contains("no column for id or duration among \"Key\""));
    let mut options = SheetOptions::default();
    options.columns = "id=key,duration=Dauer, s,views=Abrufe".parse().unwrap();
    assert_clean(&read_with(saved, &options).unwrap());
    options.columns = "id=key,duration=Dauer, s,views=Plays".parse().unwrap();
    let error = read_with(saved, &options).unwrap_err().to_string();
    assert!(error.contains("no column \"Plays\""), "{error}");
}

#[test]
fn rates_are_per_second() {
    for saved in [
        "id,duration,requests_per_s\na,60,0.5\n",
        "id,duration,request rate\na,60,0.5\n",
        "id,duration,Views per hour\na,60,1800\n",
        "id,duration,views,requests/min\na,60,7,30\n",
        "id,duration,Requests (30 days)\na,60,1296000\n",
        "id,duration,views,Requests (last 7 days)\na,60,7,\"302,400\"\n",
        "id,duration,Request rate (per month)\na,60,1296000\n",
        "id,duration,Plays per week\na,60,302400\n",
        "id,duration,Views per 30 days\na,60,1296000\n",
        "id,duration,views_24h\na,60,43200\n",
        "id,duration,Daily views\na,60,43200\n",
    ] {
        let catalogue = read(saved).unwrap();
        let found = (catalogue.demand, catalogue.titles[0].demand);
        assert_eq!(found, (Demand::RequestsPerS, 0.5), "{saved}");
    }
}

#[test]
fn a_period_is_named_or_refused() {
    let with = |header: &str| format!("id,duration,{header}\na,60,1\n");
    for (header, note) in [("Views per month", "in 30 days"), ("Rate", "per second")] {
        assert!(read(with(header)).unwrap().notes[0].contains(note));
    }
    for header in ["Rate (per fortnight)", "Rate (1.5 h)", "Rate (Mbit/s)"] {
        assert!(error(with(header)).contains("the period of"), "{header}");
    }
    for header in ["Views (first 7 days)", "Views (12m)", "Requests (May)"] {
        assert_eq!(read(with(header)).unwrap().demand, Demand::Views);
    }
}

#[test]
fn the_unit_of_a_duration_is_honoured_or_refused() {
    let read = |header: &str, cell: &str| {
        let mut options = SheetOptions::default();
        options.columns = format!("duration={header}").parse().unwrap();
        read_with(format!("id;{header};views\na;{cell};1\n"), &options)
    };
    for (header, cell, notes) in [
        ("Dauer (Minuten)", "90", 0),
        ("Duration (hh:mm)", "01:30", 0),
        ("Duration (hours)", "1:30", 0),
        ("Duration (hh:mm:ss)", "1:30:00", 0),
        ("Duration (mm:ss)", "90:00", 0),
        ("Duration: minutes", "90", 0),
        ("Duration (ISO 8601)", "PT90M", 0),
        ("Duration", "90:00", 1),
        ("Runtime", "5400", 1),
    ] {
        let catalogue = read(header, cell).unwrap();
        let found = (catalogue.titles[0].duration_s, catalogue.notes.len());
        assert_eq!(found, (5400.0, notes), "{header}");
    }
    for header in [
        "Duration (frames)",
        "len_frames",
        "Length (10 ms)",
        "Kesto (tuntia)",
        "h:mm",
    ] {
        let error = read(header, "90").unwrap_err().to_string();
        assert!(error.contains("no known unit"), "{error}");
    }
}

#[test]
fn titles_that_look_like_comments_totals_or_quotes_are_kept() {
    for id in [
        "# 1 Fan",
        "#Alive",
        "Total Recall",
        "\"Weird Al\" Live",
        "12\" Single",
    ] {
        let saved = format!("title,duration,views\n{id},60,5\nb,60,5\n");
        assert_eq!(read(saved).unwrap().titles[0].id, id);
    }
    let saved = "id,duration,views\na,60,1\nb,60,2\nc,60,3\n";
    let doubtful = read(format!("{saved}Total,60,99")).unwrap();
    assert!(doubtful.notes[0].contains("\"Total\" on line 5 as a title"));
    assert_eq!(read(format!("{saved}Итого,180,6")).unwrap().titles.len(), 3);
    assert!(error(format!("{saved},60,1")).contains("\"id\" is empty"));
}

#[test]
fn a_stray_quotation_mark_swallows_no_rows() {
    for closing in ["12\" Single", "Single 12\""] {
        let saved =
            format!("title,duration,views\n\"Weird Al,60,1\nb,60,1\n{closing},60,1\nd,60,1");
        for separator in [",", "\t"] {
            assert!(error(saved.replace(',', separator)).contains("line 2: a quotation mark"));
        }
    }
}

#[test]
fn an_ambiguous_number_is_named() {
    let saved = "id;duration;views\na;600;5\nb;1.234;7\n";
    assert!(error(saved).starts_with("c.csv, line 3: \"1.234\" in \"duration\" could have"));
    let mut options = SheetOptions::default();
    options.decimal_mark = Some("comma".parse().unwrap());
    assert_eq!(
        read_with(saved, &options).unwrap().titles[1].duration_s,
        1234.0
    );
}

#[test]
fn a_bad_row_is_an_error_with_its_line_or_a_counted_warning() {
    let mut skipping = SheetOptions::default();
    skipping.skip_bad_rows = true;
    for (row, cause) in [
        ("c,60,NaN", "not a number"),
        ("c,60,-1", "negative"),
        ("c,60,1e999", "not a number"),
        ("c,0,1", "zero"),
        ("c,soon,1", "not a duration"),
        ("c,60", "\"views\" is empty"),
        ("c,60,1,000", "4 cells"),
        ("b,60,1", "also on line 3"),
        ("c,60,\u{1b}[2J", "\\u{1b}[2J"),
    ] {
        let saved = format!("{CLEAN}\n{row}\n").replace('\n', "\r\n");
        let error = error(&*saved);
        assert!(
            error.starts_with("c.csv, line 5: ") && error.contains(cause),
            "{error}"
        );
        let catalogue = read_with(saved, &skipping).unwrap();
        assert_clean(&catalogue);
        assert_eq!(catalogue.notes[1], "Skipped 1 bad row in all.");
    }
}

#[test]
fn files_that_hold_no_catalogue_say_so() {
    assert!(error("").contains("empty"));
    assert!(error("id,duration,views\n").contains("no usable titles"));
    assert!(error("a,60,1\n").contains("no header"));
    assert!(error("PK\x03\x04....").contains("save it as CSV"));
    assert!(error("id,duration,views,views\na,60,1,2\n").contains("two columns"));
    assert!(error("id,duration,views,x\na,60,1,\"open\nb,60,1,\n").contains("line 2: a quotation"));
}
