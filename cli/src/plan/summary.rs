//! The chosen plan beside the alternatives.

use std::io::{self, Write};

use serde::Serialize;

use super::saved::SavedPlan;
use super::schemes::{Setup, whole_titles};
use super::service::Service;
use crate::failure::Result;
use crate::inputs::LogCounts;
use crate::table::{Align, Table, write_notes};
use crate::units;

#[derive(Serialize)]
pub struct Summary {
    pub comparison: Vec<Row>,
    pub notes: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    log: Option<LogCounts>,
    #[serde(flatten)]
    pub plan: SavedPlan,
}

#[derive(Serialize)]
pub struct Row {
    /// A scheme, or `none` or `whole_titles`.
    scheme: &'static str,
    transcode: bool,
    pub origin_bps: f64,
    cached_bytes: u64,
    #[serde(skip)]
    pub needs: &'static str,
    #[serde(skip)]
    pub label: String,
}

impl Summary {
    pub fn new(
        service: &Service,
        chosen: Setup,
        cache_bytes: u64,
        grain_bytes: u64,
    ) -> Result<Self> {
        let plans = Setup::plan_all(service, cache_bytes, grain_bytes)?;
        let baseline = |scheme, label: &str, (origin_bps, cached_bytes), needs| Row {
            scheme,
            transcode: false,
            origin_bps,
            cached_bytes,
            needs,
            label: format!("  {label}"),
        };
        let mut comparison = vec![
            baseline(
                "none",
                "no cache",
                (plans[0].uncached_origin_bps, 0),
                "nothing",
            ),
            baseline(
                "whole_titles",
                "whole titles",
                whole_titles(service, cache_bytes),
                "keeping the most popular titles whole",
            ),
        ];
        let mut notes = service.notes.clone();
        let mut chosen_plan = None;
        for (setup, plan) in Setup::ALL.into_iter().zip(plans) {
            let (name, needs) = setup.describe();
            let scheme = name.trim_end_matches(" --transcode");
            if plan.transcode != setup.transcode {
                notes.push(format!(
                    "A transcoder does not help here, so {name} has the plan of {scheme}."
                ));
            } else if let Some(gap) = plan.optimality_gap.filter(|&gap| gap > 1e-6) {
                notes.push(format!(
                    "{name} is proved to within {:.4} % of its optimum.",
                    gap * 100.0
                ));
            }
            let label = format!("{} {name}", if setup == chosen { '*' } else { ' ' });
            comparison.push(Row {
                scheme,
                transcode: setup.transcode,
                origin_bps: plan.origin_bps,
                cached_bytes: plan.cached_bytes,
                needs,
                label,
            });
            if setup == chosen {
                chosen_plan = Some(plan);
            }
        }
        notes.push(match service.retention {
            None => "Assumed that every viewer plays to the end; set --retention.".into(),
            Some(_) => {
                "With retention, batch and patch are the best of a few plans; better ones may exist."
                    .into()
            }
        });
        Ok(Self {
            comparison,
            notes,
            log: service.log.clone(),
            plan: chosen_plan.expect("the chosen setup is one of them"),
        })
    }

    pub fn write(&self, out: &mut impl Write, service: &Service) -> io::Result<()> {
        let (catalogue_bytes, requests_per_s) = (service.total_bytes(), service.requests_per_s());
        writeln!(
            out,
            "Titles: {}   Renditions: {}   Size: {}   Viewings a second: {}   Cache: {} ({})\n",
            units::count(service.titles.len() as u64),
            service.ladder.len(),
            units::bytes(catalogue_bytes as u64),
            units::trimmed(requests_per_s, 4),
            units::bytes(self.plan.cache_bytes),
            units::percent(self.plan.cache_bytes as f64 / catalogue_bytes),
        )?;
        let mut table = Table::new(&[
            ("  Scheme", Align::Left),
            ("Origin traffic", Align::Right),
            ("Saved", Align::Right),
            ("Needs of a proxy", Align::Left),
        ]);
        // One unit for the whole column, so that the rows compare at a glance.
        let uncached_bps = self.plan.uncached_origin_bps;
        let (scaled, prefix) = units::scaled(uncached_bps);
        for row in &self.comparison {
            let share = if uncached_bps > 0.0 {
                row.origin_bps / uncached_bps
            } else {
                1.0
            };
            let traffic = format!("{:.4} {prefix}bit/s", share * scaled);
            table.row([
                row.label.clone(),
                traffic,
                units::percent(1.0 - share),
                row.needs.to_owned(),
            ]);
        }
        table.write(out)?;
        writeln!(
            out,
            "\n* --out and --json give this plan; --scheme picks another."
        )?;
        write_notes(out, &self.notes)
    }
}
