//! The slow modes of the equations: those of the hole's mass, spin and position.
//!
//! Let J be the Jacobian of the rates, and E the matrix that clears the rows of conditions. The columns of V span those modes if
//! J V = E V Λ for some Λ with small eigenvalues. Inverse iteration finds Z, an orthonormal basis of the slow modes of the
//! preconditioner P. From V = Z on, each *sweep* is a step of Newton's method with P for J:
//!
//! ```text
//! P δV - E Z δΛ = E V Λ - J V        Zᵀ δV = 0
//! ```
//! Every function is collective.

use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};

use crate::parallel::World;
use crate::scalar::sums::{add, all_dots, dots, norm};
use crate::timestep::Stages;

/// The α of P in the search, and the rounds of its inverse iteration. Each gains a factor of α times the next rate of decay.
const SEARCH_ALPHA: f64 = 1e4;
const ROUNDS: usize = 3;
/// The sweeps end at a change of V below the first. If the last is above the second, they have not found the modes.
const CHANGES: [f64; 2] = [1e-6, 1e-3];
const MOST_SWEEPS: usize = 10;

/// The equations about some state, and P.
pub trait Linearized {
    /// Writes J v.
    fn product(&mut self, v: &[f64], out: &mut [f64]);
    /// Multiplies by E.
    fn clear_conditions(&self, v: &mut [f64]);
    /// Gets P ready for these stages.
    fn prepare(&mut self, stages: Stages);
    /// Writes P⁻¹ r.
    fn invert(&mut self, r: &[f64], out: &mut [f64]);
}

pub type Vectors = Vec<Vec<f64>>;

pub fn slices(vectors: &[Vec<f64>]) -> Vec<&[f64]> {
    vectors.iter().map(Vec::as_slice).collect()
}

fn each(vectors: &Vectors, mut work: impl FnMut(&[f64], &mut [f64])) -> Vectors {
    let one = |v: &Vec<f64>| {
        let mut out = vec![0.0; v.len()];
        work(v, &mut out);
        out
    };
    vectors.iter().map(one).collect()
}

/// E V.
fn evolving(equations: &dyn Linearized, vectors: &Vectors) -> Vectors {
    let mut cleared = vectors.clone();
    cleared.iter_mut().for_each(|v| equations.clear_conditions(v));
    cleared
}

fn orthonormalize(world: &World, vectors: &mut Vectors) {
    for j in 0..vectors.len() {
        let (done, rest) = vectors.split_at_mut(j);
        let v = &mut rest[0];
        // They are nearly parallel at first, so one pass would leave too much.
        for _ in 0..2 {
            let weights = dots(world, v, &slices(done));
            done.iter().zip(weights).for_each(|(other, weight)| add(v, -weight, other));
        }
        let scale = norm(world, v).recip();
        v.iter_mut().for_each(|x| *x *= scale);
    }
}

/// Lᵀ R.
fn products(world: &World, left: &Vectors, right: &Vectors) -> Mat<f64> {
    let sums = all_dots(world, &slices(right), &slices(left));
    Mat::from_fn(left.len(), right.len(), |i, j| sums[j * left.len() + i])
}

fn size(world: &World, vectors: &Vectors) -> f64 {
    vectors.iter().map(|v| norm(world, v)).fold(0.0, f64::hypot)
}

/// `vectors` - `others` `weights`.
fn less(mut vectors: Vectors, others: &Vectors, weights: &Mat<f64>) -> Vectors {
    for (j, v) in vectors.iter_mut().enumerate() {
        others.iter().enumerate().for_each(|(i, other)| add(v, -weights[(i, j)], other));
    }
    vectors
}

/// About J⁻¹ r for each r, but for its slow part. In a long step every shift is small, so each decoupled stage takes one.
fn invert_all(equations: &mut dyn Linearized, stages: Stages, sides: &mut Vectors) {
    let rule = stages.rule;
    let size = sides[0].len();
    for group in sides.chunks_mut(stages.count()) {
        let mut side = vec![0.0; stages.count() * size];
        for (stage, side) in side.chunks_exact_mut(size).enumerate() {
            group.iter().enumerate().for_each(|(part, r)| add(side, rule.couple[(stage, part)], r));
        }
        let mut solution = vec![0.0; side.len()];
        equations.invert(&side, &mut solution);
        for (part, out) in group.iter_mut().enumerate() {
            out.fill(0.0);
            let own = solution.chunks_exact(size).enumerate();
            own.for_each(|(stage, solution)| add(out, rule.decouple[(part, stage)], solution));
        }
    }
}

