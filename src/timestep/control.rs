//! The choice of step sizes.

use std::collections::BTreeMap;

use crate::setup::Scheme;

/// How far to integrate, and in what steps.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Control {
    pub end: f64,
    /// A step shorter than this is interpolated from one of this size, for a system that cannot be solved at
    /// any size.
    pub shortest_solve: f64,
    /// Fixed steps, which ignore the fields below; without it they adapt.
    pub step: Option<f64>,
    pub first_step: f64,
    pub max_step: f64,
    /// What Radau IIA may err between its steps beyond the tolerance, as a share of how far a step moves the state.
    pub leeway: f64,
}

impl Control {
    pub fn fixed(end: f64, step: f64) -> Self {
        Self { end, shortest_solve: 0.0, step: Some(step), first_step: step, max_step: step, leeway: 0.0 }
    }
}

/// The saved numbers that are times.
pub const TIME_SCALARS: [&str; 5] = ["time", "fixed_size", "fixed_origin", "next_step", "step_ceiling"];

/// Named numbers of an earlier run.
pub type Scalars = BTreeMap<String, f64>;

/// Why a trial step was not accepted.
#[derive(Debug, Clone, Copy)]
pub enum Setback {
    /// Its error was this many times the tolerance.
    Error(f64),
    /// A solve failed, or its values were not finite.
    Breakdown,
}

/// Steps that end on multiples of one size, and are halved for a while when a solve fails.
#[derive(Debug, Clone)]
pub struct Fixed {
    size: f64,
    /// The present time is `origin` + (`whole` + `fraction`) `size`, so rounding does not add up.
    origin: f64,
    whole: f64,
    fraction: f64,
    /// The part of `size` that is tried at a time: 1, 1/2, 1/4, ...
    share: f64,
}

impl Fixed {
    const SMALLEST_SHARE: f64 = 1.0 / 64.0;

    fn next_share(&self) -> f64 {
        self.share.min(1.0 - self.fraction)
    }

    fn accept(&mut self, dt: f64) {
        self.fraction += if dt == self.next_share() * self.size { self.next_share() } else { dt / self.size };
        if self.fraction >= 1.0 {
            (self.whole, self.fraction) = (self.whole + 1.0, 0.0);
            self.share = (2.0 * self.share).min(1.0);
        }
    }
}

/// Steps that follow the error estimate.
#[derive(Debug, Clone)]
pub struct Adaptive {
    /// Implicit schemes keep to a ladder of sizes, since each new size costs a factorization. This many rungs
    /// double the size.
    ladder: Option<i32>,
    /// The power of the step in the error estimate.
    order: f64,
    smallest: f64,
    largest: f64,
    size: f64,
    /// The error ratio of the last accepted step; infinite if a trial has been rejected since.
    last_error: f64,
    /// A bound that a breakdown sets, and that lifts slowly.
    ceiling: f64,
}

impl Adaptive {
    /// The error ratio aimed at.
    const TARGET: f64 = 0.5;
    /// The error ratio at which a step on the ladder comes down before it has to.
    const WARY: f64 = 0.85;
    const MOST_GROWTH: f64 = 4.0;
    /// The factor by which the ceiling lifts in a step.
    const LIFT: f64 = 1.044;

    /// The size of a rung, or the ratio of two that are so many apart.
    fn rung(&self, rung: i32) -> f64 {
        let rungs = self.ladder.unwrap_or(1);
        (f64::from(rung.rem_euclid(rungs)) / f64::from(rungs)).exp2() * 2f64.powi(rung.div_euclid(rungs))
    }

    /// The largest size on offer that is at most `wish`.
    fn choose(&self, wish: f64) -> f64 {
        let wish = wish.min(self.ceiling);
        match self.ladder.filter(|_| wish < self.largest) {
            Some(rungs) => self.rung((f64::from(rungs) * wish.log2() + 1e-9).floor() as i32),
            None => wish.min(self.largest),
        }
    }

    /// The factor on the step that would bring an error ratio to the target.
    fn factor(&self, error: f64) -> f64 {
        (Self::TARGET / error.max(1e-12)).powf(1.0 / self.order)
    }

