//! Where a rank's time goes.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

/// A kind of work.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Kernel,
    Transforms,
    Solve,
    Waiting,
    Output,
    /// Everything else: mostly the sums of stages.
    Stepping,
}

impl Phase {
    pub const ALL: [Self; 6] =
        [Self::Kernel, Self::Transforms, Self::Solve, Self::Waiting, Self::Output, Self::Stepping];

    pub fn name(self) -> &'static str {
        ["kernel", "transforms", "solve", "waiting", "output", "stepping"][self as usize]
    }

    /// Runs `work` and books its wall time, less that of the phases nested in it. Output keeps all that
    /// is nested in it except waiting. Only the rank's main thread calls this.
    pub fn time<T>(self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let before = Self::ALL.map(Self::nanoseconds);
        let result = work();
        let mut own = start.elapsed().as_nanos() as u64;
        for phase in Self::ALL {
            if self == Self::Output && phase != Self::Waiting {
                BOOKED[phase as usize].store(before[phase as usize], Relaxed);
            }
            own = own.saturating_sub(phase.nanoseconds().saturating_sub(before[phase as usize]));
        }
        self.book(own);
        result
    }

    /// Adds time that was measured elsewhere.
    pub fn book(self, nanoseconds: u64) {
        BOOKED[self as usize].fetch_add(nanoseconds, Relaxed);
    }

    /// The time booked on this rank since the process started.
    pub fn seconds(self) -> f64 {
        self.nanoseconds() as f64 * 1e-9
    }

    fn nanoseconds(self) -> u64 {
        BOOKED[self as usize].load(Relaxed)
    }
}

static BOOKED: [AtomicU64; 6] = [const { AtomicU64::new(0) }; 6];
