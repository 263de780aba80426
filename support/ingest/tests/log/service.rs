//! A seeded, synthetic video service, whose log can be written in any layout and whose truth is known.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hash};

use foldhash::quality::FixedState;

use super::Row;

/// 2026-03-05, at 19:58.
const START_S: u64 = 1_772_740_680;
pub const SEGMENT_S: u64 = 6;
pub const SEGMENTS: u64 = 26;
const TITLES: [&str; 3] = ["dune", "the-big-sleep", "heat_1995"];

#[derive(Clone)]
pub struct Fetch {
    pub time_s: u64,
    pub client: u64,
    pub url: String,
    pub bytes: u64,
    /// Where it starts, if all of a stream's segments are in one file.
    pub offset: u64,
    /// The title, the rendition and the count of the segment or part. Audio has none.
    pub object: Option<(usize, usize, u64)>,
}

/// Titles, renditions, requests, distinct objects and bytes.
pub type Figures = (usize, usize, usize, usize, u64);

pub struct Service {
    pub seed: u64,
    pub is_live: bool,
}

impl Service {
    pub fn on_demand(seed: u64) -> Self {
        Self {
            seed,
            is_live: false,
        }
    }

    pub fn random(&self, about: impl Hash) -> u64 {
        FixedState::with_seed(self.seed).hash_one(about)
    }

    /// Rendition 3 is audio.
    fn bytes(&self, title: usize, rendition: usize, count: u64) -> u64 {
        let usual = [450_000, 1_100_000, 2_600_000, 80_000][rendition];
        usual * (850_000 + self.random((title, rendition, count)) % 300_000) / 1_000_000
    }

    /// Twelve viewers play three titles in three renditions, and the last three switch. In `video`
    /// and `audio`, which may be empty, words in angle brackets stand for the values below.
    pub fn play(&self, video: &str, audio: &str) -> Vec<Fetch> {
        let parts = if video.contains("<part>") { 3 } else { 1 };
        let mut fetches = Vec::new();
        for client in 0..12 {
            let title = client as usize % 3;
            let start_s = START_S
                + if self.is_live {
                    client / 3
                } else {
                    23 * client
                };
            for count in 0..SEGMENTS * parts {
                let rendition = if client < 9 {
                    client as usize / 3
                } else {
                    usize::from(count > 4)
                };
                for (layout, rendition) in [(video, rendition), (audio, 3)] {
                    fetches.extend((!layout.is_empty()).then(|| {
                        Fetch {
                            time_s: start_s + count * SEGMENT_S / parts,
                            client,
                            url: self.url(
                                layout,
                                client,
                                (title, rendition, count / parts),
                                count % parts,
                            ),
                            bytes: self.bytes(title, rendition, count),
                            offset: 1200
                                + (0..count)
                                    .map(|n| self.bytes(title, rendition, n))
                                    .sum::<u64>(),
                            object: (rendition < 3).then_some((title, rendition, count)),
                        }
                    }));
                }
            }
        }
        fetches.sort_by_key(|fetch| fetch.time_s);
        fetches
    }

