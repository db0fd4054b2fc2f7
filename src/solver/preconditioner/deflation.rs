//! Makes a preconditioner P exact on the [slow modes](super::slow).
//!
//! A long step amplifies whatever P gets wrong in their rates. Let the columns of V span them, with Zᵀ V = 1, and let A be the
//! Jacobian of the stages. Then P + (A - P) V Zᵀ equals A on them, and [Woodbury's formula](super::feedback) inverts it.
//!
//! The terms depend on the state of the search, on the step's start and on its stages, but on no earlier step. So a resumed run has
//! the same ones. Every function is collective.

use faer::ColRef;

use super::feedback::{Feedback, in_stages};
use super::slow::{Linearized, SlowModes, Vectors, slices};
use crate::parallel::World;
use crate::scalar::sums::{add, all_dots};
use crate::timestep::Stages;

/// Past this product of α and the [drift](SlowModes::drift) of the modes, a step gets terms of its own. They cost about an iteration
/// for each mode.
const MOST_DRIFT: f64 = 1.0;

pub struct Deflation {
    modes: SlowModes,
    /// V for the present step alone, if the modes have drifted.
    followed: Option<Vectors>,
    feedback: Feedback,
}

/// Zᵀ times each of some stages.
fn along(world: &World, SlowModes { duals, .. }: &SlowModes, stages: &[f64]) -> Vec<f64> {
    all_dots(world, &stages.chunks_exact(duals[0].len()).collect::<Vec<_>>(), &slices(duals))
}

impl Deflation {
    /// It keeps the terms for so many sizes of stages.
    pub fn new(modes: SlowModes, capacity: usize) -> Self {
        Self {
            feedback: Feedback::new(modes.basis.len(), modes.basis[0].len(), capacity),
            followed: None,
            modes,
        }
    }

    /// Begins a step, with the equations about its `start`. P is prepared for its first `stages`.
    pub fn begin(&mut self, world: &World, start: &mut dyn Linearized, stages: Stages) {
        let has_drifted = stages.alpha() * self.modes.drift(world, start) > MOST_DRIFT;
        if self.followed.take().is_some() || has_drifted {
            self.feedback.forget();
        }
        if has_drifted {
            log::debug!("following the slow modes, since they have drifted");
            let followed = self.modes.followed(world, start, stages);
            self.followed = Some(followed.unwrap_or_else(|| self.modes.basis.clone()));
        }
    }

    /// Whether [`Self::prepare`] wants the equations about the step's start, and not those of the search.
    pub fn follows(&self) -> bool {
        self.followed.is_some()
    }

    /// Gets ready for the stages that P is prepared for.
    pub fn prepare(&mut self, world: &World, equations: &mut dyn Linearized, stages: Stages) {
        let basis = self.followed.as_ref().unwrap_or(&self.modes.basis);
        // P⁻¹ (A - P) (x ⊗ v).
        let mut respond = |k: usize, x: &[f64], out: &mut [f64]| {
            let v = &basis[k];
            let mut rate = vec![0.0; v.len()];
            equations.product(v, &mut rate);
            let mut evolving = v.clone();
            equations.clear_conditions(&mut evolving);
            let slopes = &stages.rule.derivative * ColRef::from_slice(x);
            let mut side = in_stages(x, &rate);
            for (stage, side) in side.chunks_exact_mut(v.len()).enumerate() {
                add(side, -slopes[stage] / stages.dt, &evolving);
            }
            equations.invert(&side, out);
            out.chunks_exact_mut(v.len()).zip(x).for_each(|(out, x)| add(out, -x, v));
        };
        self.feedback.prepare(stages, &mut respond, &|stages| along(world, &self.modes, stages));
    }

    /// Turns a solution without the terms into that with them.
    pub fn correct(&self, world: &World, solution: &mut [f64]) {
        self.feedback.correct(solution, &|stages| along(world, &self.modes, stages));
    }
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::DenseSolveCore;
    use faer::{Col, Mat};

    use super::*;

    const SIZE: usize = 12;

    /// Small equations whose last row is a condition, and a P whose Jacobian is a little off.
    struct Model {
        jacobian: Mat<f64>,
        inverse: Mat<f64>,
    }

