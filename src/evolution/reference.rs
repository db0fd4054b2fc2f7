//! The reference hole on the grid: the stationary hole that fixes the gauge, that the viscosity and `well_balanced`
//! subtract, and that the preconditioner starts from. It is a set-up's `hole`, and [`tabulate`] makes every table of it.

use std::ops::Range;

use crate::physics::fields::{PI, PSI, field_types};
use crate::physics::harmonic::Gauge;
use crate::physics::kerr::{Frame, Kerr};
use crate::scalar::record::{Place, Record};
use crate::setup::Setup;
use crate::spectral::basis::tensor::TensorType;
use crate::spectral::transforms::operator::{Operator, Site};
use crate::spectral::transforms::pointwise::{Equation, Point, PointData};
use crate::spectral::vectors::field::ShellField;
use crate::spectral::vectors::layout::Layout;

/// A grid point, with the hole, both along the point's unit vectors (r, θ, φ).
pub struct GridPoint<'a> {
    pub hole: Kerr,
    pub position: [f64; 3],
    /// The grid's own radius.
    pub radius: f64,
    pub frame: &'a Frame,
}

impl GridPoint<'_> {
    /// The gauge source H_a of the run, and its gradient.
    pub fn gauge(&self) -> Gauge<f64> {
        self.hole.gauge(self.position)
    }
}

/// A record at each point of a layout's spheres. Unless it `varies` with the direction even about a spherical
/// hole, one point of each sphere then stands for all.
pub fn tabulate<T: Record<f64>>(
    setup: &Setup,
    layout: &Layout,
    varies: bool,
    at: impl Fn(GridPoint) -> T + Sync,
) -> PointData {
    PointData::new(&layout.batches, setup.is_spherical() && !varies, |sphere, frame| {
        let radius = layout.radii[sphere];
        let (hole, position) = setup.seen_from(layout.radii[sphere], frame);
        at(GridPoint { hole, position, radius, frame })
    })
}

/// Passes so many numbers of its data on.
struct Given(usize);

impl Equation for Given {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        for component in 0..self.0 {
            let value: P::Scalar = point.data(Place::new(component));
            point.output(Place::new(component), value);
        }
    }
}

kernel!(Given);

/// The coefficients of the tensors whose frame components are `data`.
pub fn project(layout: &Layout, tensors: &[TensorType], data: &PointData) -> Vec<f64> {
    let state = vec![0.0; layout.size()];
    let mut out = vec![0.0; layout.size()];
    Operator::new(layout.lmax(), &[], tensors).apply(
        &Given(layout.slots),
        Site::new(layout, data, &state),
        &mut out,
    );
    out
}

/// ψ_ab and Π_ab on all shells of a rank.
pub struct MetricState {
    /// As numbered in the whole domain.
    pub shells: Range<usize>,
    pub layout: Layout,
    pub values: Vec<f64>,
}

impl MetricState {
    pub fn reference(setup: &Setup, shells: Range<usize>) -> Self {
        let layout = setup.domain.layout(shells.clone(), PI.end);
        let data = tabulate(setup, &layout, false, |point| {
            let fields = point.hole.fields(point.position);
            [fields.psi, fields.pi]
        });
        Self { shells, values: project(&layout, &field_types()[..2], &data), layout }
    }

    /// ψ_ab and Π_ab on a shell, as numbered in the whole domain.
    pub fn fields(&self, shell: usize) -> [ShellField; 2] {
        let own = shell - self.shells.start;
        [PSI.start, PI.start]
            .map(|slot| self.layout.field(&[(1.0, &self.values)], own, slot, TensorType::metric()))
    }
}
