//! The second half of the pass: from replies to requests for objects.

use super::line::Reply;
use super::objects::{Counted, Objects};
use super::options::LogOptions;
use super::pace::SegmentPace;
use super::reader::Batch;
use super::summary::{Reason, Tally};
use super::url::{Naming, Rules, Streams, words};
use super::viewers::Viewers;
use crate::error::{Result, bail};

/// So many replies that fit no pattern wait before patterns are learnt from them.
const MOST_WAITING: usize = 1 << 17;
/// The usual size for nginx's `slice`.
const SLICE_BYTES: u64 = 1 << 20;
/// These bound the memory that a few lines with huge sizes can ask for.
const MOST_SLICES_OF_REPLY: u64 = 1 << 14;
const MOST_SLOTS: u32 = 1 << 27;

type Used<'a> = &'a mut dyn FnMut(f64, u32) -> Result<()>;

pub(super) struct Counter<'a> {
    pub rules: Rules<'a>,
    pub streams: Streams,
    pub objects: Objects,
    pub tally: Tally,
    pub pace: SegmentPace,
    /// The earliest and the latest time.
    pub times_s: (f64, f64),
    viewers: Viewers,
    waiting: Batch,
}

impl<'a> Counter<'a> {
    pub fn new(options: &'a LogOptions) -> Self {
        Self {
            rules: Rules::new(options),
            streams: Streams::default(),
            objects: Objects::default(),
            tally: Tally::default(),
            pace: SegmentPace::default(),
            times_s: (f64::INFINITY, f64::NEG_INFINITY),
            viewers: Viewers::new(),
            waiting: Batch::default(),
        }
    }

    /// Learns patterns from the replies that wait, and counts them.
    pub fn learn(&mut self, used: Used) -> Result<()> {
        let waiting = std::mem::take(&mut self.waiting);
        self.rules.learn(waiting.iter().collect());
        self.count(&waiting, false, used)
    }

    pub fn count(&mut self, batch: &Batch, may_wait: bool, used: Used) -> Result<()> {
        let mut matched = Vec::with_capacity(1024);
        for logged in batch.iter() {
            match self.rules.find(logged) {
                Ok(found) => matched.push((logged, found)),
                Err(None) if may_wait => self.waiting.push(logged),
                Err(reason) => {
                    let reason =
                        reason.unwrap_or_else(|| words::why_unread(logged.url, logged.reply.bytes));
                    self.tally
                        .leave_out(reason, logged.url, logged.file, logged.line);
                }
            }
        }
        // With each kind of look-up in a short loop of its own, the waits for memory overlap.
        let ids: Vec<_> = matched
            .iter()
            .map(|(logged, found)| self.streams.id(logged, found, &self.rules))
            .collect();
        let slots: Vec<_> = (matched.iter().zip(&ids))
            .map(|((_, found), &id)| self.objects.slot(id, found.segment))
            .collect();
        std::hint::black_box(
            slots
                .iter()
                .fold(0, |sum, &slot| sum ^ self.objects.touch(slot)),
        );
        for (((logged, found), id), slot) in matched.iter().zip(ids).zip(slots) {
            self.count_line(*logged.reply, id, found.segment, slot, used)?;
        }
        match self.waiting.holds(MOST_WAITING) {
            true => self.learn(used),
            false => Ok(()),
        }
    }

    #[inline]
    fn count_line(
        &mut self,
        mut reply: Reply,
        id: u32,
        segment: u64,
        slot: u32,
        used: Used,
    ) -> Result<()> {
        let Reply {
            time_s,
            client,
            sent_bytes,
            ..
        } = reply;
        let stream = &mut self.streams.list[id as usize];
        let (naming, counts) = (stream.naming, &mut stream.counts);
        let (position, before, is_beside) = self.viewers.observe(
            (client, id),
            segment,
            reply.bytes,
            naming == Naming::Numbers,
        );
        if naming >= Naming::Offsets {
            // The range is the whole object.
            reply.status = 200;
        }
        if naming == Naming::Slices {
            let end = segment.saturating_add(sent_bytes.min(MOST_SLICES_OF_REPLY * SLICE_BYTES));
            for slice in segment / SLICE_BYTES..end.div_ceil(SLICE_BYTES) {
                reply.bytes = (end - slice * SLICE_BYTES).min(SLICE_BYTES);
                let slot = self.objects.slot(id, slice);
                if slot > MOST_SLOTS {
                    bail!("the log's byte ranges cover over 100 TB of files; read less of it");
                }
                self.objects.count(&reply, slot);
                used(time_s, slot)?;
            }
        } else {
            let counted = self.objects.count(&reply, slot);
            if counted == Counted::FurtherRange {
                self.tally.add(Reason::FurtherRange, 1, || None);
                return Ok(());
            }
            counts.same_size += u64::from(counted == Counted::SameSize);
            counts.other_size += u64::from(counted == Counted::OtherSize);
            if stream.track.is_none() {
                self.pace.add(time_s, client, id.into(), position);
            }
            used(time_s, slot)?;
        }
        counts.lines += 1;
        counts.followed += u64::from(before.is_some());
        counts.beside += u64::from(is_beside);
        counts.restarts += u64::from(before.is_some_and(|before| segment < before.segment / 2));
        if let Some(is_hit) = reply.is_hit {
            let (lines, bytes) = &mut counts.by_status[usize::from(is_hit)];
            (*lines, *bytes) = (*lines + 1, bytes.saturating_add(sent_bytes));
        }
        self.times_s = (self.times_s.0.min(time_s), self.times_s.1.max(time_s));
        Ok(())
    }
}
