//! A recorded stream of requests, which many threads may replay at once.

use std::ops::Range;
use std::sync::OnceLock;

use cache_core::{BadSetting, Key, Request};

use crate::baselines::belady::{Belady, Lookahead};
use crate::error::Result;
use crate::ladder::Ranking;
use crate::replay::Cache;
use crate::spool::Spool;
use crate::tally::Tally;

pub(crate) const RECORD_WORDS: usize = 4;

/// A size takes 40 bits, which leaves room for the rendition beside it.
pub(crate) fn encode(request: &Request) -> [u64; RECORD_WORDS] {
    let key = request.key;
    let size_and_rendition = request.size_bytes << 8 | u64::from(key.rendition);
    [
        request.time_s.to_bits(),
        key.title,
        key.segment,
        size_and_rendition,
    ]
}

fn decode(
    [time, title, segment, size_and_rendition]: [u64; RECORD_WORDS],
    ranks: &[u8],
) -> Request {
    let key = Key::new(title, ranks[usize::from(size_and_rendition as u8)], segment);
    Request::new(f64::from_bits(time), key, size_and_rendition >> 8)
}

/// What is asked of a node, or of all nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Load {
    /// The number of requests.
    pub requests: u64,
    /// Their total size.
    pub bytes: u64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Node {
    pub load: Load,
    /// The positions of its requests in the spool, ascending.
    pub chunks: Vec<Range<u64>>,
}

/// What a [`Recorder`](crate::Recorder) made: each node's requests, in a temporary file.
#[derive(Debug)]
pub struct Trace {
    spool: Spool<RECORD_WORDS>,
    nodes: Vec<Node>,
    ranking: Ranking,
    start_s: f64,
    duration_s: f64,
    /// For Belady: beside each request, the position of its node's next one for the same object.
    future: OnceLock<Result<Spool<1>>>,
}

impl Trace {
    pub(crate) fn new(
        spool: Spool<RECORD_WORDS>,
        nodes: Vec<Node>,
        ranking: Ranking,
        start_s: f64,
        duration_s: f64,
    ) -> Self {
        Self {
            spool,
            nodes,
            ranking,
            start_s,
            duration_s,
            future: OnceLock::new(),
        }
    }

    /// What each node is asked for.
    pub fn loads(&self) -> impl ExactSizeIterator<Item = Load> {
        self.nodes.iter().map(|node| node.load)
    }

    /// What all nodes are asked for.
    pub fn total(&self) -> Load {
        Load {
            requests: self.loads().map(|load| load.requests).sum(),
            bytes: self.loads().map(|load| load.bytes).sum(),
        }
    }

    /// The time of the first request.
    pub fn start_s(&self) -> f64 {
        self.start_s
    }

    /// The time from the first request to the last.
    pub fn duration_s(&self) -> f64 {
        self.duration_s
    }

    /// The rate of each rendition, lowest first.
    pub fn ladder_bps(&self) -> &[f64] {
        &self.ranking.rates_bps
    }

    /// How many different renditions are requested.
    pub fn renditions(&self) -> usize {
        self.ranking.ranks.len()
    }

    /// Whether the source did not number its renditions from the smallest up.
    pub fn is_ranked_by_size(&self) -> bool {
        self.ranking.is_by_size
    }

    /// Calls `visit` with every request: the first node's in order, then the next node's.
    ///
    /// # Errors
    ///
    /// If the temporary file cannot be read.
    pub fn for_each(&self, mut visit: impl FnMut(&Request)) -> Result {
        for chunk in self.nodes.iter().flat_map(|node| &node.chunks) {
            self.read(chunk)?.iter().for_each(&mut visit);
        }
        Ok(())
    }

    /// Serves one node's requests from `cache`. Now and then `progress` is told how many more are
    /// done.
    ///
    /// # Errors
    ///
    /// If there is no such node, or the temporary file cannot be read.
    pub fn replay(
        &self,
        node: usize,
        cache: &mut (impl Cache + ?Sized),
        progress: impl FnMut(u64),
    ) -> Result<Tally> {
        self.replay_chunks(node, cache, |_, _| Ok(()), progress)
    }

    /// As [`replay`](Self::replay), from an empty [`Belady`] cache. The first call reads the whole
    /// trace backwards, with memory for each different object and 8 more bytes of file a request.
    ///
    /// # Errors
    ///
    /// If there is no such node, or a temporary file cannot be used.
    pub fn replay_belady(
        &self,
        node: usize,
        capacity_bytes: u64,
        progress: impl FnMut(u64),
    ) -> Result<Tally> {
        let future = self.future.get_or_init(|| self.look_ahead());
        let future = future.as_ref().map_err(Clone::clone)?;
        let foresee = |cache: &mut Belady, chunk: &Range<u64>| {
            cache.foresee(chunk.start, future.read(chunk)?);
            Ok(())
        };
        self.replay_chunks(
            node,
            &mut Belady::new(capacity_bytes, &[]),
            foresee,
            progress,
        )
    }

    fn replay_chunks<C: Cache + ?Sized>(
        &self,
        node: usize,
        cache: &mut C,
        prepare: impl Fn(&mut C, &Range<u64>) -> Result,
        mut progress: impl FnMut(u64),
    ) -> Result<Tally> {
        let expected = format_args!("below {}", self.nodes.len());
        BadSetting::unless(node < self.nodes.len(), "node", expected, node as f64)?;
        let mut tally = Tally::default();
        for chunk in &self.nodes[node].chunks {
            prepare(cache, chunk)?;
            for request in &self.read(chunk)? {
                cache.serve(request, &mut tally);
            }
            progress(chunk.end - chunk.start);
        }
        Ok(tally)
    }

    fn look_ahead(&self) -> Result<Spool<1>> {
        let future = Spool::new()?;
        for node in &self.nodes {
            let mut lookahead = Lookahead::default();
            for chunk in node.chunks.iter().rev() {
                let next_positions = lookahead.next_positions(chunk.start, &self.read(chunk)?);
                future.write(chunk.start, &next_positions)?;
            }
        }
        Ok(future)
    }

    fn read(&self, chunk: &Range<u64>) -> Result<Vec<Request>> {
        let words = self.spool.read(chunk)?;
        let records = words.as_chunks().0.iter();
        Ok(records
            .map(|&record| decode(record, &self.ranking.ranks))
            .collect())
    }
}
