//! What an iteration does next, and when it has converged.
//!
//! The correction δ = P⁻¹F(u), by the preconditioner P, measures an iterate's error. Let θ be the factor by which ‖δ‖
//! falls in an iteration. A solve goes through up to three methods, and never back:
//!
//! ```text
//! Chord ──(θ > 0.1)──▶ Anderson ──(θ > 0.7 over five iterations)──▶ NewtonKrylov
//! ```
//!
//! The first two accept u - δ, without another residual, once θ ‖δ‖ / (1 - θ) is within the tolerance (Hairer and
//! Wanner 1996, Sec. IV.8). The last accepts u once ‖δ‖ is. An iteration that stalls is never taken for converged: the
//! rounding error of δ is then measured, and only a δ within that passes.

use serde::{Deserialize, Serialize};

/// Past this θ, acceleration saves more than it costs.
const ACCELERATE_ABOVE: f64 = 0.1;
/// Past this θ an iteration has stalled. If Anderson's has for so many iterations in the mean, GMRES does better.
const MAX_CONTRACTION: f64 = 0.7;
const STALLED_ITERATIONS: usize = 5;
/// In a step whose α is longer than this, an error in the spin can pass into the mass undiminished. So θ says nothing
/// of the next correction, and the last must itself be within the tolerance.
const MAX_PREDICTABLE_ALPHA: f64 = 40.0;
/// A θ from an earlier solve is taken to grow by this factor with each, so that it is measured again in time.
const CONTRACTION_AGING: f64 = 1.1;
/// The rounding error of a step is taken to be known from one whose α is up to this many times less.
const LIKE_ALPHAS: f64 = 16.0;
/// The least factor by which a linear solve lowers the error.
const FORCING_TERM: f64 = 0.1;

/// When to stop, as Euclidean norms of the error.
#[derive(Debug, Clone, Copy)]
pub struct Accuracy {
    pub tolerance: f64,
    /// What is allowed beyond that, as a share of the first correction.
    pub relative: f64,
    /// No error above this is put down to rounding.
    pub most_rounding: f64,
    /// The size α of the step: θ and the rounding error grow with it.
    pub alpha: f64,
    /// Whether the guess is just the start of the step. The first correction then holds nothing nonlinear, so no
    /// earlier θ applies to it.
    pub guess_is_start: bool,
    /// The θ of what the preconditioner leaves out. A measured one can be far less, while most of δ lies where it is
    /// exact.
    pub least_contraction: f64,
}

/// A number, and the α of the step in which it was found.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    pub value: f64,
    pub alpha: f64,
}

/// What earlier solves have shown.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Experience {
    /// θ of the chord method. Naming the reader makes a missing key an error, and not `None`.
    #[serde(deserialize_with = "Option::deserialize")]
    pub contraction: Option<Measurement>,
    /// The rounding error of δ.
    #[serde(deserialize_with = "Option::deserialize")]
    pub rounding: Option<Measurement>,
}

impl Experience {
    /// Notes that another solve begins.
    pub fn age(&mut self) {
        self.contraction
            .iter_mut()
            .for_each(|theta| theta.value = (theta.value * CONTRACTION_AGING).min(1.0));
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// u → u - δ.
    Chord,
    /// The same with [acceleration](super::anderson).
    Anderson,
    /// Newton's method, with GMRES.
    NewtonKrylov,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    Accept,
    /// Go on, by the policy's [method](Policy::method).
    Continue,
    /// Measure the rounding error of δ, and pass it to [`Policy::after_rounding`].
    MeasureRounding,
    /// δ is not finite.
    Fail,
}

/// The state of one solve.
pub struct Policy<'a> {
    accuracy: Accuracy,
    experience: &'a mut Experience,
    method: Method,
    /// Each ‖δ‖ of that method.
    sizes: Vec<f64>,
    /// The first ‖δ‖ of the solve.
    first: Option<f64>,
    has_measured_rounding: bool,
}

impl<'a> Policy<'a> {
    pub fn new(method: Method, accuracy: Accuracy, experience: &'a mut Experience) -> Self {
        Self { accuracy, experience, method, sizes: vec![], first: None, has_measured_rounding: false }
    }

    pub fn method(&self) -> Method {
        self.method
    }

    /// The last ‖δ‖.
    pub fn error(&self) -> f64 {
        self.sizes.last().copied().unwrap_or(f64::INFINITY)
    }

    /// The error that passes.
    pub fn allowed(&self) -> f64 {
        let tolerance = self.accuracy.tolerance + self.accuracy.relative * self.first.unwrap_or(0.0);
        tolerance.max(self.rounding())
    }

    /// The error to which the next linear solve should bring the iterate.
    pub fn linear_tolerance(&self) -> f64 {
        self.allowed().min(FORCING_TERM * self.error())
    }

    /// The rounding error of δ, if it was measured in a step no longer than this one, and so is no overestimate.
    fn rounding(&self) -> f64 {
        self.experience
            .rounding
            .filter(|found| found.alpha <= self.accuracy.alpha)
            .map_or(0.0, |found| found.value)
    }

