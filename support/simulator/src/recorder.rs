//! Records a stream of requests as a [`Trace`].

use cache_core::parts::Clock;
use cache_core::{Key, MAX_OBJECT_BYTES, Request};

use crate::MAX_RENDITIONS;
use crate::balancer::Balancer;
use crate::error::{Error, Result};
use crate::ladder::{Ladder, Ranking, Rendition};
use crate::spool::Spool;
use crate::trace::{Node, RECORD_WORDS, Trace, encode};

/// A node's requests are written this many at a time, which holds 64 KiB for each node.
const CHUNK_REQUESTS: usize = 2048;

/// Builds a [`Trace`] in bounded memory, with 32 bytes of temporary file for each request.
///
/// ```
/// use reelcache_simulator::{Balancer, Ladder, Lru, Recorder};
///
/// let mut recorder = Recorder::new(Balancer::default())?;
/// recorder.push(0.0, 7, 1080, 0, 2_000_000)?;
/// recorder.push(1.5, 7, 1080, 0, 2_000_000)?;
/// let trace = recorder.finish(Ladder::FromSizes { segment_s: 4.0 })?;
/// assert_eq!(trace.ladder_bps(), [4e6]);
/// let tally = trace.replay(0, &mut Lru::new(1 << 30), |_| {})?;
/// assert_eq!(tally.byte_hit_ratio(), 0.5);
/// # Ok::<(), reelcache_simulator::Error>(())
/// ```
#[derive(Debug)]
pub struct Recorder {
    balancer: Balancer,
    spool: Spool<RECORD_WORDS>,
    spooled: u64,
    nodes: Vec<Node>,
    /// Each node's records that are not yet in the spool.
    pending: Vec<Vec<[u64; RECORD_WORDS]>>,
    bytes: u64,
    /// In order of appearance, which is how the records number them.
    renditions: Vec<Rendition>,
    start_s: Option<f64>,
    clock: Clock,
    failure: Option<Error>,
}

impl Recorder {
    /// A recorder that shares requests among nodes as `balancer` does.
    ///
    /// # Errors
    ///
    /// If no temporary file can be made.
    pub fn new(balancer: Balancer) -> Result<Self> {
        Ok(Self {
            spool: Spool::new()?,
            spooled: 0,
            nodes: vec![Node::default(); balancer.nodes()],
            pending: vec![Vec::new(); balancer.nodes()],
            balancer,
            bytes: 0,
            renditions: Vec::new(),
            start_s: None,
            clock: Clock::default(),
            failure: None,
        })
    }

    /// Adds a request. The rendition may have any number, such as its height in pixels. The
    /// segment may be a number, a start time or a byte offset.
    ///
    /// # Errors
    ///
    /// If the size or the total of the sizes is too large, or the rendition is one too many. The
    /// request is then left out.
    pub fn push(
        &mut self,
        time_s: f64,
        title: u64,
        rendition: u32,
        segment: u64,
        size_bytes: u64,
    ) -> Result {
        if size_bytes > MAX_OBJECT_BYTES {
            return Err(Error::ObjectTooLarge);
        } else if self.bytes + size_bytes >= 1 << 63 {
            return Err(Error::TraceTooLarge);
        }
        let key = Key::new(title, self.count_rendition(rendition, size_bytes)?, segment);
        self.bytes += size_bytes;
        self.start_s.get_or_insert(time_s);
        self.clock.advance(time_s);
        let node = self.balancer.node(key);
        let load = &mut self.nodes[node].load;
        (load.requests, load.bytes) = (load.requests + 1, load.bytes + size_bytes);
        self.pending[node].push(encode(&Request::new(time_s, key, size_bytes)));
        if self.pending[node].len() == CHUNK_REQUESTS {
            self.flush(node);
        }
        Ok(())
    }

    fn count_rendition(&mut self, number: u32, size_bytes: u64) -> Result<u8> {
        let renditions = &mut self.renditions;
        let index = renditions.iter().position(|known| known.number == number);
        let index = index.unwrap_or(renditions.len());
        if index == MAX_RENDITIONS {
            return Err(Error::TooManyRenditions);
        } else if index == renditions.len() {
            renditions.push(Rendition {
                number,
                requests: 0,
                bytes: 0,
            });
        }
        renditions[index].requests += 1;
        renditions[index].bytes += size_bytes;
        Ok(index as u8)
    }

    /// A full disk is no fault of a request, so it waits for [`finish`](Self::finish).
    fn flush(&mut self, node: usize) {
        let (first, records) = (self.spooled, &mut self.pending[node]);
        if self.failure.is_none() && !records.is_empty() {
            self.failure = self.spool.write(first, records.as_flattened()).err();
            self.spooled += records.len() as u64;
            self.nodes[node].chunks.push(first..self.spooled);
        }
        records.clear();
    }

    /// The trace, with its renditions numbered by their places in `ladder`.
    ///
    /// # Errors
    ///
    /// If there were no requests, the temporary file could not be written, or the ladder is out of
    /// range or does not fit the renditions.
    pub fn finish(mut self, ladder: Ladder) -> Result<Trace> {
        (0..self.nodes.len()).for_each(|node| self.flush(node));
        if let Some(failure) = self.failure {
            return Err(failure);
        }
        let start_s = self.start_s.ok_or(Error::NoRequests)?;
        let ranking = Ranking::new(ladder, &self.renditions)?;
        Ok(Trace::new(
            self.spool,
            self.nodes,
            ranking,
            start_s,
            self.clock.now_s(),
        ))
    }
}
