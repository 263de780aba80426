//! The load balancer in front of a cluster of caches.

use cache_core::parts::{Random, hash_pair};
use cache_core::{BadSetting, Key};

use crate::MAX_NODES;
use crate::error::Result;

/// Keeps the choice of a node apart from any hash that a policy takes of the same key.
const SALT: u64 = 0x6261_6c61_6e63_6572;

/// How a load balancer picks a node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Balance {
    /// By a hash of the whole URL: one node has each object, and sees some of a viewer's requests.
    #[default]
    Url,
    /// By a hash of the title: one node sees all of a title's requests.
    Title,
    /// Any node, whatever the request: an object may be stored on every node.
    Random,
}

/// Sends each request to one node. The same requests always go the same way.
#[derive(Clone, Debug)]
pub struct Balancer {
    nodes: usize,
    balance: Balance,
    random: Random,
}

/// A single node.
impl Default for Balancer {
    fn default() -> Self {
        Self {
            nodes: 1,
            balance: Balance::default(),
            random: Random::new(SALT),
        }
    }
}

impl Balancer {
    /// A balancer in front of `nodes` caches.
    ///
    /// # Errors
    ///
    /// If `nodes` is not from 1 to [`MAX_NODES`].
    pub fn new(nodes: usize, balance: Balance) -> Result<Self> {
        let (holds, expected) = (1..=MAX_NODES, format_args!("from 1 to {MAX_NODES}"));
        BadSetting::unless(holds.contains(&nodes), "nodes", expected, nodes as f64)?;
        Ok(Self {
            nodes,
            balance,
            ..Self::default()
        })
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The node, counted from 0, that gets the next request, which is for `key`.
    #[inline]
    pub fn node(&mut self, key: Key) -> usize {
        let title = hash_pair(SALT, key.title);
        let bits = match self.balance {
            Balance::Url => hash_pair(hash_pair(title, key.rendition.into()), key.segment),
            Balance::Title => title,
            Balance::Random => self.random.bits(),
        };
        (bits % self.nodes as u64) as usize
    }
}
