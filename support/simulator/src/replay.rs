//! Plays the host to a cache. Fetching and transcoding take no time, so no request waits.

use std::borrow::Borrow;

use cache_core::{Answer, Key, Policy, Request};

use crate::tally::Tally;

/// What requests can be replayed through: any [`Policy`] that stores whole renditions, a layered
/// one inside [`Layers`](crate::Layers), or a baseline.
pub trait Cache {
    /// Answers one request, stores what it likes of it, and counts the outcome.
    fn serve(&mut self, request: &Request, tally: &mut Tally);

    /// Calls `visit` with each stored object, in no particular order.
    fn for_each_key(&self, visit: &mut dyn FnMut(Key));
}

impl<P: Policy + ?Sized> Cache for P {
    #[inline]
    fn serve(&mut self, request: &Request, tally: &mut Tally) {
        let answer = self.request(request);
        tally.count(answer, request.size_bytes);
        if let Answer::Transcode { source, .. } = answer {
            self.unpin(source).expect("the answer pinned its source");
        }
        if !matches!(answer, Answer::Hit | Answer::Blocked) {
            // A refusal is an ordinary outcome.
            let _ = self.admit(request, &mut Vec::new());
        }
    }

    fn for_each_key(&self, visit: &mut dyn FnMut(Key)) {
        self.for_each_object(&mut |key, _, _| visit(key));
    }
}

/// Serves `requests` in order from `cache`, which stays warm for a further call.
pub fn replay(
    cache: &mut (impl Cache + ?Sized),
    requests: impl IntoIterator<Item = impl Borrow<Request>>,
) -> Tally {
    let mut tally = Tally::default();
    for request in requests {
        cache.serve(request.borrow(), &mut tally);
    }
    tally
}
