//! The keys that every problem has, read without holding the problem as a tree.

use std::fmt;
use std::marker::PhantomData;

use reelcache_saved_plan::json;
use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, Error, IgnoredAny, IntoDeserializer, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::error;

const EXPECTED: &str = "one problem, as an object with a \"planner\"";

#[derive(Deserialize, Clone, Copy)]
#[serde(rename_all = "snake_case")]
pub enum Planner {
    Frame,
    Fgs,
    Multiversion,
}

pub fn planner(text: &str) -> error::Result<Planner> {
    #[derive(Deserialize)]
    struct Head {
        planner: Planner,
    }
    if !text.trim_start().starts_with('{') {
        return Err(error::Error::invalid(format_args!("expected {EXPECTED}")));
    }
    // No valid problem has this key anywhere else, so a search saves a pass over the text.
    let after = text
        .split("\"planner\"")
        .skip(1)
        .find_map(|rest| rest.trim_start().strip_prefix(':'));
    let found = after.and_then(|value| {
        Planner::deserialize(&mut serde_json::Deserializer::from_str(value)).ok()
    });
    Ok(found.map_or_else(|| json::parse(text).map(|head: Head| head.planner), Ok)?)
}

/// A problem, read as if `planner` and `format_version` were not there.
pub struct Body<T>(pub T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Body<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer
            .deserialize_map(BodyVisitor(PhantomData))
            .map(Self)
    }
}

struct BodyVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for BodyVisitor<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(EXPECTED)
    }

    fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<T, M::Error> {
        T::deserialize(MapAccessDeserializer::new(OwnKeys {
            map,
            value_is_count: false,
        }))
    }
}

struct OwnKeys<M> {
    map: M,
    value_is_count: bool,
}

impl<'de, M: MapAccess<'de>> MapAccess<'de> for OwnKeys<M> {
    type Error = M::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, M::Error> {
        while let Some(key) = self.map.next_key::<String>()? {
            match key.as_str() {
                "planner" => self.map.next_value::<IgnoredAny>().map(drop)?,
                "format_version" => {
                    json::check_version(self.map.next_value()?).map_err(M::Error::custom)?
                }
                own => {
                    self.value_is_count = matches!(
                        own,
                        "cache_bytes"
                            | "grain_bytes"
                            | "buffer_bytes"
                            | "bytes_per_frame_time"
                            | "startup_frames"
                    );
                    return seed.deserialize(key.into_deserializer()).map(Some);
                }
            }
        }
        Ok(None)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, M::Error> {
        if self.value_is_count {
            let Count(count) = self.map.next_value()?;
            return seed.deserialize(count.into_deserializer());
        }
        self.map.next_value_seed(seed)
    }
}

/// A whole number, which scripts also write as `2e11` or `1400.0`.
#[derive(Deserialize)]
#[serde(try_from = "serde_json::Number")]
struct Count(u64);

impl TryFrom<serde_json::Number> for Count {
    type Error = String;

    fn try_from(number: serde_json::Number) -> Result<Self, String> {
        let is_whole = |float: &f64| float.fract() == 0.0 && (0.0..u64::MAX as f64).contains(float);
        let count = number
            .as_u64()
            .or_else(|| number.as_f64().filter(is_whole).map(|float| float as u64));
        count
            .map(Self)
            .ok_or_else(|| format!("must be a whole number from 0 to 2^64 - 1, not {number}"))
    }
}
