//! Handing a viewer from one proxy to another.

use layered_cache::{Handoff, HandoffError, Progress};

use super::renditions::{read_device, read_ladder};
use super::{reel_device, reel_rendition};
use crate::abi::{self, Error, Guarded, Out, OutSized, growable, handle};
use crate::reel_status;

/// The most layers in a stream.
pub const REEL_MAX_LAYERS: usize = 256;

/// A layered stream, and how far its viewer has come when it moves.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_handoff_stream {
    /// The sizeof this struct.
    pub size: usize,
    /// Element i is what layers 0 to i make together.
    pub layers: *const reel_rendition,
    /// Their number.
    pub layer_count: usize,
    /// The sizeof one.
    pub layer_stride: usize,
    /// The stream's last segment, or UINT64_MAX if it is live.
    pub last_segment: u64,
    /// The first segment that the viewer has not finished receiving. On a new device, whose buffer
    /// is empty, it is the segment that is playing. It is at most one past `last_segment`.
    pub segment: u64,
    /// How many whole layers of that segment the viewer holds.
    pub held_layers: u32,
    /// 0.
    pub reserved: u32,
}
growable!(reel_handoff_stream, held_layers);

/// The rest of a stream, for a viewer that has changed proxy, network or device. It only decides:
/// carrying the messages and the layers is the host's job.
pub struct reel_handoff(Guarded<Handoff>);
handle!(reel_handoff, Handoff, "handoff");

fn layer_count(count: u32) -> u16 {
    count.try_into().unwrap_or(u16::MAX)
}

/// Plans the rest of `stream` for `device`, or gives `REEL_ERROR_INFEASIBLE` if not even the base
/// layer suits it. Free `*handoff` with `reel_handoff_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_handoff_new(
    stream: *const reel_handoff_stream,
    device: *const reel_device,
    handoff: *mut *mut reel_handoff,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    abi::call(|| unsafe {
        let (stream, out) = (abi::sized("stream", stream)?, Out::new("handoff", handoff)?);
        abi::reserved(stream.reserved)?;
        let layers = read_ladder(
            "layers",
            (stream.layers, stream.layer_count, stream.layer_stride),
            REEL_MAX_LAYERS,
        )?;
        let progress = Progress::same_device(stream.segment, layer_count(stream.held_layers));
        let planned = Handoff::new(
            &layers,
            &read_device(device)?,
            progress,
            stream.last_segment,
        );
        out.give(
            planned
                .map_err(|error| Error::of_planner(&error, error == HandoffError::NoLayerFits))?,
        )
    })
}

/// Frees a handoff.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_handoff_free(handoff: *mut reel_handoff) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(handoff) }
}

/// What a viewer gets after a handoff.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_handoff_summary {
    /// The sizeof this struct.
    pub size: usize,
    /// How many layers, from the base up.
    pub layers: u32,
    /// 1 if no segment is left to send.
    pub is_finished: u32,
    /// Otherwise the first segment to send. The rest follow, up to the stream's last.
    pub first_segment: u64,
}
growable!(reel_handoff_summary, first_segment);

/// The layers and segments that the viewer still gets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_handoff_describe(
    handoff: *const reel_handoff,
    summary: *mut reel_handoff_summary,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(handoff, |handoff| {
            let first = handoff.segments().next();
            OutSized::new("summary", summary)?.set(reel_handoff_summary {
                size: 0,
                layers: handoff.layers().into(),
                is_finished: first.is_none().into(),
                first_segment: first.unwrap_or(0),
            })
        })
    }
}

/// Who sends one segment. From `first_layer` up, each source in turn sends its number of layers.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_handoff_delivery {
    /// The sizeof this struct.
    pub size: usize,
    /// The viewer holds the layers below this one.
    pub first_layer: u32,
    /// The layers that the new proxy has.
    pub from_new_proxy: u32,
    /// The layers that the old proxy forwards.
    pub from_old_proxy: u32,
    /// The layers that the origin sends.
    pub from_origin: u32,
}
growable!(reel_handoff_delivery, size_of::<usize>() + 16);

/// Who sends `segment`, given how many of its layers each proxy has (see `reel_cache_layers`). Ask
/// as each segment comes due, and pass 0 for an old proxy that is out of reach.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_handoff_deliver(
    handoff: *const reel_handoff,
    segment: u64,
    new_proxy_layers: u32,
    old_proxy_layers: u32,
    delivery: *mut reel_handoff_delivery,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(handoff, |handoff| {
            let out = OutSized::new("delivery", delivery)?;
            let sources = handoff
                .delivery(
                    segment,
                    layer_count(new_proxy_layers),
                    layer_count(old_proxy_layers),
                )
                .ok_or_else(|| {
                    Error::invalid("segment", format_args!("{segment} is not left to send"))
                })?;
            out.set(reel_handoff_delivery {
                size: 0,
                first_layer: sources.new_proxy.start.into(),
                from_new_proxy: sources.new_proxy.len() as u32,
                from_old_proxy: sources.old_proxy.len() as u32,
                from_origin: sources.origin.len() as u32,
            })
        })
    }
}
