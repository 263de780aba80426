//! An axis from zero, with round ticks.

use crate::units;

#[derive(Clone, Copy)]
pub enum Unit {
    Bytes,
    BitsPerSecond,
    Seconds,
}

pub struct Axis {
    /// The unit in which ticks are written, and its size.
    pub symbol: String,
    unit: f64,
    step: f64,
    end: f64,
}

impl Axis {
    pub fn new(unit: Unit, values: impl IntoIterator<Item = f64>) -> Self {
        let finite = values.into_iter().filter(|value| value.is_finite());
        let most = finite.fold(0.0, f64::max);
        let most = if most > 1e-6 { most } else { 1.0 };
        let (scaled, prefix) = units::scaled(most);
        let (unit, symbol) = match unit {
            Unit::Bytes => (most / scaled, format!("{prefix}B")),
            Unit::BitsPerSecond => (most / scaled, format!("{prefix}bit/s")),
            Unit::Seconds if most > 18_000.0 => (3600.0, "h".into()),
            Unit::Seconds if most > 300.0 => (60.0, "min".into()),
            Unit::Seconds => (1.0, "s".into()),
        };
        let power = unit * 10_f64.powf((most / unit / 5.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .find(|step| most <= 5.001 * step * power);
        Self {
            symbol,
            unit,
            step: step.unwrap_or(10.0) * power,
            end: most,
        }
    }

    /// Lengthens the axis to the next tick.
    pub fn ending_on_a_tick(self) -> Self {
        Self {
            end: (self.end / self.step - 1e-9).ceil() * self.step,
            ..self
        }
    }

    pub fn percent(&self, value: f64) -> f64 {
        (100.0 * value / self.end).clamp(0.0, 100.0)
    }

    /// Each tick's place in percent, and its text.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let values = (0..).map(|index| f64::from(index) * self.step);
        (values.take_while(|&value| value <= self.end * 1.003))
            .map(|value| (self.percent(value), units::trimmed(value / self.unit, 7)))
    }
}
