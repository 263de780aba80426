//! The published policy against a plain model that recomputes every priority for every victim.

use std::collections::{BTreeMap, BTreeSet};

use cache_core::parts::Clock;
use layered_cache::{Answer, Key, LayeredCache, Policy, Refusal, Request, Settings};
use reelcache_contract::{CAPACITY_BYTES, Call, Calls, Host, Objects, Reply};
use reelcache_workload::Workload;

struct Layer {
    size_bytes: u64,
    pins: u32,
    requests: u32,
    since_s: f64,
}

#[derive(Default)]
struct Model {
    capacity_bytes: u64,
    window_requests: Option<u32>,
    threshold: u32,
    weight: f64,
    base_share: f64,
    window: Vec<Key>,
    wanted_shares: Vec<f64>,
    clock: Clock,
    layers: BTreeMap<Key, Layer>,
    requests: BTreeMap<Key, u32>,
    newcomer: Option<Key>,
}

fn partition(key: Key) -> usize {
    (key.rendition > 0).into()
}

fn with_cache(
    capacity_bytes: u64,
    window_requests: Option<u32>,
    threshold: u32,
    weight: f64,
) -> (Model, LayeredCache) {
    let base_share = if window_requests.is_some() { 0.5 } else { 0.3 };
    let settings = Settings::default()
        .with_threshold(threshold)
        .with_weight(weight)
        .unwrap();
    let settings = match window_requests {
        Some(requests) => settings.with_moving_partition(requests),
        None => settings.with_fixed_partition(base_share),
    };
    let model = Model {
        capacity_bytes,
        window_requests,
        threshold,
        weight,
        base_share,
        ..Model::default()
    };
    (
        model,
        LayeredCache::published(capacity_bytes, settings.unwrap()),
    )
}

impl Model {
    fn at_and_above(&self, key: Key) -> impl Iterator<Item = Key> {
        (key.rendition..8)
            .map(move |layer| key.with_rendition(layer))
            .filter(|key| self.layers.contains_key(key))
    }

    fn is_locked(&self, key: Key) -> bool {
        self.newcomer
            .is_some_and(|new| new.with_rendition(key.rendition) == key)
            || self.at_and_above(key).any(|key| self.layers[&key].pins > 0)
    }

    fn bytes(&self, only_locked: bool) -> [u64; 2] {
        let mut bytes = [0; 2];
        for (&key, layer) in self
            .layers
            .iter()
            .filter(|(key, _)| !only_locked || self.is_locked(**key))
        {
            bytes[partition(key)] += layer.size_bytes;
        }
        bytes
    }

    fn limits(&self) -> [u64; 2] {
        let base_bytes = (self.capacity_bytes as f64 * self.base_share) as u64;
        [base_bytes, self.capacity_bytes - base_bytes]
    }

    fn ceilings(&self) -> [u64; 2] {
        [0, 1].map(|part| self.limits()[part].max(self.bytes(false)[part]))
    }

    fn has_room(&self, key: Key, size_bytes: u64, partition_bytes: u64) -> bool {
        let locked = self.bytes(true);
        locked[partition(key)] + size_bytes <= partition_bytes
            && locked[0] + locked[1] + size_bytes <= self.capacity_bytes
    }

    /// Equations 4 to 6.
    fn priority(&self, key: Key) -> f64 {
        let rate = |layer: &Layer| {
            f64::from(layer.requests) * (1.0 / (1.0 + (self.clock.now_s() - layer.since_s)))
        };
        let first = Key::new(key.title, key.rendition, key.segment / 256 * 256);
        let before: Vec<f64> = self
            .layers
            .range(first..key)
            .map(|(_, layer)| rate(layer))
            .collect();
        let own = rate(&self.layers[&key]);
        if before.is_empty() {
            return own;
        }
        self.weight * own + (1.0 - self.weight) * (before.iter().sum::<f64>() / before.len() as f64)
    }

