//! The frame rate that a list of timestamps implies.

use crate::error::{Result, bail};

const DEFAULT_FPS: f64 = 25.0;
const NTSC: f64 = 1000.0 / 1001.0;

/// Takes the frames' times in any order, or none.
pub(super) fn from_times(
    mut times_s: Vec<f64>,
    is_unit_stated: bool,
    notes: &mut Vec<String>,
) -> Result<f64> {
    times_s.sort_unstable_by(f64::total_cmp);
    let span_s = match times_s[..] {
        [first, .., last] if last > first => last - first,
        _ => {
            notes.push(format!(
                "Assumed {DEFAULT_FPS} frames a second, as the file gives no rate; \
                 --fps changes that."
            ));
            return Ok(DEFAULT_FPS);
        }
    };
    let mut gaps: Vec<f64> = times_s.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let count = gaps.len();
    let median = *gaps.select_nth_unstable_by(count / 2, f64::total_cmp).1;
    // Times are often rounded to a millisecond, and a cut-off last group leaves a hole.
    gaps.retain(|gap| (gap - median).abs() <= (0.25 * median).min(0.0011));
    let steady = median > 0.0 && count - gaps.len() <= 1 + count / 1000;

    let fps = if steady {
        let steady_s: f64 = gaps.iter().sum();
        let rounding = (0.001 / steady_s).clamp(1e-4, 0.02);
        nearest_usual(gaps.len() as f64 / steady_s, rounding)
    } else {
        nearest_usual(count as f64 / span_s, 0.01)
    };
    // Slide shows are slow and high-speed cameras fast, but a bare time is likelier in another unit.
    if is_unit_stated {
        if !(1e-6..=1e6).contains(&fps) {
            bail!("the times give {fps:e} frames a second; give --fps");
        }
    } else if !(0.5..=1000.0).contains(&fps) || (!steady && fps < 1.0) {
        bail!(
            "the times give {fps:.3} frames a second; give --fps, \
             or name their unit in the header, as in \"time (ms)\""
        );
    }
    if !steady {
        notes.push(format!(
            "The frames are unevenly timed. Assumed a steady {} a second, \
             which is about their mean; --fps changes that.",
            (fps * 1000.0).round() / 1000.0
        ));
    }
    Ok(fps)
}

/// The closest whole or NTSC rate, if it is within `tolerance` as a ratio.
fn nearest_usual(fps: f64, tolerance: f64) -> f64 {
    let candidates = [fps.round(), 24.0 * NTSC, 30.0 * NTSC, 60.0 * NTSC];
    let error = |usual: &f64| (usual / fps - 1.0).abs();
    (candidates.into_iter())
        .filter(|usual| error(usual) <= tolerance)
        .min_by(|a, b| error(a).total_cmp(&error(b)))
        .unwrap_or(fps)
}