    /// The ratio of a ‖δ‖ to the one before, so many iterations ago.
    fn ratio(&self, age: usize) -> Option<f64> {
        self.sizes.windows(2).nth_back(age).map(|pair| pair[1] / pair[0])
    }

    /// θ, as far as it is known.
    fn contraction(&self) -> Option<f64> {
        let Some(ratio) = self.ratio(0) else {
            // A mode that neither grows nor decays is amplified by α, and one that grows linearly by α².
            let earlier = self.experience.contraction?;
            return Some(earlier.value * (self.accuracy.alpha / earlier.alpha).max(1.0).powi(2));
        };
        // The errors of an accelerated iteration fall unevenly, so the worse of two ratios counts.
        let before = self.ratio(1).filter(|_| self.method == Method::Anderson).unwrap_or(0.0);
        Some(ratio.max(before.min(MAX_CONTRACTION)).max(self.accuracy.least_contraction))
    }

    /// A bound on the error of u - δ.
    fn error_left(&self) -> f64 {
        let Some(theta) = self.contraction().filter(|&theta| theta <= MAX_CONTRACTION) else {
            return f64::INFINITY;
        };
        let is_first = self.sizes.len() == 1 && self.accuracy.guess_is_start;
        let least = if is_first || self.accuracy.alpha > MAX_PREDICTABLE_ALPHA { 1.0 } else { 0.0 };
        (theta / (1.0 - theta)).max(least) * self.error()
    }

    /// Judges u - δ, after a correction of this size by the chord method or by Anderson's.
    pub fn after_correction(&mut self, size: f64) -> Decision {
        self.record(size);
        if let (Method::Chord, Some(_), Some(theta)) = (self.method, self.ratio(0), self.contraction())
            && size > self.rounding()
        {
            let value = theta.clamp(f64::EPSILON, 1.0);
            self.experience.contraction = Some(Measurement { value, alpha: self.accuracy.alpha });
        }
        self.decide(size <= self.rounding() || self.error_left() <= self.allowed())
    }

    /// Judges an iterate of Newton's method, whose δ has this size. A guess is never taken as it is, since it may come
    /// from an explicit formula, which is not stable.
    pub fn at_iterate(&mut self, size: f64, is_guess: bool) -> Decision {
        if is_guess {
            self.sizes.clear();
        }
        // Where a few slow modes make up the rounding error, one sample of it can be far too small.
        self.has_measured_rounding = false;
        self.record(size);
        self.decide(size == 0.0 || (size <= self.allowed() && !is_guess))
    }

    /// Takes the measurement that [`Decision::MeasureRounding`] asked for.
    pub fn after_rounding(&mut self, rounding: f64) -> Decision {
        let value = rounding.min(self.accuracy.most_rounding);
        log::debug!("the iteration has stalled at {:.1e}, where rounding is {value:.1e}", self.error());
        self.experience.rounding = Some(Measurement { value, alpha: self.accuracy.alpha });
        self.has_measured_rounding = true;
        self.decide(self.error() <= value)
    }

    fn record(&mut self, size: f64) {
        self.first.get_or_insert(size);
        self.sizes.push(size);
    }

    fn decide(&mut self, has_converged: bool) -> Decision {
        let size = self.error();
        let like_steps = self.accuracy.alpha / LIKE_ALPHAS..=self.accuracy.alpha;
        let is_known = self.experience.rounding.is_some_and(|found| like_steps.contains(&found.alpha));
        // Until the rounding error is known, it is suspected as soon as the chord method slows.
        let slow = if is_known || self.method != Method::Chord { MAX_CONTRACTION } else { ACCELERATE_ABOVE };
        let has_stalled = self.ratio(0).is_some_and(|ratio| ratio > slow);
        if !size.is_finite() {
            Decision::Fail
        } else if has_converged {
            log::debug!(
                "{:?} has converged: ‖δ‖ = {size:.1e} in its iteration {}",
                self.method,
                self.sizes.len()
            );
            Decision::Accept
        } else if has_stalled && size <= self.accuracy.most_rounding && !self.has_measured_rounding {
            Decision::MeasureRounding
        } else {
            self.escalate();
            Decision::Continue
        }
    }

    /// Moves on to the next method if this one is too slow.
    fn escalate(&mut self) {
        let (span, limit, next) = match self.method {
            Method::Chord => (1, ACCELERATE_ABOVE, Method::Anderson),
            Method::Anderson => (STALLED_ITERATIONS, MAX_CONTRACTION, Method::NewtonKrylov),
            Method::NewtonKrylov => return,
        };
        let Some(earlier) = self.sizes.iter().nth_back(span) else { return };
        let theta = (self.error() / earlier).powf(1.0 / span as f64);
        if theta > limit {
            log::debug!("{:?} gives way to {next:?}, since its θ is {theta:.2}", self.method);
            self.method = next;
            self.sizes.drain(..self.sizes.len() - 2);
        }
    }
}
