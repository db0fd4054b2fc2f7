//! Sharing work among a rank's threads.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

/// Runs `work` on the pool's first thread, which must be this one, while the others keep looking for tasks.
///
/// A step has many short parallel parts, and threads that fell asleep in between would be late for each.
pub fn awake<T>(work: impl FnOnce() -> T) -> T {
    let others = rayon::current_num_threads() - 1;
    if others == 0 {
        return work();
    }
    let started = AtomicUsize::new(0);
    let done = AtomicBool::new(false);
    rayon::in_place_scope(|scope| {
        scope.spawn_broadcast(|_, thread| {
            started.fetch_add(1, Relaxed);
            while thread.index() > 0 && !done.load(Relaxed) {
                if rayon::yield_now() == Some(rayon::Yield::Idle) {
                    std::thread::yield_now();
                }
            }
        });
        // A thread that began its watch within a task would never finish that task.
        while started.load(Relaxed) < others {
            std::thread::yield_now();
        }
        // A panic aborts the job, so it cannot leave the others watching.
        let result = work();
        done.store(true, Relaxed);
        result
    })
}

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
