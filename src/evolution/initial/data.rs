//! From a solution of the constraints to ψ_ab and Π_ab.

use super::kernels::FixGauge;
use super::xcts;
use crate::evolution::error::EvolutionError;
use crate::evolution::reference::{MetricState, tabulate};
use crate::parallel::World;
use crate::petsc::Petsc;
use crate::physics::fields::{PI, field_operands, field_types};
use crate::physics::pulse::Pulse;
use crate::scalar::sums::add;
use crate::setup::Setup;
use crate::spectral::transforms::operator::{Operator, Site};

/// The hole with its pulses, in the hole's gauge, on the shells of the `reference`; none without a pulse.
/// Collective.
pub fn perturbed(
    setup: &Setup,
    reference: &MetricState,
    world: &World,
    petsc: &Petsc,
) -> Result<Option<MetricState>, EvolutionError> {
    if setup.problem.pulses.is_empty() {
        return Ok(None);
    }
    let shells = &reference.shells;
    let layout = setup.domain.layout(reference.shells.clone(), PI.end);
    let source = tabulate(setup, &layout, false, |point| point.gauge().source);
    let operator = Operator::new(layout.lmax(), &field_operands(0, false, 0), &field_types()[..2]);
    let with = |pulses: &[Pulse]| -> Result<_, EvolutionError> {
        let solved = xcts::solve(setup, pulses, shells.clone(), world, petsc)?;
        let mut values = vec![0.0; layout.size()];
        operator.apply(&FixGauge, Site::new(&layout, &source, &solved), &mut values);
        Ok(values)
    };
    let mut values = with(&setup.problem.pulses)?;
    if setup.equations.well_balanced {
        // The solve has a truncation error of its own, which would set the hole ringing.
        add(&mut values, -1.0, &with(&[])?);
        add(&mut values, 1.0, &reference.values);
    }
    Ok(Some(MetricState { shells: shells.clone(), layout, values }))
}
