//! Retention curves.

use reelcache_ingest::{Input, Result, Retention, SheetOptions};

fn sections(text: &str, duration_s: f64) -> Result<Vec<(f64, f64)>> {
    let curve = Retention::read(Input::from_bytes("r.csv", text)?, &SheetOptions::default())?;
    let sections = curve.sections(duration_s).into_iter();
    Ok(sections.map(|s| (s.duration_s, s.reach)).collect())
}

#[test]
fn every_unit_gives_the_same_sections() {
    for text in [
        "position,watching\n0,1\n0.25,0.5\n1,0.25\n",
        "0.25,0.5\n1,0.25\n",
        "Video position (%);Absolute audience retention (%)\n0;104,5\n25;50\n100;25\n",
        "position,watching\n0%,100%\n25%,50%\n100%,25%\n",
        "time,viewers\n0:00,800\n1:00,400\n4:00,200\n",
        "Position (hh:mm),watching\n0,100\n0:01,50\n0:04,25\n",
        "position,Retention %\n0,1\n0.25,0.5\n1,0.25\n",
        "position (%),watching (%)\n0.25,0.5\n1,0.25\n",
        "position_min,share\n1,0.5\n4,0.25\n",
    ] {
        assert_eq!(
            sections(text, 240.0),
            Ok(vec![(60.0, 0.75), (180.0, 0.375)]),
            "{text}"
        );
    }
}

#[test]
fn a_curve_in_seconds_is_cut_or_continued_to_fit_the_title() {
    let text = "seconds,watching\n0,1\n100,0.5\n100,0.25\n";
    assert_eq!(sections(text, 50.0), Ok(vec![(50.0, 0.875)]));
    assert_eq!(
        sections(text, 300.0),
        Ok(vec![(100.0, 0.75), (200.0, 0.25)])
    );
}

#[test]
fn viewers_may_rise_above_the_first_row() {
    let text = "position,viewers\n0%,1000\n50%,1020\n100%,500\n";
    assert_eq!(sections(text, 2.0), Ok(vec![(1.0, 1.0), (1.0, 0.75)]));
}

#[test]
fn doubtful_curves_are_refused() {
    for (text, cause) in [
        ("position,watching\n0,1\n60,0.5\n", "seconds or percentages"),
        ("position,watching\n0.5,70\n", "percentages or viewers"),
        ("position,watching\n0.5,1\n0.2,1\n", "line 3"),
        ("position,viewers\n0,3\n1,70\n", "rises from 3 to 70"),
        ("position,watching\n0,1\n1,50%\n", "with % and without"),
        ("time (frames),watching\n0,1\n100,0.5\n", "no known unit"),
        ("position,watching\n", "no points"),
        ("", "needs the header"),
    ] {
        let error = sections(text, 1.0).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
