//! .xlsx workbooks, and small files that unpack to a great deal.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use reelcache_ingest::{
    Catalogue, FrameOptions, FrameTrace, Input, Ladder, Result, SheetOptions, Viewings,
};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const STRINGS: &str = "<sst><si><t>Title</t></si>\
    <si><r><t>Tom &amp; </t></r><r><t>\"J&#233;\", 2</t></r><rPh><t>guide</t></rPh></si></sst>";
/// The styles are: plain, `[h]:mm:ss`, a date and time, and a duration in a format of its own.
const STYLES: &str = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[mm]:ss"/></numFmts>
    <cellStyleXfs><xf numFmtId="9"/></cellStyleXfs>
    <cellXfs><xf/><xf numFmtId="46"/><xf numFmtId="22"/><xf numFmtId="164"/></cellXfs></styleSheet>"#;

fn archive(parts: &[(String, String)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (path, text) in parts {
        zip.start_file(path, SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Each sheet is its attributes and its rows.
fn workbook(strings: &str, sheets: &[(&str, &str)]) -> Vec<u8> {
    let link = |id: &str, kind, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="x/{kind}" Target="{target}"/>"#)
    };
    let mut links = link("a", "sharedStrings", "s.xml") + &link("b", "styles", "/xl/f.xml");
    let mut parts = vec![
        ("xl/s.xml".into(), strings.into()),
        ("xl/f.xml".into(), STYLES.into()),
    ];
    let mut book = String::new();
    for (index, (attributes, rows)) in sheets.iter().enumerate() {
        book += &format!(r#"<sheet {attributes} r:id="{index}"/>"#);
        links += &link(&index.to_string(), "worksheet", &format!("{index}.xml"));
        parts.push((
            format!("xl/{index}.xml"),
            format!("<x:worksheet>{rows}</x:worksheet>"),
        ));
    }
    parts.extend([
        (
            "_rels/.rels".into(),
            link("a", "officeDocument", "xl/workbook.xml"),
        ),
        ("xl/_rels/workbook.xml.rels".into(), links),
        ("xl/workbook.xml".into(), book),
    ]);
    archive(&parts)
}

fn text_row(cells: &[&str]) -> String {
    let cell = |text| format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#);
    format!("<row>{}</row>", cells.iter().map(cell).collect::<String>())
}

fn catalogue(bytes: Vec<u8>) -> Result<Catalogue> {
    Catalogue::read(Input::from_bytes("c", bytes)?, &SheetOptions::default())
}

fn refusal(bytes: Vec<u8>) -> String {
    catalogue(bytes).unwrap_err().to_string()
}

#[test]
fn a_catalogue_is_found_among_the_sheets_and_read_as_it_shows() {
    let header = text_row(&["Title", "Duration", "Notes", "Views"]);
    let rows = header.clone()
        + r#"<row r="4"><c r="A4" t="s"><v>1</v></c><c r="B4" s="1"><v>3.125E-3</v></c>
               <c r="D4"><f>1+0.234</f><v>1.234</v></c></row>
             <row><c><v>7</v></c><c s="3"><v>1.5</v></c><c s="1"/><c><v>2000</v></c></row>"#;
    let hidden = header + &text_row(&["old", "1", "", "1"]);
    let sheets = [
        (r#"name="Old" state="hidden""#, &*hidden),
        (r#"name="Read me""#, &text_row(&["Title", "An export"])),
        (r#"name="Videos""#, &rows),
    ];
    let read = catalogue(workbook(STRINGS, &sheets)).unwrap();
    let titles = read
        .titles
        .iter()
        .map(|it| (&*it.id, it.duration_s, it.demand));
    let expected = [("Tom & \"Jé\", 2", 270.0, 1.234), ("7", 129_600.0, 2000.0)];
    assert_eq!(titles.collect::<Vec<_>>(), expected);
    assert_eq!(
        read.notes,
        ["Read the sheet \"Videos\", one of the workbook's 2."]
    );
}

#[test]
fn a_date_is_a_time_on_the_clock() {
    let rows = text_row(&["start", "title", "watched"])
        + r#"<row><c s="2"><v>46305.5</v></c><c><v>1</v></c><c><v>9</v></c></row>"#;
    let input = Input::from_bytes("v", workbook(STRINGS, &[("", &rows)])).unwrap();
    let table = Viewings::read(input, &SheetOptions::default(), None).unwrap();
    // date -u -d 2026-10-10T12:00 +%s
    assert_eq!(table.rows[0].start_s, 1_791_633_600.0);
}

#[test]
fn a_bad_workbook_names_the_cause_and_the_row() {
    let header = text_row(&["id", "duration", "views"]);
    for (row, expected) in [
        (
            r#"<row r="9"><c><v>1</v></c><c t="e"><v>#N/A</v></c></row>"#,
            "c, line 9: ",
        ),
        (
            r#"<row r="9"><c t="s"><v>2</v></c></row>"#,
            "row 9: there is no shared string",
        ),
        (r#"<row r="99999999999"/>"#, "beyond the last"),
        (
            r#"<row><c r="ZZZZZZZZZZZZZZZZ2"/></row>"#,
            "beyond the last column",
        ),
        ("<row><c></row>", "malformed"),
    ] {
        let error = refusal(workbook(STRINGS, &[("", &(header.clone() + row))]));
        assert!(error.contains(expected), "{error}");
    }
    assert!(refusal(workbook(STRINGS, &[("", "")])).contains("no visible sheet"));
    assert!(refusal(archive(&[("a.csv".into(), String::new())])).contains("no .xlsx workbook"));
    let whole = workbook(STRINGS, &[("", &header)]);
    assert!(refusal(whole[..whole.len() / 2].to_vec()).contains("cannot be read"));
}

#[test]
fn a_small_workbook_cannot_fill_the_memory() {
    let long_string = format!("<si><t>{}</t></si>", "a".repeat(1 << 20));
    for (strings, rows) in [
        ("", "<a/>".repeat(5 << 20)),
        (
            &*long_string,
            r#"<row><c t="s"><v>0</v></c></row>"#.repeat(1000),
        ),
    ] {
        let error = refusal(workbook(strings, &[("", &rows)]));
        assert!(error.contains("unpacks to more than"), "{error}");
    }
}

#[test]
fn a_small_gzip_cannot_fill_the_memory() {
    for unit in [",", "<a/>"] {
        let mut member = GzEncoder::new(Vec::new(), Compression::best());
        member
            .write_all(unit.repeat((1 << 20) / unit.len()).as_bytes())
            .unwrap();
        let bytes = member.finish().unwrap().repeat(500);
        let input = || Input::from_bytes("c", &*bytes).unwrap();
        for error in [
            catalogue(bytes.clone()).unwrap_err(),
            Ladder::read(input()).unwrap_err(),
            FrameTrace::read(input(), &FrameOptions::default()).unwrap_err(),
        ] {
            assert!(
                error.to_string().contains("unpacks to more than"),
                "{error}"
            );
        }
    }
}

#[test]
fn an_endless_row_is_refused_at_its_line() {
    let text = format!("id,duration,views\na,1,1\n{}", ",".repeat(5 << 20));
    let error = refusal(text.into());
    assert!(error.starts_with("c, line 3: the row is longer"), "{error}");
}
