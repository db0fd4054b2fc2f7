//! The equations about the unperturbed hole, on one rank and without a stepper or a solver.

use std::sync::Arc;

use super::initial::Metric;
use super::plan::Plan;
use super::rates::Rates;
use super::region::PI;
use super::setup::Setup;
use crate::parallel::World;
use crate::spectral::angular::AngularGrid;

pub struct Still {
    pub rates: Rates,
    /// The hole.
    pub state: Vec<f64>,
}

impl Still {
    pub fn new(setup: &Setup) -> Self {
        let grid = Arc::new(AngularGrid::new(setup.domain.lmax));
        let background = Metric::unperturbed(setup, 0..setup.domain.shells(), &grid);
        let mut rates = Rates::new(setup, &Plan::new(setup, 1), &World::serial(), &grid, &background);
        let state = rates.state(&background);
        rates.set_boundary_from(&state);
        rates.pass_inward(&state, None);
        Self { rates, state }
    }

    /// Whether conditions replace the equation of a slot on a sphere of the IMEX region.
    pub fn is_condition(&self, sphere: usize, slot: usize) -> bool {
        PI.contains(&slot) && self.rates.imex.as_ref().is_some_and(|imex| imex.has_conditions(sphere))
    }

    /// v - α J v for the whole right-hand side, with the conditions on v in place of the rows they replace.
    pub fn shifted(&mut self, alpha: f64, v: &[f64]) -> Vec<f64> {
        let (mut out, mut explicit) = (v.to_vec(), vec![0.0; v.len()]);
        self.rates.explicit_rate(&self.state, Some(v), &mut explicit);
        self.rates.pass_inward(&self.state, Some(v));
        if let Some(imex) = &mut self.rates.imex {
            let (own, region) = (imex.region.entries.clone(), imex.region.clone());
            imex.stage((alpha, &[]), &self.state[own.clone()], Some(&v[own.clone()]), &mut out[own]);
            for sphere in (0..region.layout.spheres).filter(|&sphere| imex.has_conditions(sphere)) {
                region.layout.set_sphere(&mut explicit, sphere, PI.start, std::iter::repeat(0.0));
            }
        }
        out.iter_mut().zip(explicit).for_each(|(out, rate)| *out -= alpha * rate);
        out
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::evolution::setup::{ExplicitBeyond, OuterBoundary};
    use crate::spectral::layout::Layout;
    use crate::spectral::tensor::TensorType;

    fn size(v: impl Iterator<Item = f64>) -> f64 {
        v.map(|x| x * x).sum::<f64>().sqrt()
    }

    /// Scattered values in every coefficient of ψ and Π that exists.
    fn scattered(layout: &Layout, v: &mut [f64]) {
        let (metric, mut seed) = (TensorType::metric(), 0.0f64);
        for (sphere, slot) in
            (0..layout.spheres).flat_map(|sphere| (0..PI.end).map(move |slot| (sphere, slot)))
        {
            for mode in metric.slots()[slot % 10].spin.pow(2)..layout.modes() {
                seed += 1.0;
                v[layout.position(sphere, slot) + mode * layout.lanes()] = (seed * seed).sin();
            }
        }
    }

    fn split_setup() -> Setup {
        let mut setup = Setup::on(&[1.9, 4.0, 8.0, 14.0], 19, 15);
        (setup.hole.spin, setup.domain.center) = ([0.1, -0.05, 0.1], [0.02, 0.01, -0.03]);
        (setup.time.explicit_beyond, setup.equations.gamma1) = (ExplicitBeyond::Shell(1), -0.5);
        setup
    }

    /// The stage residual of the IMEX shells and the rates of the explicit ones.
    fn evaluate(still: &mut Still, u: &[f64], tangent: Option<&[f64]>) -> Vec<f64> {
        let mut out = vec![0.0; u.len()];
        still.rates.explicit_rate(u, tangent, &mut out);
        still.rates.pass_inward(u, tangent);
        let imex = still.rates.imex.as_mut().unwrap();
        let own = imex.region.entries.clone();
        imex.stage((1.0, &still.state), &u[own.clone()], tangent.map(|v| &v[own.clone()]), &mut out[own]);
        out
    }

    #[test]
    fn an_off_centre_kerr_hole_stands_still_in_both_regions() {
        let mut still = Still::new(&split_setup());
        let state = still.state.clone();
        let worst = evaluate(&mut still, &state, None).iter().fold(0.0f64, |worst, x| worst.max(x.abs()));
        assert!(worst < 1e-8, "{worst}");
    }

    #[test]
    fn jacobian_products_match_finite_differences() {
        let mut setup = split_setup();
        (setup.domain.lmax, setup.domain.radial_points) = (4, vec![7, 9, 6]);
        let mut still = Still::new(&setup);
        let mut v = vec![0.0; still.state.len()];
        still.rates.regions().for_each(|region| scattered(&region.layout, &mut v[region.entries.clone()]));
        let moved = |h: f64| still.state.iter().zip(&v).map(|(u, v)| u + (1e-3 + h) * v).collect::<Vec<_>>();
        let [here, ahead, behind] = [0.0, 1e-6, -1e-6].map(moved);
        let [ahead, behind] = [ahead, behind].map(|u| evaluate(&mut still, &u, None));
        let exact = evaluate(&mut still, &here, Some(&v));
        let error = size((0..v.len()).map(|i| (ahead[i] - behind[i]) / 2e-6 - exact[i]));
        assert!(error < 1e-7 * size(exact.into_iter()), "{error}");
    }

    #[test]
    fn the_preconditioner_inverts_the_stage_equations_of_a_spherical_hole() {
        use OuterBoundary::{ConstraintPreserving, Dirichlet, Frozen};
        for (boundary, imex_shells) in [(ConstraintPreserving, 4), (Dirichlet, 4), (Frozen, 4), (Frozen, 1)] {
            let mut setup = Setup::on(&[1.9, 4.0, 8.0, 14.0, 30.0], 11, 4);
            (setup.equations.outer_boundary, setup.domain.radial_points[1]) = (boundary, 6);
            setup.time.explicit_beyond = ExplicitBeyond::Shell(imex_shells);
            let mut still = Still::new(&setup);
            let imex = still.rates.imex.as_mut().unwrap();
            let (region, u) = (imex.region.clone(), &still.state[imex.region.entries.clone()]);
            let mut preconditioner = imex.preconditioner(u, setup.equations.viscosity, 1);
            let [mut v, mut product, mut back] = [(); 3].map(|()| vec![0.0; u.len()]);
            scattered(&region.layout, &mut v);
            for alpha in [0.02, 1.0, 100.0] {
                preconditioner.prepare(&region.layout, alpha);
                imex.stage((alpha, &[]), u, Some(&v), &mut product);
                preconditioner.apply(&region.layout, &product, &mut back);
                let error = size(back.iter().zip(&v).map(|(a, b)| a - b)) / size(v.iter().copied());
                assert!(error < 1e-7, "{boundary:?}, {imex_shells} shells, α = {alpha}: {error}");
            }
        }
    }
}
