//! Excel workbooks (ECMA-376), as the CSV that Excel would save, so that every table reader takes
//! them. Line numbers are the sheet's row numbers.
//!
//! Spreadsheet crates set memory aside by what a file claims, so this reads the few parts that it
//! needs itself, and counts every byte that they unpack to.

mod cells;
mod formats;
mod xml;

use std::io::{Read, Seek, SeekFrom};

use foldhash::HashMap;
use zip::ZipArchive;

use crate::error::{Error, Result, bail, quoted};
use crate::expansion;
use cells::Shared;
use formats::Formats;
use xml::Step;

/// A million rows of ten columns take about half of this.
const MAX_UNPACKED_BYTES: u64 = 1 << 30;
const MAX_WORKSHEETS: usize = 100;

pub(crate) struct Worksheet {
    pub name: String,
    pub csv: String,
}

/// The visible sheets that hold anything, of which there is at least one.
pub(crate) fn read(file: impl Read + Seek) -> Result<Vec<Worksheet>> {
    let mut package = Package::open(file)?;
    let root = package.relationships("")?;
    let book_path = root.values().find(|link| link.kind == "officeDocument");
    let Some(book_path) = book_path
        .map(|link| &link.path)
        .filter(|path| path.contains("workbook.xml"))
    else {
        bail!("it is a zip archive, but no .xlsx workbook; unpack it, or save it as .xlsx or CSV");
    };
    let links = package.relationships(book_path)?;
    let mut part_of_kind = |kind| {
        let paths = links
            .values()
            .filter(|link| link.kind == kind)
            .map(|link| &link.path);
        paths
            .min()
            .map_or(Ok(String::new()), |path| package.part(path))
    };
    let strings = cells::shared_strings(&part_of_kind("sharedStrings")?)?;
    let styles = part_of_kind("styles")?;

    let (mut listed, mut counts_from_1904) = (Vec::new(), false);
    xml::walk(&package.part(book_path)?, |step| {
        match step {
            Step::Open("workbookPr", tag) => {
                counts_from_1904 = matches!(tag.get("date1904").as_deref(), Some("1" | "true"));
            }
            Step::Open("sheet", tag) if tag.get("state").is_none_or(|state| state == "visible") => {
                let link = tag.get("id").and_then(|id| links.get(&*id));
                let link = link.filter(|link| link.kind == "worksheet");
                let name = tag.get("name").unwrap_or_default().into_owned();
                listed.extend(link.map(|link| (name, &link.path)));
            }
            _ => {}
        }
        Ok(())
    })?;
    let shared = Shared {
        strings,
        formats: Formats::read(&styles, counts_from_1904)?,
    };
    let mut worksheets = Vec::new();
    for (name, path) in listed.into_iter().take(MAX_WORKSHEETS) {
        let csv = cells::to_csv(&package.part(path)?, &shared, &mut package.bytes_left)
            .map_err(|error| Error::new(format_args!("sheet {}, {error}", quoted(&name))))?;
        worksheets.extend((!csv.is_empty()).then_some(Worksheet { name, csv }));
    }
    if worksheets.is_empty() {
        bail!("the workbook has no visible sheet with anything in it");
    }
    Ok(worksheets)
}

/// One part's pointer to another.
struct Link {
    /// The last word of its type, which the strict and the transitional standard share.
    kind: String,
    path: String,
}

struct Package<R> {
    archive: ZipArchive<R>,
    /// How much more may be unpacked, or written as CSV.
    bytes_left: u64,
}

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(format_args!(
        "the workbook or zip archive cannot be read ({error}); save it as CSV or unpack it"
    ))
}

impl<R: Read + Seek> Package<R> {
    fn open(mut file: R) -> Result<Self> {
        let file_bytes = file.seek(SeekFrom::End(0)).map_err(damaged)?;
        Ok(Self {
            archive: ZipArchive::new(file).map_err(damaged)?,
            bytes_left: expansion::most_bytes(file_bytes).min(MAX_UNPACKED_BYTES),
        })
    }

    fn part(&mut self, path: &str) -> Result<String> {
        let failed =
            |error: &dyn std::fmt::Display| damaged(format_args!("{}: {error}", quoted(path)));
        let entry = self.archive.by_name(path).map_err(|error| failed(&error))?;
        let claimed_bytes = entry.size();
        if claimed_bytes > MAX_UNPACKED_BYTES {
            bail!("the workbook unpacks to more than 1 GiB; save the sheet as CSV");
        }
        self.bytes_left =
            (self.bytes_left.checked_sub(claimed_bytes)).ok_or_else(expansion::refusal)?;
        // Reading on to the end has the checksum tested.
        let mut text = String::new();
        let read = entry.take(claimed_bytes + 1).read_to_string(&mut text);
        if read.map_err(|error| failed(&error))? as u64 > claimed_bytes {
            return Err(failed(&"it is larger than it claims"));
        }
        Ok(text)
    }

    /// The links from the part at `path`, or from the package for none, by their ids.
    fn relationships(&mut self, path: &str) -> Result<HashMap<String, Link>> {
        let (folder, name) = path.split_at(path.rfind('/').map_or(0, |at| at + 1));
        let (list, mut links) = (format!("{folder}_rels/{name}.rels"), HashMap::default());
        if self.archive.index_for_name(&list).is_none() {
            return Ok(links);
        }
        xml::walk(&self.part(&list)?, |step| {
            if let Step::Open("Relationship", tag) = step
                && let [Some(id), Some(kind), Some(target)] =
                    ["Id", "Type", "Target"].map(|name| tag.get(name))
            {
                let path = match target.strip_prefix('/') {
                    Some(from_root) => from_root.to_owned(),
                    None => format!("{folder}{target}"),
                };
                let kind = kind.rsplit('/').next().unwrap_or("").to_owned();
                links.insert(id.into_owned(), Link { kind, path });
            }
            Ok(())
        })?;
        Ok(links)
    }
}
