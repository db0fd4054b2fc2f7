//! Initial data: the hole alone, or with a pulse.

mod xcts;

use std::ops::Range;
use std::sync::Arc;

use super::EvolutionError;
use super::kernels::fields;
use super::region::{PI, PSI, field_inputs, field_types};
use super::setup::Setup;
use crate::parallel::World;
use crate::petsc::Petsc;
use crate::physics::geometry::{Geometry, gauge_constraint};
use crate::physics::teukolsky::Pulse;
use crate::spectral::angular::AngularGrid;
use crate::spectral::field::ShellField;
use crate::spectral::layout::Layout;
use crate::spectral::operator::{Operator, Site};
use crate::spectral::pointwise::{Kernel, Point, PointData};
use crate::spectral::scalar::Scalar;
use crate::spectral::tensor::TensorType;

/// ψ_ab and Π_ab on all shells of a rank.
pub struct Metric {
    first_shell: usize,
    layout: Layout,
    pub values: Vec<f64>,
}

fn layout(setup: &Setup, shells: Range<usize>, slots: usize) -> Layout {
    Layout::shells(shells.map(|shell| setup.domain.grid(shell)).collect(), setup.domain.lmax, slots)
}

/// Passes its data on.
struct Given(usize);

impl Kernel for Given {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        for c in 0..self.0 {
            point.output::<1>(c, point.data(c));
        }
    }
}

/// The coefficients of the tensors whose frame components are `data`.
fn project(layout: &Layout, grid: &Arc<AngularGrid>, tensors: &[TensorType], data: &PointData) -> Vec<f64> {
    let (state, mut out) = (vec![0.0; layout.size()], vec![0.0; layout.size()]);
    let site = Site { layout, data, state: &state };
    Operator::new(grid, &[], tensors).apply(&Given(layout.slots), site, &mut out, &|_, _| ());
    out
}

/// Sets the rates of lapse and shift so that C_a = 0. Adding 2 t_(a X_b) to Π_ab lowers C_a by X_a.
struct FixGauge;

impl Kernel for FixGauge {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        let own = fields(point, 0);
        let geometry = Geometry::new(&own.psi);
        let constraint = gauge_constraint(&point.data(0), &geometry, &geometry.christoffel(&own));
        let mut pi = own.pi.0;
        each!(a < 4 => pi[a] = pi[a].minus(geometry.lapse * if a == 0 { 2.0 } else { 1.0 }, constraint[a]));
        point.output(0, own.psi.0);
        point.output(10, pi);
    }
}

impl Metric {
    /// The Kerr-Schild hole.
    pub fn unperturbed(setup: &Setup, shells: Range<usize>, grid: &Arc<AngularGrid>) -> Self {
        let (first_shell, layout) = (shells.start, layout(setup, shells, PI.end));
        let data = PointData::new::<20>(&layout, grid, setup.is_spherical(), |sphere, frame| {
            let (hole, position) = setup.seen_from(layout.radii[sphere], frame);
            let fields = hole.fields(position);
            [fields.psi.0, fields.pi.0].as_flattened().try_into().expect("two tensors")
        });
        Self { first_shell, values: project(&layout, grid, &field_types()[..2], &data), layout }
    }

    /// The hole with a pulse, in the hole's gauge. Collective.
    pub fn perturbed(
        (setup, pulse): (&Setup, &Pulse),
        shells: Range<usize>,
        grid: &Arc<AngularGrid>,
        (world, petsc): (&World, &Petsc),
    ) -> Result<Self, EvolutionError> {
        let solved = xcts::solve((setup, pulse), shells.clone(), grid, (world, petsc))?;
        let (first_shell, layout) = (shells.start, layout(setup, shells, PI.end));
        let data = PointData::new(&layout, grid, setup.is_spherical(), |sphere, frame| {
            let (hole, position) = setup.seen_from(layout.radii[sphere], frame);
            hole.gauge(position).source
        });
        let (operator, mut values) =
            (Operator::new(grid, &field_inputs(0, false, 0), &field_types()[..2]), solved.clone());
        operator.apply(
            &FixGauge,
            Site { layout: &layout, data: &data, state: &solved },
            &mut values,
            &|_, _| (),
        );
        Ok(Self { first_shell, layout, values })
    }

    /// ψ_ab and Π_ab on a shell, as numbered in the whole domain.
    pub fn fields(&self, shell: usize) -> [ShellField; 2] {
        [PSI.start, PI.start].map(|slot| {
            self.layout.field(&[(1.0, &self.values)], shell - self.first_shell, slot, TensorType::metric())
        })
    }
}
