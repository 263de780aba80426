//! A table's times on the clock: numbers, timestamps, or dates as a country writes them.

use chrono::{Datelike, NaiveDate, NaiveTime};

use crate::error::{Error, Result, bail, quoted};
use crate::sheet::{Heading, NumberColumn, Row, Sheet};
use crate::timestamp;

/// Beyond the year 30,000.
const LATEST_S: f64 = 1e12;
/// The years 2000 to 2099, in the days by which spreadsheets count.
const SPREADSHEET_DAYS: std::ops::Range<f64> = 36_526.0..73_051.0;

const DAY_FIRST: &str = "%d/%m/%Y";
const MONTH_FIRST: &str = "%m/%d/%Y";
const UNAMBIGUOUS_DATES: [&str; 5] = ["%Y-%m-%d", "%d.%m.%Y", "%d %B %Y", "%d-%b-%Y", "%B %d, %Y"];
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f %p", "%I:%M %p"];

pub(super) struct Clock {
    /// A column of dates, if times of day stand apart from them.
    date: Option<Heading>,
    /// How `03/04/2026` is read.
    slashed: &'static str,
}

impl Clock {
    /// Settles what single cells of the column `start` leave open.
    pub fn new(
        sheet: &Sheet,
        start: &NumberColumn,
        date: Option<Heading>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let header = quoted(&start.heading.text);
        let mut readings = [MONTH_FIRST, DAY_FIRST].map(|slashed| Reading {
            clock: Self {
                date: date.clone(),
                slashed,
            },
            failures: 0,
            first_s: f64::INFINITY,
            last_s: f64::NEG_INFINITY,
        });
        let (mut all_in_days, mut finer_than_ms) = (start.unit_s.is_none(), false);
        sheet.scan(|row| {
            if all_in_days {
                let number = start.signed(row).unwrap_or(0.0);
                all_in_days = SPREADSHEET_DAYS.contains(&number);
                finer_than_ms |= ((number * 1e3).round() - number * 1e3).abs() > 1e-4;
            }
            let day_column = date.as_ref().unwrap_or(&start.heading).column;
            if row
                .cell(day_column)
                .bytes()
                .take(3)
                .any(|byte| byte == b'/')
            {
                readings
                    .iter_mut()
                    .for_each(|reading| reading.add(start, row));
            }
            Ok(())
        })?;
        if all_in_days && finer_than_ms {
            bail!(
                "the numbers in {header} look like a spreadsheet's dates; put (days) in the \
                 header if they are, or (s) if they are seconds"
            );
        }
        // The wrong order makes months of days, so it fails or stretches the table.
        let [month_first, day_first] = readings;
        let (chosen, order) = match day_first.badness() < month_first.badness() {
            true => (day_first, "day/month/year"),
            false => (month_first, "month/day/year"),
        };
        notes.extend(chosen.first_s.is_finite().then(|| {
            format!("Read the dates as {order}. If that is wrong, write them as 2026-10-31.")
        }));
        Ok(chosen.clock)
    }

    pub fn seconds(&self, column: &NumberColumn, row: &Row) -> Result<f64> {
        let cell = row.filled(&column.heading)?;
        let on_date = || self.of_text(&format!("{} {cell}", row.cell(self.date.as_ref()?.column)));
        let time_s = match (column.signed(row), column.unit_s) {
            (Ok(number), Some(unit_s)) => Some(number * unit_s),
            (Ok(number), None) => timestamp::since_1970(number),
            (Err(_), _) => self.of_text(cell).or_else(on_date),
        };
        time_s
            .filter(|time_s| time_s.abs() <= LATEST_S)
            .ok_or_else(|| {
                Error::new(format_args!(
                    "{} in {} is neither seconds nor a date and time such as 2026-10-31 13:55:36",
                    quoted(cell),
                    quoted(&column.heading.text)
                ))
            })
    }

    fn of_text(&self, text: &str) -> Option<f64> {
        timestamp::parse(text.as_bytes()).or_else(|| {
            // In 03-04-26 any part could be the year.
            let is_year_first = text.bytes().take(4).all(|byte| byte.is_ascii_digit());
            let others = [self.slashed].into_iter().chain(UNAMBIGUOUS_DATES);
            let mut forms = others.filter(|form| form.starts_with("%Y") == is_year_first);
            let (date, rest) =
                forms.find_map(|form| NaiveDate::parse_and_remainder(text, form).ok())?;
            let date = match date.year() {
                short @ 0..100 => date.with_year(2000 + short)?,
                _ => date,
            };
            let rest = rest.trim_start_matches([',', ' ']);
            let time = TIMES
                .iter()
                .find_map(|form| NaiveTime::parse_from_str(rest, form).ok())?;
            Some(date.and_time(time).and_utc().timestamp_millis() as f64 / 1000.0)
        })
    }
}

/// What one order of day and month makes of a column.
struct Reading {
    clock: Clock,
    failures: u64,
    first_s: f64,
    last_s: f64,
}

impl Reading {
    fn add(&mut self, column: &NumberColumn, row: &Row) {
        match self.clock.seconds(column, row) {
            Ok(time_s) => {
                (self.first_s, self.last_s) = (self.first_s.min(time_s), self.last_s.max(time_s))
            }
            Err(_) => self.failures += 1,
        }
    }

    fn badness(&self) -> (u64, f64) {
        (self.failures, self.last_s - self.first_s)
    }
}