    fn least(&self, part: usize) -> Option<Key> {
        let unlocked = self
            .layers
            .keys()
            .rev()
            .filter(|&&key| partition(key) == part && !self.is_locked(key));
        unlocked
            .map(|&key| (self.priority(key), key))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|least| least.1)
    }

    fn evict(&mut self, key: Key) -> Vec<Key> {
        let victims: Vec<_> = self.at_and_above(key).collect();
        victims
            .into_iter()
            .rev()
            .inspect(|victim| _ = self.layers.remove(victim))
            .collect()
    }

    fn make_room(&mut self, ceilings: [u64; 2], extra_bytes: u64) -> Vec<Key> {
        let mut victims = Vec::new();
        loop {
            let (stored, limits) = (self.bytes(false), self.limits());
            let mut parts: Vec<_> = (0..2)
                .filter(|&part| stored[part] > ceilings[part])
                .collect();
            if stored[0] + stored[1] + extra_bytes > self.capacity_bytes {
                parts.extend(if stored[0] + limits[1] > stored[1] + limits[0] {
                    [0, 1]
                } else {
                    [1, 0]
                });
            }
            match parts.into_iter().find_map(|part| self.least(part)) {
                Some(victim) => victims.extend(self.evict(victim)),
                None => return victims,
            }
        }
    }

    /// Equations 1 to 3 and Figure 3.
    fn move_partition(&mut self) {
        let window = std::mem::take(&mut self.window);
        let titles = |lowest| {
            window
                .iter()
                .filter(|key| key.rendition >= lowest)
                .map(|key| key.title)
                .collect::<BTreeSet<_>>()
                .len() as f64
        };
        let base_only = window.iter().filter(|key| key.rendition == 0).count() as f64;
        self.wanted_shares
            .push((base_only / window.len() as f64 + titles(0) / (titles(0) + titles(1))) / 2.0);
        if let Some(&last) = self.wanted_shares.last_chunk::<3>()
            && (last.iter().all(|&share| share > self.base_share)
                || last.iter().all(|&share| share < self.base_share))
        {
            self.base_share = last[2];
            self.wanted_shares.clear();
        }
    }

    fn request(&mut self, Request { time_s, key, .. }: Request) {
        self.clock.advance(time_s);
        self.window.push(key);
        if Some(self.window.len() as u32) == self.window_requests {
            self.move_partition();
        }
        *self.requests.entry(key.with_rendition(0)).or_default() += 1;
        for layer in 0..=key.rendition {
            self.layers
                .entry(key.with_rendition(layer))
                .and_modify(|layer| layer.requests += 1);
        }
    }

    fn admit(
        &mut self,
        Request {
            time_s,
            key,
            size_bytes,
            ..
        }: Request,
    ) -> Result<Vec<Key>, Refusal> {
        let pinned_bytes: u64 = self
            .layers
            .values()
            .filter(|layer| layer.pins > 0)
            .map(|layer| layer.size_bytes)
            .sum();
        if self.layers.contains_key(&key) {
            return Err(Refusal::AlreadyCached);
        } else if size_bytes == 0 {
            return Err(Refusal::Empty);
        } else if size_bytes > self.capacity_bytes {
            return Err(Refusal::TooLarge);
        } else if size_bytes + pinned_bytes > self.capacity_bytes {
            return Err(Refusal::NoRoom);
        } else if (0..key.rendition)
            .any(|layer| !self.layers.contains_key(&key.with_rendition(layer)))
        {
            return Err(Refusal::MissingLowerLayer);
        }
        let since_s = self.clock.catch_up(time_s);
        let limit_bytes = self.limits()[partition(key)];
        self.newcomer = Some(key);
        if size_bytes > limit_bytes {
            return Err(Refusal::TooLarge);
        } else if self
            .requests
            .get(&key.with_rendition(0))
            .copied()
            .unwrap_or(0)
            <= self.threshold
        {
            return Err(Refusal::NotWorthIt);
        } else if !self.has_room(key, size_bytes, limit_bytes) {
            return Err(Refusal::NoRoom);
        }
        let mut ceilings = self.ceilings();
        ceilings[partition(key)] -= size_bytes;
        let victims = self.make_room(ceilings, size_bytes);
        self.layers.insert(
            key,
            Layer {
                size_bytes,
                pins: 0,
                requests: 1,
                since_s,
            },
        );
        Ok(victims)
    }

    fn set_size(&mut self, key: Key, size_bytes: u64) -> Vec<Key> {
        let ceilings = self.ceilings();
        self.layers.get_mut(&key).unwrap().size_bytes = size_bytes;
        let stays = self.is_locked(key) || self.has_room(key, size_bytes, ceilings[partition(key)]);
        let victims = if stays { Vec::new() } else { self.evict(key) };
        [victims, self.make_room(ceilings, 0)].concat()
    }

    /// The outcome of a call. [`Host`] checks the replies that need no policy.
    fn expect(&mut self, call: Call, reply: Reply) -> (Reply, Vec<Key>) {
        self.newcomer = None;
        let mut victims = Vec::new();
        match call {
            Call::Request(request) => self.request(request),
            Call::Admit(object) => {
                let outcome = self.admit(object).map(|evicted| victims = evicted);
                return (Reply::Admitted(outcome), victims);
            }
            _ if !matches!(reply, Reply::Done(Ok(())) | Reply::Removed(Ok(true))) => {}
            Call::Pin(key) => self.layers.get_mut(&key).unwrap().pins += 1,
            Call::Unpin(key) => self.layers.get_mut(&key).unwrap().pins -= 1,
            Call::Remove(key) => {
                victims.extend(self.evict(key).into_iter().filter(|&victim| victim != key))
            }
            Call::SetSize(key, size_bytes) => victims = self.set_size(key, size_bytes),
            Call::Resize(capacity_bytes) => {
                self.capacity_bytes = capacity_bytes;
                victims = self.make_room(self.ceilings(), 0);
            }
            Call::Prefetch(..) => {}
        }
        (reply, victims)
    }
}

