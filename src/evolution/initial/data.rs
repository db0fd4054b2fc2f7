//! From a solution of the constraints to ψ_ab and Π_ab.

use super::kernels::FixGauge;
use super::xcts;
use crate::evolution::background::{Metric, tabulate};
use crate::evolution::error::EvolutionError;
use crate::evolution::fields::{PI, field_operands, field_types};
use crate::parallel::World;
use crate::petsc::Petsc;
use crate::physics::pulse::Pulse;
use crate::scalar::sums::add;
use crate::setup::Setup;
use crate::spectral::operator::{Operator, Site};

/// The hole with its pulses, in the hole's gauge, on the shells of the `background`. Collective.
pub fn perturbed(
    setup: &Setup,
    background: &Metric,
    world: &World,
    petsc: &Petsc,
) -> Result<Metric, EvolutionError> {
    let (shells, layout) = (&background.shells, setup.domain.layout(background.shells.clone(), PI.end));
    let source = tabulate(setup, &layout, false, |point| point.hole.gauge(point.position).source);
    let operator = Operator::new(layout.lmax(), &field_operands(0, false, 0), &field_types()[..2]);
    let with = |pulses: &[Pulse]| -> Result<_, EvolutionError> {
        let (solved, mut values) =
            (xcts::solve(setup, pulses, shells.clone(), world, petsc)?, vec![0.0; layout.size()]);
        operator.apply(&FixGauge, Site::new(&layout, &source, &solved), &mut values);
        Ok(values)
    };
    let mut values = with(&setup.pulses)?;
    if setup.equations.well_balanced {
        // The solve has a truncation error of its own, which would set the hole ringing.
        add(&mut values, -1.0, &with(&[])?);
        add(&mut values, 1.0, &background.values);
    }
    Ok(Metric { shells: shells.clone(), layout, values })
}
