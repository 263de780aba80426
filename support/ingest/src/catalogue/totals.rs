//! Rows of totals. A film may be called "Total", so the figures have a say too.

use super::Title;

/// Spreadsheets round what they show.
const TOLERANCE: f64 = 0.01;
/// Among fewer titles, one may well equal the rest by chance.
const LEAST_TITLES_SUMMED: usize = 3;

/// `Total`, `All videos:` or `Total (2 videos)`, but not `Total Recall`.
pub(super) fn is_label(text: &str) -> bool {
    #[rustfmt::skip]
    const LABELS: [&str; 12] = [
        "total", "totals", "grand total", "total general", "subtotal", "sum", "summe", "gesamt",
        "overall", "all", "all videos", "all titles",
    ];
    let label = text.split(['(', ':']).next().unwrap_or(text).trim_end();
    LABELS.iter().any(|known| label.eq_ignore_ascii_case(known))
}

/// Whether `value` is about `sum`.
pub(super) fn agrees(value: f64, sum: f64) -> bool {
    (value - sum).abs() <= TOLERANCE * (value + sum)
}

/// The title that sums up the others: in demand if it has such a label, or else in duration as well.
pub(super) fn find(titles: &[Title]) -> Option<usize> {
    let demand: f64 = titles.iter().map(|title| title.demand).sum();
    let duration_s: f64 = titles.iter().map(|title| title.duration_s).sum();
    titles.iter().position(|title| {
        let sums_durations = titles.len() > LEAST_TITLES_SUMMED
            && agrees(title.duration_s, duration_s - title.duration_s);
        agrees(title.demand, demand - title.demand) && (sums_durations || is_label(&title.id))
    })
}
