//! A report as tables.

use std::io::{self, Write};

use super::results::{Outcome, Report, ratio};
use crate::table::{Align, Table, write_notes};
use crate::units;

type Column<'a> = (String, Box<dyn Fn(&Outcome) -> String + 'a>);

fn column<'a>(title: impl ToString, cell: impl Fn(&Outcome) -> String + 'a) -> Column<'a> {
    (title.to_string(), Box::new(cell))
}

fn share(part: u64, whole: u64) -> String {
    format!("{:.4}", ratio(part, whole))
}

pub fn write(out: &mut impl Write, report: &Report) -> io::Result<()> {
    let Report {
        requests,
        requested_bytes,
        duration_s,
        ..
    } = *report;
    writeln!(
        out,
        "{} requests for {} over {} s",
        units::count(requests),
        units::bytes(requested_bytes),
        units::count(duration_s.round() as u64),
    )?;
    if let Some(cluster) = &report.cluster {
        writeln!(out, "{}", cluster.description())?;
    }
    writeln!(out)?;
    let totals = [
        column("Byte hit ratio", |run| format!("{:.4}", run.byte_hit_ratio)),
        column("Request hit ratio", |run| {
            format!("{:.4}", run.request_hit_ratio)
        }),
        column("From the origin", |run| {
            units::bytes(run.tally.origin_bytes)
        }),
    ];
    table(out, report.results.iter(), &totals)?;

    if report.results.iter().any(|run| run.policy.transcodes()) {
        writeln!(
            out,
            "\nTranscoding, with hits as shares of the requested bytes:"
        )?;
        let columns = [
            column("Exact hits", |run| {
                share(run.tally.exact_hit_bytes, requested_bytes)
            }),
            column("Related hits", |run| {
                share(run.tally.related_hit_bytes, requested_bytes)
            }),
            column("CPU seconds", |run| {
                units::count(run.tally.transcode_s.round() as u64)
            }),
            column("Mean cores", |run| match duration_s > 0.0 {
                true => format!("{:.1}", run.tally.transcode_s / duration_s),
                false => "-".into(),
            }),
            column("Blocked requests", |run| {
                units::count(run.tally.blocked_requests)
            }),
        ];
        table(
            out,
            report.results.iter().filter(|run| run.policy.transcodes()),
            &columns,
        )?;
    }
    if report.results.iter().any(|run| run.policy.is_layered()) {
        writeln!(
            out,
            "\nHits per layer, as shares of the requests that need it:"
        )?;
        let columns = (0..report.ladder_bps.len()).map(|layer| {
            column(format_args!("Layer {layer}"), move |run| {
                share(
                    run.tally.layers[layer].hits,
                    run.tally.layers[layer].requests,
                )
            })
        });
        table(
            out,
            report.results.iter().filter(|run| run.policy.is_layered()),
            &columns.collect::<Vec<_>>(),
        )?;
    }
    write_notes(out, &report.notes)
}

fn table<'a>(
    out: &mut impl Write,
    runs: impl Iterator<Item = &'a Outcome>,
    columns: &[Column],
) -> io::Result<()> {
    let mut header = vec![("Cache", Align::Right), ("Policy", Align::Left)];
    header.extend(
        columns
            .iter()
            .map(|(title, _)| (title.as_str(), Align::Right)),
    );
    let mut table = Table::new(&header);
    for run in runs {
        let cells = columns.iter().map(|(_, cell)| cell(run));
        table.row(
            [units::bytes(run.cache_bytes), run.policy.name()]
                .into_iter()
                .chain(cells),
        );
    }
    table.write(out)
}
