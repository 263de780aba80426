//! The built-in workloads.

use clap::ValueEnum;
use reelcache_ingest::TitleNames;
use reelcache_workload::{Naming, Workload};

use super::generated::Generated;

#[derive(clap::Args)]
pub struct Synthetic {
    /// The audience
    #[arg(long, value_enum, default_value_t = Preset::Players)]
    workload: Preset,
    /// How many requests it makes
    #[arg(long, default_value_t = 1_000_000, value_parser = clap::value_parser!(u64).range(1..=1_000_000_000))]
    requests: u64,
    /// The same seed gives the same requests
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// What stands for a segment in its URL
    #[arg(long, value_enum, value_name = "KIND", default_value_t = SegmentNames::Number)]
    segment_names: SegmentNames,
}

#[derive(ValueEnum, Clone, Copy)]
enum Preset {
    /// Adaptive players on 5,000 episodes, with seeks, pauses and new releases
    Players,
    /// 2,000 films in five versions, played straight through
    Films,
    /// Like films, but three viewers in ten leave early
    Steady,
    /// Adaptive players on 2,500 talks of more even popularity
    Talks,
    /// A million short clips, most of them cold
    Clips,
    /// Like players, with half of the viewers on live streams
    Live,
    /// Independent requests: nobody plays in order
    Random,
}

#[derive(ValueEnum, Clone, Copy, PartialEq)]
enum SegmentNames {
    /// 0, 1, 2 and so on
    Number,
    /// Its start time, in ticks of 90 kHz
    Time,
    /// Its byte offset in the rendition's file
    Offset,
}

impl Synthetic {
    pub fn generate(&self) -> Generated {
        let mut workload = match self.workload {
            Preset::Players => Workload::players(),
            Preset::Films => Workload::films(),
            Preset::Steady => Workload::steady(),
            Preset::Talks => Workload::talks(),
            Preset::Clips => Workload::clips(),
            Preset::Live => Workload::live(),
            Preset::Random => Workload::random(),
        };
        workload.seed = self.seed;
        workload.naming = match self.segment_names {
            SegmentNames::Number => Naming::Numbers,
            SegmentNames::Time => Naming::Times,
            SegmentNames::Offset => Naming::Offsets,
        };
        Generated {
            requests: Box::new(workload.requests().expect("the presets are valid")),
            count: self.requests,
            segment_s: workload.segment_s,
            titles: TitleNames::default(),
            premises: vec![format!(
                "The requests are synthetic: {}. Name a trace to replay your own.",
                self.flags()
            )],
            notes: Vec::new(),
        }
    }

    /// The flags that make these requests again.
    fn flags(&self) -> String {
        let mut flags = format!("--workload {} --seed {}", name(self.workload), self.seed);
        if self.segment_names != SegmentNames::Number {
            flags += &format!(" --segment-names {}", name(self.segment_names));
        }
        flags
    }
}

fn name(value: impl ValueEnum) -> String {
    let value = value.to_possible_value().expect("no value is hidden");
    value.get_name().to_owned()
}
