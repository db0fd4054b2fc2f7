//! A rank's shells of one kind, IMEX or explicit, and their place in its state vector.

use std::ops::Range;
use std::sync::Arc;

use super::initial::Metric;
use super::kernels::{Principal, Volume};
use super::setup::Setup;
use super::viscosity::Viscosity;
use crate::solver::joins::Side;
use crate::spectral::angular::AngularGrid;
use crate::spectral::layout::Layout;
use crate::spectral::operator::{Finish, Operator, Site};
use crate::spectral::pointwise::PointData;
use crate::spectral::tensor::{TensorType, Term};
use crate::spectral::transform::Input;

/// The slots of ψ_ab, of Π_ab, and of those with Φ_kab.
pub const PSI: Range<usize> = 0..10;
pub const PI: Range<usize> = 10..20;
pub const FIELDS: usize = 50;

/// The types of ψ_ab, Π_ab and Φ_kab.
pub fn field_types() -> [TensorType; 3] {
    [TensorType::metric(), TensorType::metric(), TensorType::metric().derivative(1)]
}

/// The three fields, or their gradients, where they are stored from a slot on. Without a stored Φ_kab,
/// one more derivative of ψ_ab stands for it.
pub fn field_inputs(first: usize, has_phi: bool, derivatives: usize) -> [Input; 3] {
    let [psi, pi, phi] = field_types();
    [
        Input::new(&psi, first, derivatives),
        Input::new(&pi, first + PI.start, derivatives),
        if has_phi {
            Input::new(&phi, first + PI.end, derivatives)
        } else {
            Input::new(&psi, first, derivatives + 1)
        },
    ]
}

pub struct Region {
    /// As numbered in the whole domain.
    pub shells: Range<usize>,
    /// The entries of the state vector.
    pub entries: Range<usize>,
    /// Whether Φ_kab is evolved.
    pub first_order: bool,
    pub layout: Layout,
    /// The fields and their derivatives, to their rates.
    pub operator: Operator,
    data: PointData,
    viscosity: Option<Viscosity>,
    /// For each degree, the terms of each slot of ∂_k ψ_ab.
    gradient: Vec<Vec<Vec<Term>>>,
}

impl Region {
    pub fn new(
        setup: &Setup,
        (grid, background): (&Arc<AngularGrid>, &Metric),
        shells: Range<usize>,
        first_order: bool,
        start: usize,
    ) -> Self {
        let (equations, lmax) = (&setup.equations, setup.domain.lmax);
        let grids = shells.clone().map(|shell| setup.domain.grid(shell)).collect();
        let layout = Layout::shells(grids, lmax, if first_order { FIELDS } else { PI.end });
        let [d_psi, d_pi, d_phi] = field_inputs(0, first_order, 1);
        let derivatives = if first_order { vec![d_pi, d_psi, d_phi] } else { vec![d_pi, d_phi] };
        let inputs = [&field_inputs(0, first_order, 0)[..], &derivatives].concat();
        let data = PointData::new::<19>(&layout, grid, setup.is_spherical(), |sphere, frame| {
            let radius = layout.radii[sphere];
            let (hole, position) = setup.seen_from(radius, frame);
            let gauge = hole.gauge(position);
            let damping =
                [equations.gamma0, equations.gamma0_explicit, equations.gamma2].map(|p| p.at(radius));
            [&gauge.source, gauge.gradient.as_flattened(), &damping].concat().try_into().expect("19 numbers")
        });
        Self {
            entries: start..start + layout.size(),
            operator: Operator::new(grid, &inputs, &field_types()[..2 + usize::from(first_order)]),
            viscosity: (equations.viscosity != 0.0)
                .then(|| Viscosity::new(setup, &layout, shells.start, background)),
            gradient: (0..=lmax).map(|l| TensorType::metric().derivative_terms(1, l)).collect(),
            shells,
            first_order,
            layout,
            data,
        }
    }

    /// The region's entries of a state, with its data.
    pub fn site<'a>(&'a self, state: &'a [f64]) -> Site<'a> {
        Site { layout: &self.layout, data: &self.data, state }
    }

    /// Writes the rates within the shells, principal terms and viscosity included, or their change along
    /// a `tangent`. Each batch then goes to `finish`.
    pub fn rates(
        &self,
        kernel: &Volume,
        u: &[f64],
        tangent: Option<&[f64]>,
        out: &mut [f64],
        finish: Finish,
    ) {
        debug_assert!(kernel.principal != Principal::None);
        self.operator.apply_along(kernel, self.site(u), tangent, out, &|batch, out| {
            if let Some(viscosity) = &self.viscosity {
                viscosity.add(&self.layout, u, tangent, batch, out);
            }
            finish(batch, out);
        });
    }

    /// The innermost or outermost sphere.
    pub fn edge(&self, side: Side) -> usize {
        side as usize * (self.layout.spheres - 1)
    }

    /// Writes ∂_r ψ_ab on an edge, as `[slot][mode]`.
    pub fn slope(&self, u: &[f64], side: Side, out: &mut [f64]) {
        let (shell, point) = self.layout.locate(self.edge(side));
        let weights: Vec<f64> = self.layout.grids[shell].derivative.row(point).iter().copied().collect();
        self.layout.radial_sum(u, shell, &weights, out);
    }

    /// Writes all three fields on an edge, as `[slot][mode]`.
    pub fn face(&self, u: &[f64], side: Side, out: &mut [f64]) {
        let (layout, modes, sphere) = (&self.layout, self.layout.modes(), self.edge(side));
        out.iter_mut().zip(layout.sphere(u, sphere, 0..layout.slots)).for_each(|(out, value)| *out = value);
        if self.first_order {
            return;
        }
        let mut slope = vec![0.0; PSI.len() * modes];
        self.slope(u, side, &mut slope);
        let (stored, phi) = out.split_at_mut(PI.end * modes);
        let sources = [(&*stored, layout.radii[sphere].recip()), (&slope[..], 1.0)];
        for (l, slots) in self.gradient.iter().enumerate() {
            for (terms, phi) in slots.iter().zip(phi.chunks_exact_mut(modes)) {
                for mode in l * l..(l + 1) * (l + 1) {
                    let term =
                        |t: &Term| t.weight * sources[t.order].1 * sources[t.order].0[t.slot * modes + mode];
                    phi[mode] = terms.iter().map(term).sum();
                }
            }
        }
    }
}
