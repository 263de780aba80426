//! Saved plans: each is refused, or serves as its scheme says.
#![no_main]

use fgs_cache::{Frame, StreamIndex};
use reelcache_saved_plan::SavedPlan;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(plan) = SavedPlan::from_json(text) else {
        return;
    };
    if let Ok(mut scheduler) = plan.scheduler() {
        for time_s in [0.0, 1.0, 100.0] {
            assert!(!scheduler.arrive(time_s, 0, 0).unwrap().legs().is_empty());
        }
    }
    let index = StreamIndex::bit_plane(1.0, &[Frame::new(150, 50); 8]).unwrap();
    for title in &plan.titles {
        if let Ok(cut) = plan.cut(title, &index) {
            assert!(cut.bytes() <= title.cached_bytes);
        }
    }
});