    fn url(
        &self,
        layout: &str,
        client: u64,
        (title, rendition, count): (usize, usize, u64),
        part: u64,
    ) -> String {
        let hex = |about: u64| format!("{about:016x}");
        let guid = |about: u64| {
            let text = hex(about) + &hex(self.random(about));
            [
                &text[..8],
                &text[8..12],
                &text[12..16],
                &text[16..20],
                &text[20..],
            ]
            .join("-")
        };
        let number = count
            + if self.is_live {
                980 + 4000 * title as u64
            } else {
                0
            };
        let clock_s = START_S + count * SEGMENT_S;
        let kbps = [600, 1500, 3500, 128][rendition];
        let value = |name: &str| match name {
            "title" => TITLES[title].into(),
            "id" => (48_211 + 7 * title).to_string(),
            "guid" => guid(self.random(title)),
            "file" => guid(self.random((title, rendition))),
            "height" => [360, 720, 1080, 0][rendition].to_string(),
            "kbps" => kbps.to_string(),
            "measured" => (kbps * 1000 + self.random((title, rendition)) % 50_000).to_string(),
            "index" => rendition.to_string(),
            "quality" => ["low", "mid", "high", ""][rendition].into(),
            "device" => ["phone", "tablet", "television", "sound"][rendition].into(),
            "n" => number.to_string(),
            "padded" => format!("{number:05}"),
            "tens" => (number / 10).to_string(),
            "part" => part.to_string(),
            "ticks" => {
                (number * SEGMENT_S * if rendition == 3 { 48_000 } else { 90_000 }).to_string()
            }
            "end" => ((number + 1) * SEGMENT_S * 90_000).to_string(),
            "clock" => clock_s.to_string(),
            "hour" => format!("{:02}", clock_s / 3600 % 24),
            "minute" => format!("{:02}", clock_s / 60 % 60),
            "second" => format!("{:02}", clock_s % 60),
            "hash" => hex(self.random((title, rendition, count)))[..8].into(),
            "token" => hex(self.random(client)) + "-Zq_x",
            "session" => (100_000_000 + self.random(client) % 900_000_000).to_string(),
            "nonce" => hex(self.random((client, count, rendition))),
            _ => panic!("no value is called {name}"),
        };
        let pieces = layout.split(['<', '>']).enumerate();
        pieces
            .map(|(index, piece)| {
                if index % 2 == 1 {
                    value(piece)
                } else {
                    piece.into()
                }
            })
            .collect()
    }
}

impl Fetch {
    /// A line in `format`, which has some of nginx's variables.
    pub fn line(&self, format: &str, status: u32) -> String {
        let (hour, minute, second) = (
            self.time_s / 3600 % 24,
            self.time_s / 60 % 60,
            self.time_s % 60,
        );
        let clock = format!("{hour:02}:{minute:02}:{second:02}");
        let values = [
            ("$remote_addr", format!("192.0.2.{}", self.client)),
            ("$port", (40_000 + self.time_s % 997).to_string()),
            ("$time_local", format!("05/Mar/2026:{clock} +0000")),
            ("$time_iso8601", format!("2026-03-05T{clock}.250Z")),
            ("$clock", clock),
            ("$msec", format!("{}.250", self.time_s)),
            ("$request", "GET $uri HTTP/1.1".into()),
            ("$uri", self.url.clone()),
            ("$status", status.to_string()),
            ("$bytes_sent", self.bytes.to_string()),
            (
                "$http_range",
                format!("bytes={}-{}", self.offset, self.offset + self.bytes - 1),
            ),
            (
                "$upstream_cache_status",
                if self.client < 9 { "MISS" } else { "HIT" }.into(),
            ),
        ];
        values
            .iter()
            .fold(format.to_owned(), |line, (name, value)| {
                line.replace(name, value)
            })
            + "\n"
    }
}

pub const COMBINED: &str =
    r#"$remote_addr - - [$time_local] "$request" $status $bytes_sent "-" "Player/1""#;

pub fn log(fetches: &[Fetch], format: &str, status: u32) -> String {
    fetches
        .iter()
        .map(|fetch| fetch.line(format, status))
        .collect()
}

fn figures<T: Ord + Copy, R: Ord + Copy, S: Ord + Copy>(
    requests: Vec<((T, R, S), u64)>,
) -> Figures {
    let objects = BTreeSet::from_iter(requests.iter().map(|request| request.0));
    let titles = BTreeSet::from_iter(objects.iter().map(|object| object.0)).len();
    let renditions = BTreeSet::from_iter(objects.iter().map(|object| object.1)).len();
    let bytes = requests.iter().map(|request| request.1).sum();
    (titles, renditions, requests.len(), objects.len(), bytes)
}

pub fn truth(fetches: &[Fetch]) -> Figures {
    figures(
        fetches
            .iter()
            .filter_map(|fetch| Some((fetch.object?, fetch.bytes)))
            .collect(),
    )
}

pub fn found(rows: &[Row]) -> Figures {
    figures(
        rows.iter()
            .map(|row| ((&*row.1, row.2, row.3), row.4))
            .collect(),
    )
}
