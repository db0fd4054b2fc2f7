//! `Reductions.h5`: the norms of the constraints and of the error, and a record of the steps.

use std::f64::consts::PI;

use super::observer::{Layout, Observer, Table};
use crate::diagnostics::norms::Norms;
use crate::evolution::setup::Domain;
use crate::evolution::{Counters, Slice};
use crate::spectral::harmonics::gauss_legendre;

pub const FILE: &str = "Reductions.h5";
pub const CONSTRAINTS: &str = "Constraints.dat";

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
        let tables = vec![Table::new("Steps.dat", &Self::LEGEND)];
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
