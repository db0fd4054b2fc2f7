//! When an iteration has converged.
//!
//! The preconditioned residual δ = P⁻¹F measures an iterate's error. Where u - δ is known to shrink that
//! error by a factor θ, and θ ‖δ‖ / (1 - θ) is within the tolerance, u - δ is accepted without another
//! residual (Hairer and Wanner, Solving Ordinary Differential Equations II, Sec. IV.8).
//!
//! An iteration that stalls is never taken for converged. The caller may then measure the rounding error of δ,
//! and only a δ within that passes.

/// Past this θ, an iteration is worth accelerating.
const BRISK: f64 = 0.1;
/// Past this θ, the preconditioner alone is not trusted.
const SLOW: f64 = 0.4;
/// Past the first θ of a plain iteration, or the second as a mean over [`PATIENCE`] accelerated ones, GMRES does
/// better.
const HOPELESS: [f64; 2] = [4.0, 0.7];
const PATIENCE: usize = 5;
/// In a step whose α is longer than this, an error in the spin can pass into the mass undiminished. So the ratio of
/// two corrections says nothing of the next, and the last must itself be within the tolerance.
const LONGEST_TRUSTED: f64 = 40.0;
/// A θ that is not measured is taken to grow by this factor with each solve.
const CONTRACTION_GROWTH: f64 = 1.1;
/// A slow θ is forgotten by this factor with each solve, so that the preconditioner alone gets another try.
const SLOW_DECAY: f64 = 0.97;

/// When to stop, as Euclidean norms of the error.
#[derive(Debug, Clone, Copy)]
pub struct Accuracy {
    pub tolerance: f64,
    /// What is allowed beyond that, as a share of the first correction.
    pub relative: f64,
    /// No error above this is put down to rounding.
    pub most_noise: f64,
    /// The size α of the step: θ and the rounding error grow with it.
    pub alpha: f64,
    /// Whether the guess is just the start of the step. Its first correction then holds nothing nonlinear, so
    /// it is accepted only if it is itself within the tolerance.
    pub cold: bool,
    /// The θ of what the preconditioner leaves out. A measured one can be far less, while most of δ lies where it is
    /// exact.
    pub least_contraction: f64,
}

/// What earlier solves have shown.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Experience {
    /// θ, and the α at which it was seen.
    pub contraction: f64,
    pub contraction_alpha: f64,
    /// The rounding error of δ, and the α at which it was measured.
    pub noise: f64,
    pub noise_alpha: f64,
}

impl Experience {
    pub const NONE: Self = Self { contraction: SLOW, contraction_alpha: 0.0, noise: 0.0, noise_alpha: 0.0 };
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Judgement {
    Converged,
    Converging,
    /// The error falls slowly or grows. It is so small that this may be rounding, which is worth measuring.
    Faint,
    /// The error falls slowly or grows, and that is not rounding.
    Slow,
    NonFinite,
}

/// The test of one solve.
pub struct Convergence<'a> {
    accuracy: Accuracy,
    experience: &'a mut Experience,
    /// The tolerance, with its relative part once that is known.
    allowed: Option<f64>,
    /// The last ‖δ‖, and its ratio to the one before.
    last: Option<f64>,
    ratio: Option<f64>,
    noise_is_fresh: bool,
    /// Each ‖δ‖ that went into an acceleration.
    accelerated: Vec<f64>,
}

impl<'a> Convergence<'a> {
    pub fn new(accuracy: Accuracy, experience: &'a mut Experience) -> Self {
        Self {
            accuracy,
            experience,
            allowed: None,
            last: None,
            ratio: None,
            noise_is_fresh: false,
            accelerated: vec![],
        }
    }

    /// Whether the preconditioner alone is worth a try.
    pub fn tries_chord(&mut self) -> bool {
        let Experience { contraction, contraction_alpha, .. } = self.experience;
        let is_slow = *contraction > SLOW && self.accuracy.alpha >= *contraction_alpha;
        *contraction =
            if is_slow { *contraction * SLOW_DECAY } else { (*contraction * CONTRACTION_GROWTH).min(SLOW) };
        !is_slow
    }

    /// The rounding error of δ, if it was measured in a step of about this size.
    fn noise(&self) -> f64 {
        let (Experience { noise, noise_alpha, .. }, alpha) = (*self.experience, self.accuracy.alpha);
        if (0.25 * alpha..=alpha).contains(&noise_alpha) { noise } else { 0.0 }
    }

    /// The error that passes.
    pub fn allowed(&self) -> f64 {
        self.allowed.unwrap_or(self.accuracy.tolerance).max(self.noise())
    }

    /// The error to which the next linear solve should bring the iterate. A guess from an explicit formula must be
    /// damped, however good it is; the start of the step is stable, and needs only to move.
    pub fn linear_tolerance(&self) -> f64 {
        let is_settled = self.accuracy.cold && self.error() <= self.allowed();
        (0.5 * self.allowed()).min(self.error() * if is_settled { 0.7 } else { 0.1 })
    }

