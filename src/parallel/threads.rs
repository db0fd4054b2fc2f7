//! Sharing work among a rank's threads.

use rayon::prelude::*;

/// Runs `work` on each item, with its index, on rayon's global pool, or in place if that has one thread.
pub fn for_each<T: Send>(items: impl Iterator<Item = T>, work: impl Fn(usize, T) + Sync) {
    if rayon::current_num_threads() == 1 {
        return items.enumerate().for_each(|(index, item)| work(index, item));
    }
    let items: Vec<T> = items.collect();
    items.into_par_iter().with_max_len(1).enumerate().for_each(|(index, item)| work(index, item));
}

/// The results of `work` for the indices below `count`, in order.
pub fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut results: Vec<Option<T>> = (0..count).map(|_| None).collect();
    for_each(results.iter_mut(), |index, result| *result = Some(work(index)));
    results.into_iter().flatten().collect()
}