    fn scattered(seed: usize) -> Mat<f64> {
        Mat::from_fn(SIZE, SIZE, |i, j| ((seed + i * SIZE + j).pow(2) as f64).sin())
    }

    /// Of a mass that stays, a position that follows a velocity, and other modes from some rate of `decay` on.
    fn jacobian(decay: f64) -> Mat<f64> {
        let rates = Mat::from_fn(SIZE, SIZE, |i, j| match (i, j) {
            (1, 2) => 1.0,
            _ if i == j && i > 2 => -decay * (i - 2) as f64,
            _ => 0.0,
        });
        let mut axes = Mat::<f64>::identity(SIZE, SIZE) + 0.1 * scattered(1);
        axes.col_mut(SIZE - 1).subrows_mut(0, SIZE - 1).fill(0.0);
        axes.row_mut(SIZE - 1).subcols_mut(0, SIZE - 1).fill(0.0);
        &axes * rates * axes.partial_piv_lu().inverse()
    }

    fn of_stages(jacobian: &Mat<f64>, stages: Stages) -> Mat<f64> {
        let evolves = Mat::from_fn(SIZE, SIZE, |i, j| f64::from(i == j && i + 1 < SIZE));
        let count = stages.count();
        Mat::<f64>::identity(count, count).kron(jacobian) - stages.rule.derivative.kron(evolves) / stages.dt
    }

    impl Linearized for Model {
        fn product(&mut self, v: &[f64], out: &mut [f64]) {
            faer::ColMut::from_slice_mut(out).copy_from(&self.jacobian * ColRef::from_slice(v));
        }

        fn clear_conditions(&self, v: &mut [f64]) {
            v[SIZE - 1] = 0.0;
        }

        fn prepare(&mut self, stages: Stages) {
            let rough = &self.jacobian + 1e-4 * scattered(500);
            self.inverse = of_stages(&rough, stages).partial_piv_lu().inverse();
        }

        fn invert(&mut self, r: &[f64], out: &mut [f64]) {
            faer::ColMut::from_slice_mut(out).copy_from(&self.inverse * ColRef::from_slice(r));
        }
    }

    fn search(decay: f64, count: usize) -> (Model, Option<SlowModes>) {
        let mut model = Model { jacobian: jacobian(decay), inverse: Mat::new() };
        let seeds = (0..count).map(|k| scattered(900).col_as_slice(k).to_vec()).collect();
        let modes = SlowModes::find(&World::serial(), &mut model, seeds);
        (model, modes)
    }

    /// What is left of an error after eight corrections.
    fn error_left(model: &mut Model, stages: Stages, correct: impl Fn(&mut [f64])) -> f64 {
        let equations = of_stages(&model.jacobian, stages);
        let mut error = Col::from_fn(stages.count() * SIZE, |i| (i as f64).cos());
        for _ in 0..8 {
            let residual: Vec<f64> = (&equations * &error).iter().copied().collect();
            let mut correction = vec![0.0; residual.len()];
            model.invert(&residual, &mut correction);
            correct(&mut correction);
            error -= ColRef::from_slice(&correction);
        }
        error.norm_l2()
    }

    #[test]
    fn long_steps_converge_only_with_deflation() {
        let world = World::serial();
        for stages in [Stages::single(0.0, 1e3), Stages::radau(3, 0.0, 1e4), Stages::radau(7, 0.0, 1e4)] {
            let (mut model, modes) = search(0.3, 3);
            let mut deflation = Deflation::new(modes.expect("three modes are slow"), 1);
            model.prepare(stages);
            deflation.begin(&world, &mut model, stages);
            deflation.prepare(&world, &mut model, stages);
            let plain = error_left(&mut model, stages, |_| ());
            let deflated = error_left(&mut model, stages, |solution| deflation.correct(&world, solution));
            assert!(plain > 0.1 && deflated < 1e-8 && !deflation.follows(), "{plain:e}, {deflated:e}");
        }
    }

    #[test]
    fn modes_that_do_not_stand_apart_are_not_deflated() {
        assert!(search(1e-3, 3).1.is_none());
    }
}
