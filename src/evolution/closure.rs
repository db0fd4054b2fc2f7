//! The outermost sphere of a region: the outer boundary, or the place where IMEX shells meet explicit ones.

use super::kernels::{Beyond, Closing};
use super::region::{FIELDS, PSI, Region, field_inputs, field_types};
use super::setup::Setup;
use crate::solver::joins::Side;
use crate::solver::linearization::Linearization;
use crate::spectral::layout::Layout;
use crate::spectral::operator::{Operator, Site};
use crate::spectral::pointwise::PointData;
use crate::spectral::tensor::TensorType;
use crate::spectral::transform::Input;

pub struct Closure {
    kernel: Closing,
    /// The region's slots, then the fields beyond, then ∂_r ψ_ab.
    layout: Layout,
    operator: Operator,
    data: PointData,
    /// The state and a tangent.
    vectors: [Vec<f64>; 2],
    slope: Vec<f64>,
    results: Vec<f64>,
}

impl Closure {
    pub fn new(setup: &Setup, region: &Region) -> Self {
        let (own, grid, equations) = (region.layout.slots, &region.operator.grid, &setup.equations);
        let last = &region.layout.grids[region.shells.len() - 1];
        let (radius, weight) = (last.outer(), last.edge_weight(last.points() - 1));
        let layout = Layout::separate(vec![radius], grid.lmax, own + FIELDS + PSI.len());
        let mut inputs = [field_inputs(0, region.first_order, 0), field_inputs(own, true, 0)].concat();
        inputs.extend(region.first_order.then(|| Input::new(&TensorType::metric(), 0, 1)));
        let operator = Operator::new(grid, &inputs, &field_types()[..if region.first_order { 3 } else { 1 }]);
        let data = PointData::new(&layout, grid, setup.is_spherical(), |_, frame| {
            let (hole, position) = setup.seen_from(radius, frame);
            let [t, x, y, z] = hole.gauge(position).source;
            [t, x, y, z, radius.recip(), weight, equations.gamma2.at(radius)]
        });
        let is_last = region.shells.end == setup.domain.shells();
        Self {
            kernel: Closing {
                beyond: if is_last {
                    Beyond::Nothing(equations.outer_boundary)
                } else {
                    Beyond::ExplicitShell
                },
                penalty: region.first_order.then_some(equations.gamma1),
            },
            vectors: [(); 2].map(|()| vec![0.0; layout.size()]),
            slope: vec![0.0; PSI.len() * layout.modes()],
            results: vec![0.0; operator.analysis.bundle.size() * layout.slot_length()],
            layout,
            operator,
            data,
        }
    }

    pub fn is_outer_boundary(&self) -> bool {
        self.kernel.beyond != Beyond::ExplicitShell
    }

    fn first_beyond(&self) -> usize {
        self.layout.slots - FIELDS - PSI.len()
    }

    /// The fields that the region's own are compared with, as `[slot][mode]`.
    pub fn beyond(&self) -> impl Iterator<Item = f64> {
        self.layout.sphere(&self.vectors[0], 0, self.first_beyond()..self.first_beyond() + FIELDS)
    }

    /// Sets those fields from `faces`, and their tangent if that follows them.
    pub fn set_beyond(&mut self, faces: &[f64]) {
        let first = self.first_beyond();
        for (vector, face) in self.vectors.iter_mut().zip(faces.chunks_exact(FIELDS * self.layout.modes())) {
            self.layout.set_sphere(vector, 0, first, face.iter().copied());
        }
    }

    fn load(&mut self, region: &Region, u: &[f64], tangent: Option<&[f64]>) {
        for (vector, u) in self.vectors.iter_mut().zip(std::iter::once(u).chain(tangent)) {
            let own = region.layout.sphere(u, region.edge(Side::Outer), 0..region.layout.slots);
            self.layout.set_sphere(vector, 0, 0, own);
            region.slope(u, Side::Outer, &mut self.slope);
            self.layout.set_sphere(vector, 0, self.layout.slots - PSI.len(), self.slope.iter().copied());
        }
    }

    /// The conditions or the penalty, or their change along a `tangent`, as `[slot][mode]`.
    pub fn apply(
        &mut self,
        region: &Region,
        u: &[f64],
        tangent: Option<&[f64]>,
    ) -> impl Iterator<Item = f64> + use<'_> {
        self.load(region, u, tangent);
        let site = Site { layout: &self.layout, data: &self.data, state: &self.vectors[0] };
        let tangent = tangent.map(|_| &self.vectors[1][..]);
        self.operator.apply_along(&self.kernel, site, tangent, &mut self.results, &|_, _| ());
        self.results.iter().step_by(self.layout.lanes()).copied()
    }

    /// The conditions linearized about a state that meets them.
    pub fn linearize(&mut self, region: &Region, u: &[f64]) -> Linearization {
        self.load(region, u, None);
        let (mut state, mut face) = (self.vectors[0].clone(), vec![0.0; FIELDS * self.layout.modes()]);
        region.face(u, Side::Outer, &mut face);
        self.layout.set_sphere(&mut state, 0, self.first_beyond(), face);
        let site = Site { layout: &self.layout, data: &self.data, state: &state };
        Linearization::new(&self.operator, &self.kernel, site, FIELDS)
    }
}
