//! A report as tables.

use std::io::{self, Write};

use super::results::{Outcome, Report, ratio};
use crate::inputs::LogCounts;
use crate::table::{Align, Table, write_doubts, write_notes};
use crate::units;

type Column<'a> = (String, Box<dyn Fn(&Outcome) -> String + 'a>);

fn column<'a>(title: impl ToString, cell: impl Fn(&Outcome) -> String + 'a) -> Column<'a> {
    (title.to_string(), Box::new(cell))
}

fn share(part: u64, whole: u64) -> String {
    decimals(ratio(part, whole))
}

/// Only the whole is 1.0000, so that no miss is hidden.
fn decimals(share: f64) -> String {
    format!(
        "{:.4}",
        if share < 1.0 {
            share.min(0.9999)
        } else {
            share
        }
    )
}

pub fn write(out: &mut impl Write, report: &Report) -> io::Result<()> {
    let Report {
        requests,
        requested_bytes,
        duration_s,
        ..
    } = *report;
    write_doubts(out, &LogCounts::doubts(report.log.as_ref()))?;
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
        column("Byte hit ratio", |run| decimals(run.byte_hit_ratio)),
        column("Request hit ratio", |run| decimals(run.request_hit_ratio)),
        column("From the origin", |run| {
            units::bytes(run.tally.origin_bytes)
        }),
    ];
    let mut of_totals = table(report.results.iter(), &totals);
    if let Some(today) = report.today() {
        of_totals.row([
            "-".into(),
            "today (log)".into(),
            decimals(today.byte_hit_ratio),
            decimals(today.request_hit_ratio),
            units::bytes(today.origin_bytes),
        ]);
    }
    of_totals.write(out)?;
    if let Some(coverage) = report.today_coverage() {
        writeln!(out, "{coverage}")?;
    }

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
            report.results.iter().filter(|run| run.policy.transcodes()),
            &columns,
        )
        .write(out)?;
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
            report.results.iter().filter(|run| run.policy.is_layered()),
            &columns.collect::<Vec<_>>(),
        )
        .write(out)?;
    }
    write_notes(out, &report.notes)
}

fn table<'a>(runs: impl Iterator<Item = &'a Outcome>, columns: &[Column]) -> Table {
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
    table
}