#[test]
fn every_call_agrees_with_a_plain_model() {
    let settings = [
        (Some(7), 1, 0.5),
        (Some(40), 0, 0.0),
        (Some(1), 3, 1.0),
        (None, 1, 0.8),
    ];
    for (seed, (window_requests, threshold, weight)) in settings.into_iter().enumerate() {
        let (mut model, mut cache) = with_cache(CAPACITY_BYTES, window_requests, threshold, weight);
        let mut host = Host::new(&cache, Objects::Layers);
        let mut calls = Calls::new(seed as u64, Objects::Layers);
        for step in 0..20_000 {
            let call = calls.draw();
            let outcome = host.call(&mut cache, call);
            assert_eq!(
                outcome,
                model.expect(call, outcome.0.clone()),
                "seed {seed}, step {step}: {call:?}"
            );
            assert_eq!(cache.base_share(), Some(model.base_share));
            calls.observe(call, &outcome.0);
        }
        assert!(cache.stats().evictions > 1000);
    }
}

/// Here most stretches are never appraised, so a wrong bound would pick a wrong victim.
#[test]
fn victims_among_hundreds_of_stretches_agree_with_a_plain_model() {
    let mut workload = Workload::films();
    (workload.titles, workload.title_s, workload.viewers_per_s) = (200, 18.0..=108.0, 0.5);
    let (mut model, mut cache) = with_cache(500_000, Some(100), 1, 0.5);
    for request in workload.requests().unwrap().take(3000) {
        model.request(request);
        let first_missing = match cache.request(&request) {
            Answer::Hit => continue,
            Answer::Partial { cached_layers } => cached_layers,
            _ => 0,
        };
        for layer in first_missing..=request.key.rendition {
            let call = Call::Admit(Request::new(
                request.time_s,
                request.key.with_rendition(layer),
                1000,
            ));
            let outcome = call.apply(&mut cache);
            assert_eq!(outcome, model.expect(call, outcome.0.clone()));
        }
    }
    assert!(cache.stats().evictions > 1000, "{:?}", cache.stats());
}
