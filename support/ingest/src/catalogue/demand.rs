//! Which column of a catalogue holds the demand, and over what period it counts.

use super::Demand;
use crate::error::{Result, bail, quoted};
use crate::sheet::{ColumnNames, DAY_S, Heading, Kind};

/// What the numbers in the column of demand mean.
#[derive(Clone, Copy)]
pub(super) struct Period(Option<f64>);

impl Period {
    pub fn demand(self) -> Demand {
        self.0.map_or(Demand::Views, |_| Demand::RequestsPerS)
    }

    pub fn kind(self) -> Kind {
        match self.0 {
            Some(period_s) if period_s < DAY_S => Kind::Real,
            _ => Kind::Count,
        }
    }

    /// A number of the column, in the unit of [`Self::demand`].
    pub fn scale(self, value: f64) -> f64 {
        value / self.0.unwrap_or(1.0)
    }
}

pub(super) fn choose(
    views: Option<Heading>,
    rate: Option<Heading>,
    named: &ColumnNames,
    notes: &mut Vec<String>,
) -> Result<(Option<Heading>, Period)> {
    let [views_named, rate_named] = ["views", "rate"].map(|key| named.get(key).is_some());
    // A bare "rate" beside views is more likely a rating or a bit rate.
    let takes_rate = rate.as_ref().is_some_and(|rate| {
        !views_named && (rate_named || views.is_none() || rate.period_s().is_some())
    });
    let (chosen, other) = if takes_rate {
        (rate, views)
    } else {
        (views, rate)
    };
    let Some(mut chosen) = chosen else {
        return Ok((None, Period(None)));
    };
    if !views_named && !rate_named {
        chosen.rival = chosen.rival.or(other.map(|other| other.text));
    }

    let header = quoted(&chosen.text);
    let is_rate = takes_rate && (rate_named || !chosen.mentions(&["requests"]));
    let period_s = match chosen.period_s() {
        None if is_rate && chosen.is_qualified() => bail!(
            "the period of {header} is not known; write it as in \"rate per hour\" or \
             \"requests (30 days)\", or name the column as views in --columns"
        ),
        None if is_rate => Some(1.0),
        stated => stated,
    };
    if let Some(period_s) = period_s.filter(|&s| s != 1.0 || chosen.period_s().is_none()) {
        notes.push(format!(
            "Read {header} as viewings {}; --requests-per-s overrides their total.",
            in_words(period_s)
        ));
    }
    Ok((Some(chosen), Period(period_s)))
}

fn in_words(period_s: f64) -> String {
    let units = [(DAY_S, "day"), (3600.0, "hour"), (60.0, "minute")];
    let whole = units
        .into_iter()
        .find(|(unit_s, _)| period_s % unit_s == 0.0);
    let (unit_s, unit) = whole.unwrap_or((1.0, "second"));
    match period_s / unit_s {
        1.0 => format!("per {unit}"),
        count => format!("in {count} {unit}s"),
    }
}
