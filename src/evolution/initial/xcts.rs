//! The solve of the extended conformal thin-sandwich equations, with the hole's own values on both bounding
//! spheres.

use std::ops::Range;
use std::sync::Arc;

use faer::Mat;

use super::{layout, project};
use crate::evolution::EvolutionError;
use crate::evolution::region::field_types;
use crate::evolution::setup::Setup;
use crate::parallel::World;
use crate::petsc::Petsc;
use crate::physics::indices::Sym3;
use crate::physics::teukolsky::Pulse;
use crate::physics::xcts::{FreeData, Unknowns, unperturbed};
use crate::solver::blocks::{BlockIndex, BlockSolver, Factors};
use crate::solver::joins::{Joins, Side};
use crate::solver::linearization::{Linearization, Sector};
use crate::solver::newton::{Accuracy, Effort, Equations, Newton, norm};
use crate::spectral::angular::AngularGrid;
use crate::spectral::layout::Layout;
use crate::spectral::operator::{Operator, Site};
use crate::spectral::pointwise::{Kernel, Point, PointData};
use crate::spectral::tensor::{Index, TensorType};
use crate::spectral::transform::Input;

const SLOTS: usize = 5;
const MAX_ITERATIONS: usize = 30;
/// Relative to the unknowns.
const ACCURACY: Accuracy = Accuracy { tolerance: 1e-14, noise: 1e-10 };

fn pack(free: &FreeData<f64>) -> [f64; 53] {
    let [a, b, c] = &free.christoffel;
    let tensors = [free.metric.0, free.inverse.0, a.0, b.0, c.0, free.rate.0];
    let [x, y, z] = free.shift_coupling;
    let vectors = [free.rate_divergence, x, y, z, free.mean_curvature_gradient];
    let all = [tensors.as_flattened(), vectors.as_flattened(), &[free.ricci_scalar, free.mean_curvature]];
    all.concat().try_into().expect("53 numbers")
}

#[inline(always)]
fn unpack<P: Point>(point: &P) -> FreeData<P::Scalar> {
    let [ricci_scalar, mean_curvature] = point.data(51);
    FreeData {
        metric: Sym3(point.data(0)),
        inverse: Sym3(point.data(6)),
        christoffel: each!(i < 3 => Sym3(point.data(12 + 6 * i))),
        rate: Sym3(point.data(30)),
        rate_divergence: point.data(36),
        shift_coupling: each!(i < 3 => point.data(39 + 3 * i)),
        mean_curvature_gradient: point.data(48),
        ricci_scalar,
        mean_curvature,
    }
}

/// One of the `count` derivatives of the unknowns whose inputs start at `first`.
#[inline(always)]
fn unknowns<P: Point>(point: &P, first: usize, count: usize, which: usize) -> Unknowns<P::Scalar> {
    let ([factor], [lapse_factor]) = (point.inputs(first + which), point.inputs(first + count + which));
    Unknowns { factor, lapse_factor, shift: point.inputs(first + 2 * count + 3 * which) }
}

struct Residual;

impl Kernel for Residual {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        let (u, d) = (unknowns(point, 0, 1, 0), each!(k < 3 => unknowns(point, SLOTS, 3, k)));
        let dd = Sym3(each!(k in [0, 1, 2, 3, 4, 5] => unknowns(point, 4 * SLOTS, 6, k)));
        let Unknowns { factor, lapse_factor, shift: [x, y, z] } = unpack(point).residual(&u, &d, &dd);
        point.output(0, [factor, lapse_factor, x, y, z]);
    }
}

struct Spacetime;

impl Kernel for Spacetime {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        let (u, d) = (unknowns(point, 0, 1, 0), each!(k < 3 => unknowns(point, SLOTS, 3, k)));
        let [psi, pi] = unpack(point).spacetime(&u, &d);
        point.output(0, psi.0);
        point.output(10, pi.0);
    }
}

struct Xcts<'a> {
    /// The hole's own values, with the free data.
    hole: Site<'a>,
    operator: &'a Operator,
    joins: Joins,
    /// This rank's spheres that bound the domain.
    bounding: Vec<usize>,
    blocks: BlockSolver,
    factors: Factors,
}

