//! The signals that ask a job for a checkpoint and an exit.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;

use super::world::World;

pub const SIGNALS: [(i32, &str); 3] =
    [(SIGUSR1, "signal USR1"), (SIGTERM, "signal TERM"), (SIGINT, "Ctrl-C")];

/// One more than the position in [`SIGNALS`] of the signal that came last.
static CAUGHT: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// From now on, these signals are remembered and do not end the process.
pub fn catch() -> std::io::Result<()> {
    for (index, (signal, _)) in SIGNALS.into_iter().enumerate() {
        flag::register_usize(signal, CAUGHT.clone(), index + 1)?;
    }
    // A second Ctrl-C does not wait for the checkpoint.
    let interrupted = Arc::new(AtomicBool::new(false));
    flag::register_conditional_default(SIGINT, interrupted.clone())?;
    flag::register(SIGINT, interrupted)?;
    // Passing a limit on file size then fails like any other write, rather than killing without a word.
    flag::register(SIGXFSZ, Arc::default()).map(drop)
}

/// The position in [`SIGNALS`] of the signal that this rank has had.
pub fn caught() -> Option<usize> {
    CAUGHT.load(Relaxed).checked_sub(1)
}

/// The name of a signal that any rank has had. Collective.
pub fn caught_anywhere(world: &World) -> Option<&'static str> {
    (world.max(CAUGHT.load(Relaxed) as f64) as usize).checked_sub(1).map(|index| SIGNALS[index].1)
}
