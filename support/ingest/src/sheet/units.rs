//! What a header says about time: the unit of a duration, or the period of a count.

use super::Heading;
use super::header::words;
use crate::quantity::unit_seconds;

const MINUTE_S: f64 = 60.0;
const HOUR_S: f64 = 3600.0;
pub(crate) const DAY_S: f64 = 86_400.0;

/// The seconds in a unit of time, as headers spell it.
pub(super) fn header_unit_s(word: &str) -> Option<f64> {
    Some(match word {
        "ss" | "sek" | "sekunden" | "secondes" | "seconden" | "segundos" | "secondi" => 1.0,
        "mm" | "minuten" | "minutos" | "minuti" => MINUTE_S,
        "hh" | "std" | "stunden" | "heures" | "uren" | "horas" | "ore" => HOUR_S,
        _ => return unit_seconds(word),
    })
}

impl Heading {
    /// The seconds in the unit that the header gives its numbers, as in `Length (min)`.
    pub fn unit_s(&self) -> Option<f64> {
        let words = words(&self.text);
        let at = (words.iter()).rposition(|word| header_unit_s(word).is_some())?;
        let is_multiple = at > 0 && is_number(&words[at - 1]);
        header_unit_s(&words[at]).filter(|_| !is_multiple && self.clock_parts().is_none())
    }

    /// The seconds in the last part of a cell such as `1:30`, if the header tells.
    pub(super) fn short_clock_s(&self) -> Option<f64> {
        match (self.clock_parts().as_deref(), self.unit_s()) {
            (Some([HOUR_S, MINUTE_S]), _) | (_, Some(HOUR_S)) => Some(MINUTE_S),
            (Some([MINUTE_S, ..]), _) | (_, Some(MINUTE_S)) => Some(1.0),
            _ => None,
        }
    }

    /// The unit of each part of a form such as `hh:mm`.
    fn clock_parts(&self) -> Option<Vec<f64>> {
        let words = words(&self.text);
        let parts: Vec<_> = words.iter().filter_map(|w| header_unit_s(w)).collect();
        (parts.len() > 1 && self.text.contains(':')).then_some(parts)
    }

    /// Whether the header has what looks like a unit or a period, known or not.
    pub fn is_qualified(&self) -> bool {
        let marks = ["in", "en", "per", "pro", "par", "por", "frames", "ticks"];
        self.text.contains(['(', '[', '/', ':'])
            || self.mentions(&marks)
            || (words(&self.text).iter()).any(|word| period_unit_s(word).is_some())
    }

    /// The seconds over which the column counts, as in `Plays per week` or `Views (last 7 days)`.
    pub fn period_s(&self) -> Option<f64> {
        #[rustfmt::skip]
        let counts_other = self.mentions(&[
            "bit", "bits", "kbit", "mbit", "kb", "mb", "frames", "k", "thousands", "millions",
        ]);
        split_period(&self.text).1.filter(|_| !counts_other)
    }
}

/// A header's words without its period, and that period in seconds.
pub(super) fn split_period(header: &str) -> (Vec<String>, Option<f64>) {
    const LEADS: [&str; 9] = [
        "per", "pro", "a", "each", "last", "past", "in", "over", "the",
    ];
    let mut words = words(header);
    let adverb_s = |word: &str| match word {
        "rps" | "qps" => Some(1.0),
        "daily" => Some(DAY_S),
        "annual" => period_unit_s("year"),
        _ => period_unit_s(word.strip_suffix("ly")?),
    };
    let names: Vec<_> = words.iter().map(String::as_str).collect();
    let (kept, period_s) = match names[..] {
        // In "first 7 days" each title has a period of its own, and "1.5 h" has lost its point.
        [.., before, count, _] if is_number(count) && (before == "first" || is_number(before)) => {
            (0, None)
        }
        [.., count, unit] if is_number(count) => {
            let count = count
                .parse()
                .ok()
                .filter(|count| (1.0..1e9).contains(count));
            let period = count.zip(period_unit_s(unit));
            (
                names.len() - 2,
                period.map(|(count, s): (f64, _)| count * s),
            )
        }
        [.., lead, unit] if LEADS.contains(&lead) || header.contains('/') => {
            (names.len() - 1, period_unit_s(unit))
        }
        _ => (0, None),
    };
    if period_s.is_some() {
        words.truncate(kept);
        while words
            .pop_if(|word| LEADS.contains(&word.as_str()))
            .is_some()
        {}
        return (words, period_s);
    }
    match words.iter().position(|word| adverb_s(word).is_some()) {
        Some(at) => {
            let period_s = adverb_s(&words.remove(at));
            (words, period_s)
        }
        None => (words, None),
    }
}

fn period_unit_s(word: &str) -> Option<f64> {
    Some(match word {
        // Minutes, months or millions.
        "m" | "mm" => return None,
        "tag" | "tage" => DAY_S,
        "w" | "wk" | "week" | "weeks" | "woche" => 7.0 * DAY_S,
        "mo" | "month" | "months" | "monat" => 30.0 * DAY_S,
        "y" | "yr" | "year" | "years" | "jahr" => 365.0 * DAY_S,
        _ => return header_unit_s(word),
    })
}

fn is_number(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit())
}