    /// The last ‖δ‖.
    pub fn error(&self) -> f64 {
        self.last.unwrap_or(f64::INFINITY)
    }

    /// Whether the last ‖δ‖ was above the one before.
    pub fn grew(&self) -> bool {
        self.ratio.is_some_and(|ratio| ratio > 1.0)
    }

    /// Starts on another iteration, whose errors say nothing of this one's θ.
    pub fn restart(&mut self) {
        (self.last, self.ratio) = (None, None);
    }

    fn note(&mut self, size: f64) {
        self.allowed.get_or_insert(self.accuracy.tolerance + self.accuracy.relative * size);
        self.ratio = self.last.replace(size).map(|last| size / last);
    }

    fn stalled(&self) -> Judgement {
        if self.error() <= self.accuracy.most_noise && !self.noise_is_fresh {
            Judgement::Faint
        } else {
            Judgement::Slow
        }
    }

    /// Judges u - δ, after a correction δ of this size by the preconditioner alone.
    pub fn after_correction(&mut self, size: f64) -> Judgement {
        if !size.is_finite() {
            return Judgement::NonFinite;
        }
        self.note(size);
        let (alpha, allowed) = (self.accuracy.alpha, self.allowed());
        let theta = match self.ratio {
            _ if size <= self.noise() => return Judgement::Converged,
            // The errors of an accelerated iteration fall unevenly, so the worse of two ratios counts.
            Some(ratio) if self.accelerated.len() > 1 => match self.accelerated[..] {
                [.., before, last] if ratio <= HOPELESS[1] => ratio.max(last / before).min(HOPELESS[1]),
                _ => return self.stalled(),
            },
            Some(ratio) if ratio > SLOW => {
                (self.experience.contraction, self.experience.contraction_alpha) = (SLOW, alpha);
                return self.stalled();
            }
            Some(ratio) => {
                let theta = ratio.max(self.accuracy.least_contraction);
                (self.experience.contraction, self.experience.contraction_alpha) =
                    (theta.max(f64::EPSILON), alpha);
                theta
            }
            // A mode that neither grows nor decays is amplified by α, and one that grows linearly by α².
            None => {
                self.experience.contraction * (alpha / self.experience.contraction_alpha).max(1.0).powi(2)
            }
        };
        let is_known = self.ratio.is_some() || theta < SLOW;
        let is_blind = alpha > LONGEST_TRUSTED || (self.ratio.is_none() && self.accuracy.cold);
        let factor = if is_blind { (theta / (1.0 - theta)).max(1.0) } else { theta / (1.0 - theta) };
        if is_known && factor * size <= allowed { Judgement::Converged } else { Judgement::Converging }
    }

    /// Whether the last correction is to go into an acceleration, which it then does in all later ones.
    pub fn accelerates(&mut self) -> bool {
        let known = (self.experience.contraction_alpha > 0.0).then_some(self.experience.contraction);
        // Near rounding a ratio means little, and is not worth the memory.
        let least = if self.error() > self.accuracy.most_noise { BRISK } else { SLOW };
        let does = self.is_accelerated() || self.ratio.or(known).is_some_and(|theta| theta > least);
        self.accelerated.extend(self.last.filter(|_| does));
        does
    }

    pub fn is_accelerated(&self) -> bool {
        !self.accelerated.is_empty()
    }

    /// Whether a slow iteration is past the help of acceleration.
    pub fn is_hopeless(&self) -> bool {
        match self.accelerated.len().checked_sub(PATIENCE) {
            Some(first) => self.error() > self.accelerated[first] * HOPELESS[1].powi(PATIENCE as i32),
            None => self.ratio.is_some_and(|ratio| ratio > HOPELESS[0]),
        }
    }

    /// Notes that the preconditioner alone is too slow.
    pub fn abandon_chord(&mut self) {
        self.experience.contraction = self.ratio.unwrap_or(2.0).clamp(SLOW / SLOW_DECAY, 2.0);
        self.experience.contraction_alpha = self.accuracy.alpha;
    }

    /// Judges an iterate whose preconditioned residual has this size. A `guess` is never taken as it is: it
    /// comes from an explicit formula, which is not stable.
    pub fn at_iterate(&mut self, size: f64, guess: bool) -> Judgement {
        if !size.is_finite() {
            return Judgement::NonFinite;
        }
        self.note(size);
        match self.ratio {
            _ if size == 0.0 || (size <= self.allowed() && !guess) => Judgement::Converged,
            Some(ratio) if ratio > SLOW => self.stalled(),
            _ => Judgement::Converging,
        }
    }

