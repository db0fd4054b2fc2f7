//! The solve of the extended conformal thin-sandwich equations, with the hole's own values on both bounding
//! spheres.

use std::ops::Range;

use faer::{Mat, c64};

use super::kernels::Sources;
use super::kernels::{Residual, ToFields, operands, unknown_types};
use crate::evolution::error::EvolutionError;
use crate::evolution::reference::ScalarState;
use crate::evolution::reference::{project, tabulate};
use crate::parallel::{World, signals};
use crate::petsc::Petsc;
use crate::physics::fields::{PI, field_types};
use crate::physics::pulse::Pulse;
use crate::physics::xcts::{FreeData, Unknowns, unperturbed};
use crate::scalar::record::Record;
use crate::scalar::sums::norm;
use crate::setup::Setup;
use crate::solver::interfaces::conditions::{Joins, Matching, Side, Wanted};
use crate::solver::iteration::{Accuracy, Effort, Experience, Newton, NewtonSettings, Nonlinear};
use crate::solver::jacobian::pointwise::Window;
use crate::solver::jacobian::pointwise::{Pointwise, Variation};
use crate::solver::jacobian::spherical::{Linearization, Rows, Sector};
use crate::solver::preconditioner::blocks::{BlockIndex, BlockSolver, Factors};
use crate::spectral::basis::tensor::TensorType;
use crate::spectral::transforms::operator::{Operator, Site};
use crate::spectral::transforms::pointwise::{PointData, Sum};
use crate::spectral::transforms::transform::Operand;
use crate::timestep::SolveFailure;

const SLOTS: usize = <Unknowns<f64> as Record<f64>>::COUNT;
const SETTINGS: NewtonSettings =
    NewtonSettings { prefix: "xcts_", always_krylov: false, max_iterations: 30, restart: 100 };
/// The tolerance and the bound on rounding, relative to the unknowns.
const TOLERANCE: f64 = 1e-14;
const MOST_ROUNDING: f64 = 1e-10;

struct Xcts<'a> {
    /// The hole's own values, with the free data.
    hole: Site<'a>,
    operator: &'a Operator,
    kernel: Sum<Residual, Sources>,
    joins: Joins,
    /// This rank's spheres that bound the domain.
    bounding: Vec<usize>,
    blocks: BlockSolver,
    factors: Factors,
}

impl<'a> Xcts<'a> {
    fn new(hole: Site<'a>, operator: &'a Operator, sources: Option<Sources>, world: &World) -> Self {
        let kernel = Sum(Residual, sources);
        let layout = hole.layout;
        let ends = Side::BOTH.into_iter().filter(|side| world.neighbour(side.sign()).is_none());
        let bounding: Vec<usize> = ends.map(|side| side as usize * (layout.spheres() - 1)).collect();
        let variation = if hole.data.stride == 0 { Variation::None } else { Variation::Direction };
        let window = Window::whole(operator);
        let linear =
            Linearization::new(Pointwise { operator, kernel: &kernel, site: hole, window, variation });
        let sectors = Sector::both(&operator.analysis.bundle.slots);
        let mut joins = Joins::new(layout, 0..SLOTS, Matching::Elliptic, world);
        joins.refer_to(layout, hole.state, false);
        let blocks = BlockSolver::new(layout, sectors.clone(), joins.neighbours.clone(), 1, world);
        let block = |BlockIndex { shell, parity, l }| {
            let grid = &layout.grids[shell];
            let outputs = &sectors[parity];
            let size = outputs.size() * grid.points();
            let mut matrix = Mat::zeros(size, size);
            for (point, sphere) in layout.spheres_of(shell).enumerate() {
                if bounding.contains(&sphere) {
                    (point..size).step_by(grid.points()).for_each(|i| matrix[(i, i)] = 1.0);
                } else if (1..grid.points() - 1).contains(&point) {
                    linear.add_rows(sphere, l, Rows { outputs, grid, point }, outputs, &mut matrix);
                }
            }
            Mat::from_fn(size, size, |i, j| c64::from(matrix[(i, j)]))
        };
        let factors = blocks.join(blocks.factor(layout, 1, block, vec![]));
        Self { joins, hole, operator, kernel, bounding, blocks, factors }
    }
}

