//! `Reductions.h5`: the norms of the constraints and of the error, and a record of the steps.

use std::f64::consts::PI;

use super::observer::{Layout, Observer, Table};
use crate::diagnostics::norms::Norms;
use crate::evolution::setup::Domain;
use crate::evolution::{Counters, Slice};
use crate::spectral::harmonics::gauss_legendre;

pub const FILE: &str = "Reductions.h5";
pub const CONSTRAINTS: &str = "Constraints.dat";
pub const STEPS: &str = "Steps.dat";

/// Fills `Constraints.dat`, and `Error.dat` if the hole is undisturbed and so has an exact solution.
pub struct NormObserver {
    norms: Norms,
    every: f64,
    exact: bool,
}

impl NormObserver {
    pub fn new(slice: &Slice, every: f64) -> Self {
        Self { norms: Norms::new(slice), every, exact: slice.setup.pulse.is_none() }
    }
}

impl Observer for NormObserver {
    fn name(&self) -> &'static str {
        "norms"
    }

    fn every(&self) -> f64 {
        self.every
    }

    fn layout(&self) -> Layout {
        let mut tables = vec![Table::new(CONSTRAINTS, &Norms::CONSTRAINT_LEGEND)];
        tables.extend(self.exact.then(|| Table::new("Error.dat", &Norms::ERROR_LEGEND)));
        Layout { file: FILE.into(), tables, attributes: Vec::new() }
    }

    fn observe(&mut self, slice: &Slice) -> Vec<Vec<f64>> {
        let mut rows = vec![self.norms.constraints(slice).to_vec()];
        rows.extend(self.exact.then(|| self.norms.error(slice).to_vec()));
        rows
    }
}

/// Makes the rows of `Steps.dat`, one for each accepted step.
pub struct StepTable {
    pub layout: Layout,
    spacing: f64,
}

impl StepTable {
    const LEGEND: [&str; 10] = [
        "Time",
        "StepSize",
        "CourantFactor",
        "Steps",
        "RejectedSteps",
        "RhsEvaluations",
        "ImplicitSolves",
        "NewtonIterations",
        "KrylovIterations",
        "Factorizations",
    ];

    pub fn new(domain: &Domain) -> Self {
        let tables = vec![Table::new(STEPS, &Self::LEGEND)];
        Self {
            layout: Layout { file: FILE.into(), tables, attributes: Vec::new() },
            spacing: least_spacing(domain),
        }
    }

    /// The row of a step that ended at `time`.
    pub fn row(&self, time: f64, step: f64, total: Counters) -> Vec<f64> {
        let counts = [
            total.steps,
            total.rejected_steps,
            total.rhs_evaluations,
            total.implicit_solves,
            total.newton_iterations,
            total.krylov_iterations,
            total.factorizations,
        ];
        [time, step, step / self.spacing].into_iter().chain(counts.map(|count| count as f64)).collect()
    }
}

/// The least distance between grid points: at a shell's inner edge, or around the innermost polar ring.
fn least_spacing(domain: &Domain) -> f64 {
    let (cosine, _) = gauss_legendre(domain.lmax + 1)[0];
    let ring = domain.edges[0] * (1.0 - cosine * cosine).sqrt();
    let azimuthal = 2.0 * ring * (PI / (2 * domain.lmax + 2) as f64).sin();
    let grids = (0..domain.shells()).map(|shell| domain.grid(shell));
    grids.map(|grid| grid.radii[1] - grid.radii[0]).fold(azimuthal, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_spacing_is_that_of_the_closest_pair_of_grid_points() {
        for (points, lmax) in [(5, 11), (25, 2)] {
            let domain =
                Domain { center: [0.0; 3], edges: vec![1.9, 4.0], radial_points: vec![points], lmax };
            let mut grid = Vec::new();
            for &r in &domain.grid(0).radii[..2] {
                for (z, _) in gauss_legendre(lmax + 1) {
                    let (ring, turn) = (r * (1.0 - z * z).sqrt(), PI / (lmax + 1) as f64);
                    let angles = (0..2 * lmax + 2).map(|k| k as f64 * turn);
                    grid.extend(angles.map(|phi| [ring * phi.cos(), ring * phi.sin(), r * z]));
                }
            }
            let distance = |a: &[f64; 3], b: &[f64; 3]| (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2]);
            let pairs =
                grid.iter().enumerate().flat_map(|(i, a)| grid[..i].iter().map(move |b| distance(a, b)));
            assert!((pairs.fold(f64::INFINITY, f64::min) / least_spacing(&domain) - 1.0).abs() < 1e-12);
        }
    }
}
