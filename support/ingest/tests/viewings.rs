//! Tables of viewings, in the forms that exports have.

use reelcache_ingest::{Input, SheetOptions, Viewings};

/// 2026-10-10 00:00:00 UTC.
const MIDNIGHT_S: f64 = 1_791_590_400.0;

fn input(text: &str) -> Input {
    Input::from_bytes("views.csv", text).unwrap()
}

fn recognises(text: &str) -> bool {
    Viewings::recognises(&mut input(text), &SheetOptions::default()).unwrap()
}

fn read(text: &str, unit_s: Option<f64>) -> Result<Viewings, String> {
    Viewings::read(input(text), &SheetOptions::default(), unit_s).map_err(|error| error.to_string())
}

#[test]
fn every_form_gives_the_same_viewing() {
    for (text, unit_s) in [
        ("start,title,watched,from\n1791590460,film,90,30", None),
        (
            "start_s,title,duration_s,from_s,to_s\n1791590460,film,600,30,120",
            None,
        ),
        (
            "timestamp,video,duration,offset\n1791590460000,film,90,30",
            None,
        ),
        (
            "video_id,time_ms,play_time_ms,from_s\nfilm,1791590460000,90000,30",
            None,
        ),
        (
            "Date;Time;Title;Minutes watched;From\n2026-10-10;00:01;film;1,5;0:30",
            None,
        ),
        (
            "title,started_at,ended_at,from\nfilm,2026-10-10T00:01Z,2026-10-10T00:02:30Z,30",
            None,
        ),
        (
            "start,title,watched,from,length\n1791590460,film,500,30,120",
            None,
        ),
        (
            "view_start,view_end,video_id,view_playing_time,video_duration,start_position\n\
             2026-10-10 02:01:00+02,2026-10-10 03:00:00+02,film,90000,NULL,30000",
            Some(0.001),
        ),
    ] {
        assert!(recognises(text), "{text}");
        let table = read(text, unit_s).unwrap();
        let row = table.rows[0];
        assert_eq!(
            (
                row.start_s - MIDNIGHT_S,
                &*table.titles.name(row.title),
                row.from_s,
                row.to_s
            ),
            (60.0, "film", 30.0, 120.0),
            "{text}"
        );
        assert!(row.is_end_known);
    }
}

#[test]
fn the_column_settles_the_order_of_day_and_month() {
    for starts in [
        ["10/10/2026 13:00", "10/11/2026 0:00:00"],
        ["10/10/2026 13:00", "11/10/2026 0:00:00"],
        ["10/10/26 1:00:00 PM", "10/11/26 12:00 AM"],
        ["10.10.2026 13:00", "11.10.2026 00:00"],
        ["10 Oct 2026 13:00:00", "October 11, 2026, 12:00 AM"],
    ] {
        let rows = starts.map(|start| format!("{start};a;1\n")).concat();
        let table = read(&format!("start;title;watched\n{rows}"), None).unwrap();
        let hours = table
            .rows
            .iter()
            .map(|row| (row.start_s - MIDNIGHT_S) / 3600.0);
        assert_eq!(hours.collect::<Vec<_>>(), [13.0, 24.0], "{starts:?}");
    }
}

#[test]
fn a_row_with_only_a_length_has_no_known_end() {
    for text in [
        "start,title,duration,to\n5,a,600,",
        "start,title,runtime\n5,a,0:10:00",
    ] {
        let row = read(text, None).unwrap().rows[0];
        assert_eq!((row.to_s, row.is_end_known), (600.0, false), "{text}");
    }
}

#[test]
fn a_trace_of_requests_is_not_taken_for_viewings() {
    assert!(!recognises(
        "time,title,rendition,segment,bytes,duration\n0,a,0,0,1,4"
    ));
    assert!(!recognises("0,a,0,0,1\n"));
}

#[test]
fn a_bad_table_names_the_cause_and_the_line() {
    for (text, expected) in [
        ("start,title,watched\n", "it has no viewings"),
        (
            "start,title,watched\n46305.58028,a,5",
            "a spreadsheet's dates",
        ),
        ("title,watched\na,5", "--columns start=HEADER"),
        ("start,title,watched\n0,a,", "line 2: the row has neither"),
        (
            "start,title,watched\n0,a,-5",
            "line 2: \"-5\" in \"watched\" is negative",
        ),
        ("start,title,watched\n0,a,900000", "--time-unit ms"),
        (
            "start,title,from,to\n0,a,9,5",
            "line 2: the viewing ends before it starts",
        ),
        (
            "start,title,watched\n13/13/2026 10:00,a,5",
            "line 2: \"13/13/2026 10:00\"",
        ),
        ("start,title,watched (frames)\n0,a,5", "no known unit"),
    ] {
        let error = read(text, None).unwrap_err();
        assert!(
            error.starts_with("views.csv") && error.contains(expected),
            "{error}"
        );
    }
}
