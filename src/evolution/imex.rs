//! The equations of a rank's IMEX shells. Vectors here hold the region's entries alone.

use std::sync::Arc;

use super::closure::Closure;
use super::kernels::{Principal, Volume};
use super::region::{PI, PSI, Region, field_inputs, field_types};
use super::setup::{Setup, Split};
use crate::parallel::World;
use crate::solver::joins::{Joins, Side};
use crate::solver::linearization::Linearization;
use crate::solver::stage::{Background, StagePreconditioner};
use crate::spectral::operator::Operator;

pub struct Imex {
    pub region: Arc<Region>,
    /// The ranks that have IMEX shells.
    pub world: World,
    /// On the rank with the last IMEX shell.
    pub closure: Option<Closure>,
    joins: Joins,
    implicit: Volume,
    explicit: Option<(Volume, Operator)>,
}

impl Imex {
    pub fn new(setup: &Setup, region: Region, world: World) -> Self {
        let lower_is_explicit = setup.equations.split == Split::Paper;
        let explicit = || {
            let kernel =
                Volume { principal: Principal::None, lower_order: lower_is_explicit, damping: [0.0, 1.0] };
            (kernel, Operator::new(&region.operator.grid, &field_inputs(0, false, 0), &field_types()[..2]))
        };
        Self {
            closure: world.neighbour(1).is_none().then(|| Closure::new(setup, &region)),
            joins: Joins::new(&region.layout, PSI.len(), &world),
            implicit: Volume {
                principal: Principal::SecondOrder,
                lower_order: !lower_is_explicit,
                damping: [1.0, 0.0],
            },
            explicit: setup.equations.splits_terms().then(explicit),
            region: Arc::new(region),
            world,
        }
    }

    /// Writes f_I, as if no condition replaced any of it.
    pub fn implicit_rate(&self, u: &[f64], rate: &mut [f64]) {
        self.region.rates(&self.implicit, u, None, rate, &|_, _| ());
    }

    /// Writes f_E, or its change along a `tangent`, if there is one.
    pub fn explicit_rate(&self, u: &[f64], tangent: Option<&[f64]>, rate: &mut [f64]) {
        if let Some((kernel, operator)) = &self.explicit {
            operator.apply_along(kernel, self.region.site(u), tangent, rate, &|_, _| ());
        }
    }

    /// Whether conditions replace the Π equation on a sphere.
    pub fn has_conditions(&self, sphere: usize) -> bool {
        !self.joins.neighbours.evolves(&self.region.layout, sphere)
    }

    /// Writes the stage residual u - α f_I(u) - `known`, or its change along a `tangent`, with the
    /// conditions in place of the Π equation on the bounding spheres. Collective.
    pub fn stage(
        &mut self,
        (alpha, known): (f64, &[f64]),
        u: &[f64],
        tangent: Option<&[f64]>,
        out: &mut [f64],
    ) {
        let (region, kernel, layout) = (&*self.region, &self.implicit, &self.region.layout);
        let finish = |batch: usize, out: &mut [f64]| match tangent {
            Some(v) => out.iter_mut().zip(layout.batch(v, batch)).for_each(|(f, v)| *f = v - alpha * *f),
            None => {
                let terms = layout.batch(u, batch).iter().zip(layout.batch(known, batch));
                out.iter_mut().zip(terms).for_each(|(f, (u, known))| *f = (u - known) - alpha * *f);
            }
        };
        self.joins.impose(layout, tangent.unwrap_or(u), (out, PI.start), |out| {
            let closure = self.closure.as_mut();
            let closing = || closure.map(|closure| closure.apply(region, u, tangent));
            if let ((), Some(conditions)) =
                rayon::join(|| region.rates(kernel, u, tangent, out, &finish), closing)
            {
                layout.set_sphere(out, region.edge(Side::Outer), PI.start, conditions);
            }
        });
    }

    /// The preconditioner about a `background` state, with room for the factors of `capacity` values of α.
    pub fn preconditioner(
        &mut self,
        background: &[f64],
        viscosity: f64,
        capacity: usize,
    ) -> StagePreconditioner {
        let (region, inputs) = (&*self.region, self.region.operator.synthesis.bundle.size());
        let background = Background {
            volume: Linearization::new(&region.operator, &self.implicit, region.site(background), inputs),
            closure: self.closure.as_mut().map(|closure| closure.linearize(region, background)),
            viscosity,
        };
        StagePreconditioner::new(&region.layout, background, capacity, &self.world)
    }
}
