//! Counts of what a rank sends, from which the time on a larger machine can be predicted.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

static COUNTS: [AtomicU64; 3] = [const { AtomicU64::new(0) }; 3];

/// The messages that this rank has sent to a neighbour, their bytes, and the reductions that it has joined.
pub fn so_far() -> [u64; 3] {
    COUNTS.each_ref().map(|count| count.load(Relaxed))
}

pub(super) fn note_message(values: &[f64]) {
    COUNTS[0].fetch_add(1, Relaxed);
    COUNTS[1].fetch_add(size_of_val(values) as u64, Relaxed);
}

pub(super) fn note_reduction() {
    COUNTS[2].fetch_add(1, Relaxed);
}

static STORED: AtomicU64 = AtomicU64::new(0);

/// The bytes of shells that this rank has written to a file.
pub fn stored() -> u64 {
    STORED.load(Relaxed)
}

pub fn note_stored(bytes: usize) {
    STORED.fetch_add(bytes as u64, Relaxed);
}