impl<'a> Xcts<'a> {
    fn new(hole: Site<'a>, operator: &'a Operator, world: &World) -> Self {
        let layout = hole.layout;
        let ends = Side::BOTH.into_iter().filter(|side| world.neighbour(side.sign()).is_none());
        let bounding: Vec<usize> = ends.map(|side| side as usize * (layout.spheres - 1)).collect();
        let linear = Linearization::new(operator, &Residual, hole, operator.synthesis.bundle.size());
        let sectors = Sector::both(&operator.analysis.bundle.slots);
        let blocks = BlockSolver::new(layout, sectors.clone(), world);
        let factors = blocks.factor(layout, |BlockIndex { shell, parity, l }| {
            let (grid, sector) = (&layout.grids[shell], &sectors[parity]);
            let size = sector.size() * grid.points();
            let mut matrix = Mat::zeros(size, size);
            for (point, sphere) in layout.spheres_of(shell).enumerate() {
                if bounding.contains(&sphere) {
                    (point..size).step_by(grid.points()).for_each(|i| matrix[(i, i)] = 1.0);
                } else {
                    linear.add_rows((sphere, l, 1.0), [sector, sector], (grid, point), &mut matrix);
                }
            }
            matrix
        });
        Self { joins: Joins::new(layout, SLOTS, world), hole, operator, bounding, blocks, factors }
    }
}

impl Equations for Xcts<'_> {
    fn evaluate(&mut self, u: &[f64], tangent: Option<&[f64]>, out: &mut [f64]) {
        let (layout, site, x) = (self.hole.layout, Site { state: u, ..self.hole }, tangent.unwrap_or(u));
        self.joins.impose(layout, x, (out, 0), |out| {
            self.operator.apply_along(&Residual, site, tangent, out, &|_, _| ())
        });
        for &sphere in &self.bounding {
            let pairs =
                layout.sphere(x, sphere, 0..SLOTS).zip(layout.sphere(self.hole.state, sphere, 0..SLOTS));
            layout.set_sphere(
                out,
                sphere,
                0,
                pairs.map(|(x, given)| if tangent.is_some() { x } else { x - given }),
            );
        }
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) {
        out.copy_from_slice(r);
        self.blocks.solve(self.hole.layout, &self.factors, out);
    }
}

/// ψ_ab and Π_ij on a rank's shells, with Π_ta left zero. Collective.
pub fn solve(
    (setup, pulse): (&Setup, &Pulse),
    shells: Range<usize>,
    grid: &Arc<AngularGrid>,
    (world, petsc): (&World, &Petsc),
) -> Result<Vec<f64>, EvolutionError> {
    let layout: Layout = layout(setup, shells, SLOTS);
    let tensors = [TensorType::scalar(), TensorType::scalar(), TensorType::new(&[Index::Space])];
    let inputs: Vec<_> = (0..9).map(|i| Input::new(&tensors[i % 3], i % 3, i / 3)).collect();
    let values = PointData::new(&layout, grid, setup.is_spherical(), |sphere, frame| {
        let (hole, position) = setup.seen_from(layout.radii[sphere], frame);
        let Unknowns { factor, lapse_factor, shift: [x, y, z] } = unperturbed(&hole, position);
        [factor, lapse_factor, x, y, z]
    });
    let data = PointData::new(&layout, grid, false, |sphere, frame| {
        let (hole, position) = setup.seen_from(layout.radii[sphere], frame);
        pack(&FreeData::new(&hole, pulse, &pulse.quadrupole(frame), position))
    });
    let (state, operator) =
        (project(&layout, grid, &tensors, &values), Operator::new(grid, &inputs, &tensors));
    let hole = Site { layout: &layout, data: &data, state: &state };

    let (mut u, mut effort, size) = (state.clone(), Effort::default(), norm(world, &state));
    let accuracy = Accuracy { tolerance: ACCURACY.tolerance * size, noise: ACCURACY.noise * size };
    let newton = Newton::new((petsc, c"xcts_"), (world, u.len()), false, MAX_ITERATIONS);
    let outcome = newton.map_err(EvolutionError::Options)?.solve(
        &mut Xcts::new(hole, &operator, world),
        &mut u,
        accuracy,
        &mut effort,
    );
    outcome.map_err(|cause| {
        EvolutionError::Failed(format!(
            "no initial data was found for a pulse of amplitude {}: {cause}; lower spacetime.pulse.amplitude, \
             or resolve the pulse with more points",
            pulse.amplitude
        ))
    })?;
    log::info!(
        "solved for the initial data in {} Newton and {} Krylov iterations",
        effort.newton,
        effort.krylov
    );

    let mut metric = vec![0.0; 4 * layout.size()];
    let operator = Operator::new(grid, &inputs[..6], &field_types()[..2]);
    operator.apply(&Spacetime, Site { state: &u, ..hole }, &mut metric, &|_, _| ());
    Ok(metric)
}