pub struct SlowModes {
    /// V and Λ.
    pub basis: Vectors,
    rates: Mat<f64>,
    /// Z and P⁻¹ E Z.
    pub duals: Vectors,
    amplified: Vectors,
}

impl SlowModes {
    /// As many as there are `seeds`, unless the equations have no such number that stand apart from the rest. It prepares P anew.
    pub fn find(world: &World, equations: &mut dyn Linearized, seeds: Vectors) -> Option<Self> {
        let stages = Stages::single(0.0, SEARCH_ALPHA);
        equations.prepare(stages);
        let mut amplify =
            |vectors: &Vectors| each(&evolving(equations, vectors), |r, out| equations.invert(r, out));
        let mut duals = seeds;
        for _ in 0..ROUNDS {
            duals = amplify(&duals);
            orthonormalize(world, &mut duals);
        }
        let amplified = amplify(&duals);
        let count = duals.len();
        let shift = Mat::<f64>::identity(count, count) / SEARCH_ALPHA;
        let rates = products(world, &duals, &amplified).partial_piv_lu().inverse() + shift;
        let mut modes = Self { basis: duals.clone(), rates, duals, amplified };
        let mut change = 1.0;
        for _ in 0..MOST_SWEEPS {
            let residuals = modes.residuals(equations, &modes.basis);
            let (basis, rates);
            (basis, rates, change) = modes.sweep(world, equations, stages, residuals);
            modes = Self { basis, rates, ..modes };
            if !(CHANGES[0]..1.0).contains(&change) {
                break;
            }
        }
        let is_found = change < CHANGES[1];
        let verdict = if is_found { "deflating" } else { "not deflating" };
        log::debug!("{verdict} {count} slow modes, which are known to {change:.1e}");
        is_found.then_some(modes)
    }

    /// J V - E V Λ, for some V.
    fn residuals(&self, equations: &mut dyn Linearized, basis: &Vectors) -> Vectors {
        less(each(basis, |v, out| equations.product(v, out)), &evolving(equations, basis), &self.rates)
    }

    /// The next V and Λ, and the size of δV. P is prepared for the `stages`; that Λ holds only if they are those of the search.
    fn sweep(
        &self,
        world: &World,
        equations: &mut dyn Linearized,
        stages: Stages,
        mut residuals: Vectors,
    ) -> (Vectors, Mat<f64>, f64) {
        invert_all(equations, stages, &mut residuals);
        let [amplified, solved] = [&self.amplified, &residuals].map(|own| products(world, &self.duals, own));
        let faster = amplified.partial_piv_lu().solve(solved);
        let changes = less(residuals, &self.amplified, &faster);
        let mut basis = self.basis.clone();
        basis.iter_mut().zip(&changes).for_each(|(v, change)| add(v, -1.0, change));
        (basis, &self.rates + faster, size(world, &changes))
    }

    /// How far V is from the modes of the equations about another state, from one sum of its columns.
    pub fn drift(&self, world: &World, equations: &mut dyn Linearized) -> f64 {
        let count = self.basis.len();
        let zero = || vec![vec![0.0; self.basis[0].len()]];
        let weights = Mat::from_fn(count, 1, |_, _| (count as f64).sqrt().recip());
        let images = each(&less(zero(), &self.basis, &weights), |v, out| equations.product(v, out));
        let expected = evolving(equations, &less(zero(), &self.basis, &(&self.rates * weights)));
        size(world, &less(images, &expected, &Mat::identity(1, 1)))
    }

    /// V after one more sweep, unless that suits such equations no better.
    pub fn followed(&self, world: &World, equations: &mut dyn Linearized, stages: Stages) -> Option<Vectors> {
        let residuals = self.residuals(equations, &self.basis);
        let before = size(world, &residuals);
        let (basis, ..) = self.sweep(world, equations, stages, residuals);
        (size(world, &self.residuals(equations, &basis)) < before).then_some(basis)
    }
}