impl Nonlinear for Xcts<'_> {
    fn evaluate(&mut self, u: &[f64], tangent: Option<&[f64]>, out: &mut [f64]) -> u64 {
        let layout = self.hole.layout;
        let site = Site { state: u, tangent, ..self.hole };
        let x = tangent.unwrap_or(u);
        let wanted = if tangent.is_some() { Wanted::Change } else { Wanted::Residual };
        self.joins.impose(layout, x, wanted, out, |out| self.operator.apply(&self.kernel, site, out));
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
        // The next norm then ends the solve on all ranks.
        if signals::caught().is_some() {
            out[0] = f64::NAN;
        }
        1
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) {
        out.copy_from_slice(r);
        let mut batches: Vec<_> = self.hole.layout.split(out).collect();
        self.blocks.solve(
            self.hole.layout,
            &self.factors,
            &mut batches.chunks_mut(1).collect::<Vec<_>>(),
            |_| (),
            || (),
        );
    }
}

/// Some data, followed at each point by φ, P and ∂_k φ.
fn with_field(data: &PointData, ScalarState { layout, values, .. }: &ScalarState) -> PointData {
    let parts = (0..ScalarState::SLOTS).map(|slot| (slot, 0)).chain([(0, 1), (1, 1)]);
    let operands: Vec<_> =
        parts.map(|(slot, order)| Operand::new(&TensorType::scalar(), slot, order)).collect();
    let operator = Operator::new(layout.lmax(), &operands, &[]);
    data.joined(|batch| {
        let mut table = vec![];
        operator
            .visit(Site::new(layout, data, values), batch, 0, &mut |_, points| table.extend(points.inputs));
        table
    })
}

/// ψ_ab and Π_ij on a rank's shells, with Π_ta left zero. A signal ends it early. Collective.
pub fn solve(
    setup: &Setup,
    pulses: &[Pulse],
    scalar: Option<&ScalarState>,
    shells: Range<usize>,
    world: &World,
    petsc: &Petsc,
) -> Result<Vec<f64>, EvolutionError> {
    let heed_signals =
        || signals::caught_anywhere(world).map_or(Ok(()), |name| Err(EvolutionError::Interrupted(name)));
    let layout = setup.domain.layout(shells, SLOTS);
    let unused = FreeData::new(&setup.hole, &[], &[[0.0; 3]; 3], [3.0; 3]);
    let is_disturbed = !pulses.is_empty() || scalar.is_some();
    let mut data = tabulate(setup, &layout, is_disturbed, |point| match signals::caught() {
        None => FreeData::new(&point.hole, pulses, point.frame, point.position),
        Some(_) => unused,
    });
    heed_signals()?;
    if let Some(scalar) = scalar {
        data = with_field(&data, scalar);
    }
    let values = tabulate(setup, &layout, false, |point| unperturbed(&point.hole, point.position));
    let state = project(&layout, &unknown_types(), &values);
    let operator = Operator::new(layout.lmax(), &operands(2), &unknown_types());
    let hole = Site::new(&layout, &data, &state);

    let mut u = state.clone();
    let mut effort = Effort::default();
    let size = norm(world, &state);
    let accuracy = Accuracy {
        tolerance: TOLERANCE * size,
        relative: 0.0,
        most_rounding: MOST_ROUNDING * size,
        alpha: 1.0,
        guess_is_start: false,
        least_contraction: 0.0,
    };
    let mut newton = Newton::new(petsc, world, u.len(), SETTINGS)?;
    let mut equations = Xcts::new(
        hole,
        &operator,
        scalar.and(setup.problem.scalar).map(|field| Sources(field.potential)),
        world,
    );
    let outcome = newton.solve(&mut equations, &mut u, accuracy, &mut Experience::default(), &mut effort);
    heed_signals()?;
    outcome.map_err(|failure| match failure {
        SolveFailure::Diverged(cause) if scalar.is_some() => EvolutionError::Failed(format!(
            "no initial data was found for so strong a field: {cause}; weaken spacetime.scalar, or resolve it with more points"
        )),
        SolveFailure::Diverged(cause) => EvolutionError::Failed(format!(
            "no initial data was found for so strong a pulse: {cause}; lower spacetime.pulse.amplitude or its strain, \
             or resolve the pulse with more points"
        )),
        other => other.into(),
    })?;
    if is_disturbed {
        log::info!(
            "solved for the initial data in {} Newton and {} Krylov iterations",
            effort.newton,
            effort.krylov
        );
    }
    let mut metric = vec![0.0; layout.size_with(PI.end)];
    Operator::new(layout.lmax(), &operands(1), &field_types()[..2]).apply(
        &ToFields,
        Site { state: &u, ..hole },
        &mut metric,
    );
    Ok(metric)
}
