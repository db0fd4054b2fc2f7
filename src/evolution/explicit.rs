//! The equations of a rank's explicit shells. Vectors here hold the region's entries alone.

use std::sync::Arc;

use super::closure::Closure;
use super::kernels::{Join, Principal, Volume};
use super::region::{FIELDS, PSI, Region, field_inputs, field_types};
use super::setup::Setup;
use crate::parallel::{Phase, threads};
use crate::solver::joins::Side;
use crate::spectral::layout::Layout;
use crate::spectral::operator::{Operator, Site};
use crate::spectral::pointwise::PointData;
use crate::spectral::tensor::TensorType;
use crate::spectral::transform::Input;

/// A sphere on which a shell meets another.
struct Face {
    sphere: usize,
    side: Side,
    /// The other shell's sphere, if that is in the region.
    other: Option<usize>,
}

pub struct Explicit {
    pub region: Arc<Region>,
    /// On the rank with the last shell.
    pub closure: Option<Closure>,
    volume: Volume,
    join: Join,
    faces: Vec<Face>,
    /// The faces as separate spheres: the jump of each field, then ψ_ab.
    layout: Layout,
    operator: Operator,
    data: PointData,
    /// The faces' state and tangent.
    vectors: [Vec<f64>; 2],
    penalties: Vec<f64>,
}

impl Explicit {
    pub fn new(setup: &Setup, region: Region) -> Self {
        let (shells, grid, gamma1) = (&region.layout, &region.operator.grid, setup.equations.gamma1);
        let mut faces = vec![];
        for (shell, side) in (0..region.shells.len()).flat_map(|shell| Side::BOTH.map(|side| (shell, side))) {
            let sphere = shells.spheres_of(shell).start + side.point(&shells.grids[shell]);
            let other = sphere.checked_add_signed(side.sign()).filter(|&other| other < shells.spheres);
            let next = (region.shells.start + shell).checked_add_signed(side.sign());
            faces.extend(next.filter(|&next| next < setup.domain.shells()).map(|_| Face {
                sphere,
                side,
                other,
            }));
        }
        let radii = faces.iter().map(|face| shells.radii[face.sphere]).collect();
        let layout = Layout::separate(radii, grid.lmax, FIELDS + PSI.len());
        let inputs =
            [&field_inputs(0, true, 0)[..], &[Input::new(&TensorType::metric(), FIELDS, 0)]].concat();
        let data = PointData::new(&layout, grid, true, |face, _| {
            let (shell, point) = shells.locate(faces[face].sphere);
            let gamma2 = setup.equations.gamma2.at(layout.radii[face]);
            [faces[face].side.sign() as f64, shells.grids[shell].edge_weight(point), gamma2]
        });
        Self {
            closure: (region.shells.end == setup.domain.shells()).then(|| Closure::new(setup, &region)),
            volume: Volume {
                principal: Principal::FirstOrder { gamma1 },
                lower_order: true,
                damping: [1.0, 1.0],
            },
            join: Join { gamma1 },
            operator: Operator::new(grid, &inputs, &field_types()),
            vectors: [vec![0.0; layout.size()], vec![]],
            penalties: vec![0.0; layout.batches() * FIELDS * layout.slot_length()],
            region: Arc::new(region),
            faces,
            layout,
            data,
        }
    }

    /// Writes the rates, or their change along a `tangent`, short of the penalties between shells.
    pub fn interior(&mut self, u: &[f64], tangent: Option<&[f64]>, rate: &mut [f64]) {
        let region = &*self.region;
        let closure = self.closure.as_mut();
        let closing = || closure.map(|closure| closure.apply(region, u, tangent));
        if let ((), Some(penalties)) =
            rayon::join(|| region.rates(&self.volume, u, tangent, rate, &|_, _| ()), closing)
        {
            let rates = region.layout.sphere_mut(rate, region.edge(Side::Outer), 0);
            rates.zip(penalties).for_each(|(rate, penalty)| *rate += penalty);
        }
    }

    /// Adds the penalties between shells. `beyond` holds the face of the shell on each side of the region,
    /// followed by its tangent if there is one.
    pub fn penalize(&mut self, u: &[f64], tangent: Option<&[f64]>, beyond: [&[f64]; 2], rate: &mut [f64]) {
        let (shells, layout, faces) = (&self.region.layout, &self.layout, &self.faces);
        let (lanes, length) = (layout.lanes(), FIELDS * layout.modes());
        for (part, (vector, u)) in self.vectors.iter_mut().zip(std::iter::once(u).chain(tangent)).enumerate()
        {
            vector.resize(layout.size(), 0.0);
            Phase::Kernel.time(|| {
                threads::for_each(vector.chunks_mut(layout.batch_length()), |batch, out| {
                    let source = |face: &Face| match face.other {
                        Some(other) => (&u[shells.position(other, 0)..], lanes),
                        None => (&beyond[face.side as usize][part * length..], 1),
                    };
                    let faces = faces[batch * lanes..].iter().take(lanes);
                    let sources: Vec<_> =
                        faces.map(|face| (&u[shells.position(face.sphere, 0)..], source(face))).collect();
                    let (jumps, metric) = out.split_at_mut(length * lanes);
                    for (i, register) in jumps.chunks_exact_mut(lanes).enumerate() {
                        for (jump, (own, (other, stride))) in register.iter_mut().zip(&sources) {
                            *jump = other[i * stride] - own[i * lanes];
                        }
                    }
                    for (i, register) in metric.chunks_exact_mut(lanes).enumerate() {
                        register.iter_mut().zip(&sources).for_each(|(psi, (own, _))| *psi = own[i * lanes]);
                    }
                });
            });
        }
        let site = Site { layout, data: &self.data, state: &self.vectors[0] };
        let tangent = tangent.map(|_| &self.vectors[1][..]);
        self.operator.apply_along(&self.join, site, tangent, &mut self.penalties, &|_, _| ());
        let penalties = &self.penalties;
        Phase::Kernel.time(|| {
            threads::for_each(rate.chunks_mut(shells.batch_length()), |batch, rate| {
                let first = faces.partition_point(|face| face.sphere < batch * lanes);
                for (f, face) in
                    faces.iter().enumerate().skip(first).take_while(|(_, face)| face.sphere / lanes == batch)
                {
                    let penalty = penalties[f / lanes * length * lanes + f % lanes..].chunks(lanes);
                    rate[face.sphere % lanes..]
                        .chunks_mut(lanes)
                        .zip(penalty)
                        .for_each(|(r, p)| r[0] += p[0]);
                }
            });
        });
    }
}