    fn accept(&mut self, error: f64) {
        let (factor, setback) = (self.factor(error), self.last_error.is_infinite());
        let growth = if self.ladder.is_none() {
            // Gustafsson's PI control, ACM Trans. Math. Softw. 17, 533 (1991), which does not oscillate
            // where stability limits the step.
            let memory = if setback { 1.0 } else { self.factor(self.last_error.max(1e-4)) };
            factor.powf(0.7) / memory.powf(0.4)
        } else if error > Self::WARY || factor >= self.rung(2) {
            factor
        } else if factor >= self.rung(1) && self.factor(self.last_error) >= self.rung(1) {
            // A single rung is worth its factorization only if the error stays low.
            self.rung(1)
        } else {
            1.0
        };
        self.ceiling = (self.ceiling * Self::LIFT).min(f64::MAX);
        let wish = self.size * growth.min(if setback { 1.0 } else { Self::MOST_GROWTH });
        // Steps must not dwindle for ever without a rejection, which alone ends a run.
        self.size = self.choose(wish.max(self.smallest));
        self.last_error = error;
    }

    fn reject(&mut self, dt: f64, setback: Setback) {
        let factor = match setback {
            Setback::Error(error) => self.factor(error).max(0.2),
            Setback::Breakdown => {
                self.ceiling = dt / 2.0;
                0.5
            }
        };
        // Setbacks in a row say that the step is far too long.
        let factor = if self.last_error.is_infinite() { factor.min(0.5) } else { factor };
        (self.size, self.last_error) = (self.choose(dt * factor), f64::INFINITY);
    }
}

/// Chooses the size of each step. It sees only numbers that agree between ranks.
#[derive(Debug, Clone)]
pub enum Controller {
    Fixed(Fixed),
    Adaptive(Adaptive),
}

impl Controller {
    /// Starts at `time`, and takes from `saved` whatever still applies under `control`.
    pub fn new(scheme: Scheme, control: &Control, time: f64, saved: &Scalars) -> Self {
        let get = |name: &str, default: f64| saved.get(name).copied().unwrap_or(default);
        if let Some(size) = control.step {
            let same = saved.get("fixed_size") == Some(&size);
            let get = |name: &str, default: f64| if same { get(name, default) } else { default };
            return Self::Fixed(Fixed {
                size,
                origin: get("fixed_origin", time),
                whole: get("fixed_whole", 0.0),
                fraction: get("fixed_fraction", 0.0),
                share: get("fixed_share", 1.0),
            });
        }
        assert!(scheme.adapts(), "{scheme} has no error estimate");
        let mut adaptive = Adaptive {
            ladder: match scheme {
                Scheme::Dp5 => None,
                // Its factorizations are dearer, and its steps are few.
                Scheme::Radau { .. } => Some(3),
                _ => Some(4),
            },
            order: scheme.estimate_order() as f64,
            smallest: 1e-6 * control.first_step.min(control.max_step),
            largest: control.max_step,
            size: 0.0,
            last_error: get("last_error", Adaptive::TARGET),
            ceiling: get("step_ceiling", f64::MAX),
        };
        adaptive.size = adaptive.choose(get("next_step", control.first_step));
        Self::Adaptive(adaptive)
    }

    /// The numbers that [`Controller::new`] needs to go on from here; all are finite.
    pub fn save(&self) -> Vec<(&'static str, f64)> {
        match self {
            Self::Fixed(fixed) => vec![
                ("fixed_size", fixed.size),
                ("fixed_origin", fixed.origin),
                ("fixed_whole", fixed.whole),
                ("fixed_fraction", fixed.fraction),
                ("fixed_share", fixed.share),
            ],
            Self::Adaptive(adaptive) => vec![
                ("next_step", adaptive.size),
                ("last_error", adaptive.last_error.min(1.0)),
                ("step_ceiling", adaptive.ceiling),
            ],
        }
    }

    /// The size of the next step from `time`, and the time at its end.
    pub fn propose(&self, time: f64) -> (f64, f64) {
        match self {
            Self::Fixed(fixed) => {
                let share = fixed.next_share();
                (share * fixed.size, fixed.origin + (fixed.whole + (fixed.fraction + share)) * fixed.size)
            }
            Self::Adaptive(adaptive) => (adaptive.size, time + adaptive.size),
        }
    }

    /// Notes an accepted step, which is shorter than proposed only at the end of a run.
    pub fn accept(&mut self, dt: f64, error: f64) {
        match self {
            Self::Fixed(fixed) => fixed.accept(dt),
            Self::Adaptive(adaptive) if dt == adaptive.size => adaptive.accept(error),
            Self::Adaptive(_) => {}
        }
    }

    /// Notes a rejected step, and says whether a smaller one is worth trying.
    pub fn reject(&mut self, dt: f64, setback: Setback) -> bool {
        match self {
            Self::Fixed(fixed) => {
                fixed.share /= 2.0;
                fixed.share >= Fixed::SMALLEST_SHARE
            }
            Self::Adaptive(adaptive) => {
                adaptive.reject(dt, setback);
                adaptive.size >= adaptive.smallest
            }
        }
    }
}
