use cache_core::{Answer, Key, Policy, Request};

use crate::Objects;

/// Serves one request as the simplest host would. A rendition's layers are of equal size.
#[inline]
pub fn serve(cache: &mut dyn Policy, objects: Objects, request: &Request, victims: &mut Vec<Key>) {
    let top = request.key.rendition;
    let first_layer = match cache.request(request) {
        Answer::Origin => 0,
        Answer::Partial { cached_layers } => cached_layers,
        Answer::Transcode { source, .. } => {
            cache.unpin(source).expect("the answer pinned its source");
            0
        }
        _ => return,
    };
    victims.clear();
    if objects == Objects::Independent {
        let _ = cache.admit(request, victims);
        return;
    }
    let size_bytes = request.size_bytes / (u64::from(top) + 1);
    let _ = (first_layer..=top).try_for_each(|layer| {
        cache.admit(
            &Request::new(
                request.time_s,
                request.key.with_rendition(layer),
                size_bytes,
            ),
            victims,
        )
    });
}
