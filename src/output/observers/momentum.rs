//! The angular momentum within the outer boundary, in a driven run.
//!
//! On the horizon the direction of a spin is that of the coordinates there, which a precessing hole drags along.
//! Far out they stand still.

use super::observer::{FileLayout, Observer, Table};
use super::warnings::Warnings;
use crate::evolution::{Probe, Slice};
use crate::output::formats::reductions::FILE;
use crate::physics::master::MasterFunctions;
use crate::spectral::vectors::field::Section;

pub struct MomentumSeries {
    every: f64,
    master: MasterFunctions,
    /// On the rank with the outer boundary: its sphere, and what is to be added to the measure there, which errs
    /// for the unperturbed hole by the square of its spin over the radius.
    boundary: Option<(Probe, [f64; 3])>,
}

impl MomentumSeries {
    pub fn new(every: f64, slice: &Slice) -> Self {
        let hole = &slice.setup.hole;
        let domain = &slice.setup.domain;
        let radius = domain.outer_radius();
        let shell = domain.shells() - 1;
        let master = MasterFunctions::new(radius, hole.mass);
        let boundary = slice.shells().contains(&shell).then(|| {
            let seen = master.angular_momentum(&Section::of(&slice.reference(shell), radius));
            (Probe::new(radius), std::array::from_fn(|i| hole.spin[i] * hole.mass.powi(2) - seen[i]))
        });
        Self { every, master, boundary }
    }
}

impl Observer for MomentumSeries {
    fn name(&self) -> &'static str {
        "momentum"
    }

    fn every(&self) -> f64 {
        self.every
    }

    fn layout(&self) -> FileLayout {
        FileLayout::new(FILE, vec![Table::new("AngularMomentum.dat", &["Time", "Jx", "Jy", "Jz"])])
    }

    fn observe(&mut self, slice: &Slice, _warnings: &mut Warnings) -> Vec<Vec<f64>> {
        let local = self.boundary.as_mut().map_or(vec![], |(probe, offset)| {
            let seen = self.master.angular_momentum(&slice.section(probe));
            vec![slice.time, seen[0] + offset[0], seen[1] + offset[1], seen[2] + offset[2]]
        });
        vec![slice.world.concatenate(&local)]
    }
}