    /// Judges a [`Judgement::Faint`] error by the measured rounding error of δ.
    pub fn with_noise(&mut self, noise: f64) -> Judgement {
        let noise = noise.min(self.accuracy.most_noise);
        (self.experience.noise, self.experience.noise_alpha, self.noise_is_fresh) =
            (noise, self.accuracy.alpha, true);
        if self.error() <= noise { Judgement::Converged } else { Judgement::Slow }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ACCURACY: Accuracy = Accuracy {
        tolerance: 1e-9,
        relative: 0.0,
        most_noise: 1e-6,
        alpha: 1.0,
        cold: false,
        least_contraction: 0.0,
    };

    /// Iterates on x = 0 with a preconditioner that leaves θ of the error, and a residual with `noise`. Returns
    /// the outcome, the true error and the corrections.
    fn iterate(
        mut x: f64,
        theta: f64,
        noise: f64,
        accuracy: Accuracy,
        experience: &mut Experience,
    ) -> (Judgement, f64, u32) {
        let mut test = Convergence::new(accuracy, experience);
        assert!(test.tries_chord());
        for count in 1..100 {
            let correction = (1.0 - theta) * x + noise * if count % 2 == 0 { 0.5 } else { -0.5 };
            x -= correction;
            match test.after_correction(correction.abs()) {
                Judgement::Converging => {}
                Judgement::Faint => return (test.with_noise(2.0 * noise), x.abs(), count),
                outcome => return (outcome, x.abs(), count),
            }
        }
        unreachable!("it ends");
    }

    #[test]
    fn a_converged_error_is_within_the_tolerance_and_little_is_wasted() {
        for theta in [1e-4, 0.01, 0.39, -0.3] {
            let (outcome, error, _) = iterate(1.0, theta, 0.0, ACCURACY, &mut { Experience::NONE });
            assert!(
                outcome == Judgement::Converged && error <= 1e-9 && error > 1e-10 * theta.abs(),
                "{theta}: {error}"
            );
        }
    }

    #[test]
    fn a_slow_part_that_hides_behind_a_quick_one_is_allowed_for() {
        let left = |least_contraction: f64| {
            let (mut seen, thetas, mut errors) = (Experience::NONE, [0.0, 0.03], [1.0, 1e-3]);
            let mut test = Convergence::new(Accuracy { least_contraction, ..ACCURACY }, &mut seen);
            loop {
                let size = errors[0] * (1.0 - thetas[0]) + errors[1] * (1.0 - thetas[1]);
                errors = [0, 1].map(|i| errors[i] * thetas[i]);
                if test.after_correction(size) == Judgement::Converged {
                    return errors[1];
                }
            }
        };
        assert!(left(0.03) < 1e-9 && left(0.0) > 1e-7);
    }

    #[test]
    fn stalling_or_growing_is_not_converging_however_small_the_error() {
        for (x, theta) in
            [1.0, 1e-7, 1e-10].into_iter().flat_map(|x| [0.999, 0.6, -1.5, 3.0].map(|theta| (x, theta)))
        {
            assert_eq!(
                iterate(x, theta, 1e-16, ACCURACY, &mut { Experience::NONE }).0,
                Judgement::Slow,
                "{x}, {theta}"
            );
        }
        assert_eq!(iterate(f64::NAN, 0.1, 0.0, ACCURACY, &mut { Experience::NONE }).0, Judgement::NonFinite);
    }

    #[test]
    fn measured_rounding_passes_but_only_up_to_its_bound() {
        let (outcome, error, _) = iterate(1.0, 0.01, 1e-7, ACCURACY, &mut { Experience::NONE });
        assert!(outcome == Judgement::Converged && error < 2e-7);
        assert_eq!(iterate(1.0, 0.01, 1e-5, ACCURACY, &mut { Experience::NONE }).0, Judgement::Slow);
    }

    #[test]
    fn a_known_rate_spares_the_second_residual_only_at_its_own_step() {
        let mut seen = Experience::NONE;
        assert_eq!(iterate(1e-6, 1e-4, 0.0, ACCURACY, &mut seen).2, 2);
        assert_eq!(iterate(1e-6, 1e-4, 0.0, ACCURACY, &mut { seen }).2, 1);
        assert_eq!(iterate(1e-6, 1e-4, 0.0, Accuracy { cold: true, ..ACCURACY }, &mut { seen }).2, 2);
        let (outcome, error, _) = iterate(1e-6, 1e-2, 0.0, Accuracy { alpha: 10.0, ..ACCURACY }, &mut seen);
        assert!(outcome == Judgement::Converged && error <= 1e-9);
    }

    #[test]
    fn a_slow_preconditioner_is_tried_again_at_a_shorter_step_or_after_a_while() {
        let mut seen = Experience::NONE;
        Convergence::new(ACCURACY, &mut seen).abandon_chord();
        assert!(Convergence::new(Accuracy { alpha: 0.5, ..ACCURACY }, &mut { seen }).tries_chord());
        let skipped = (0..200).take_while(|_| !Convergence::new(ACCURACY, &mut seen).tries_chord()).count();
        assert!((10..100).contains(&skipped));
    }

    #[test]
    fn newtons_method_never_keeps_its_guess() {
        let mut seen = Experience::NONE;
        let mut test = Convergence::new(ACCURACY, &mut seen);
        assert_eq!(test.at_iterate(1e-10, true), Judgement::Converging);
        assert_eq!(test.at_iterate(1e-12, false), Judgement::Converged);
    }
}
