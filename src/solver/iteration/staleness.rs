//! When the hole has drifted so far that a new preconditioner pays.
//!
//! The iterations beyond those of a fitting one are summed, until they would have paid for it.

/// In steps from this α on, no wave is left to slow a solve.
const QUIET: f64 = 10.0;
/// From this α on, a cloud has a new preconditioner in each step.
const SLOW: f64 = 1e3;
/// The iterations that a solve may always take.
const FEW: u64 = 4;
/// The cost of a new preconditioner with its first factors, in iterations.
const RENEWAL: u64 = 30;
/// The growth of α after which a hole that has changed gets a new one.
const OUTGROWN: f64 = 8.0;

#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Staleness {
    /// The iterations of the first solve with a rebuilt preconditioner; none for the first preconditioner.
    pub fitting: u64,
    pub wasted: u64,
    /// Whether that solve is yet to come.
    pub is_new: bool,
    /// Its α.
    #[serde(default)]
    pub first_alpha: f64,
}

impl Staleness {
    pub const RENEWED: Self = Self { fitting: 0, wasted: 0, is_new: true, first_alpha: 0.0 };

    /// Notes a solve.
    pub fn note(&mut self, alpha: f64, iterations: u64, converged: bool) {
        if alpha < QUIET {
            return;
        }
        if converged && std::mem::take(&mut self.is_new) {
            self.fitting = iterations;
        }
        let excess = iterations.saturating_sub(self.fitting.max(FEW));
        self.wasted = (self.wasted + iterations).saturating_sub(self.fitting.max(FEW));
        // The next solve would waste at least as much again.
        if self.wasted + excess >= RENEWAL {
            self.wasted = self.wasted.max(RENEWAL);
        }
    }

    /// Notes a solve about a hole that has changed, in a step of any size.
    ///
    /// A wave hides what the preconditioner costs, and longer steps feel more of it. Those need new factors in any case.
    pub fn note_changing(&mut self, alpha: f64, iterations: u64, converged: bool) {
        if converged && std::mem::take(&mut self.is_new) {
            self.fitting = iterations;
            self.first_alpha = alpha;
        }
        self.fitting = self.fitting.min(iterations);
        self.wasted = (self.wasted + iterations).saturating_sub(self.fitting.max(FEW));
        if alpha >= QUIET.max(OUTGROWN * self.first_alpha) && iterations > FEW / 2 {
            self.wasted = RENEWAL;
        }
    }

    /// Notes a solve with a cloud. In a long step, an old preconditioner would hide the error of the slow modes.
    pub fn note_cloud(&mut self, alpha: f64, iterations: u64, converged: bool) {
        self.note_changing(alpha, iterations, converged);
        if alpha >= SLOW {
            self.wasted = RENEWAL;
        }
    }

    pub fn is_due(&self) -> bool {
        self.wasted >= RENEWAL
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The renewals in a hundred solves, whose iterations follow from the solves since the last one.
    fn renewals(alpha: f64, iterations: impl Fn(u64) -> u64) -> usize {
        let mut staleness = Staleness::default();
        let mut age = 0;
        let renews = |_: &usize| {
            staleness.note(alpha, iterations(age), true);
            let is_due = staleness.is_due();
            (staleness, age) = if is_due { (Staleness::RENEWED, 0) } else { (staleness, age + 1) };
            is_due
        };
        (0..100).filter(renews).count()
    }

    #[test]
    fn only_iterations_that_a_renewal_would_save_lead_to_more() {
        assert_eq!(renewals(1e3, |_| 4), 0);
        assert_eq!(renewals(1.0, |_| 20), 0);
        assert_eq!(renewals(1e3, |_| 20), 1);
        assert_eq!(renewals(1e3, |age| 4 + age), 12);
    }
}
