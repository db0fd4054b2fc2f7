//! Spectral viscosity on Π_ab.
//!
//! It acts on the departure from the unperturbed hole. Acting on the hole's own last Chebyshev modes, it would
//! be a steady source, which makes the mass drift 300 times faster than truncation does.

use super::initial::Metric;
use super::region::PI;
use super::setup::Setup;
use crate::spectral::banded::Banded;
use crate::spectral::layout::Layout;

pub struct Viscosity {
    rates: Banded,
    /// The rates of the unperturbed hole, as `[batch][slot][mode][lane]`. A spherical one has a single mode.
    still: Vec<Vec<f64>>,
}

impl Viscosity {
    /// For a layout that starts at the domain's shell `first`.
    pub fn new(setup: &Setup, layout: &Layout, first: usize, background: &Metric) -> Self {
        let rates = Banded::new(layout, |shell| -setup.equations.viscosity * layout.grids[shell].viscosity());
        let mut pi = vec![0.0; layout.size()];
        for shell in 0..layout.grids.len() {
            layout.insert(&mut pi, shell, 0, &background.fields(first + shell)[1].coefficients);
        }
        let kept = if setup.is_spherical() { layout.lanes() } else { layout.slot_length() };
        let still = |batch: usize| {
            let mut all = vec![0.0; PI.len() * layout.slot_length()];
            rates.set(|other| layout.batch(&pi, other), batch, &mut all);
            all.chunks(layout.slot_length()).flat_map(|slot| &slot[..kept]).copied().collect()
        };
        Self { still: (0..layout.batches()).map(still).collect(), rates }
    }

    /// Adds to the rates of one batch the viscous term, or its change along a `tangent`.
    pub fn add(&self, layout: &Layout, u: &[f64], tangent: Option<&[f64]>, batch: usize, out: &mut [f64]) {
        let (length, still) = (layout.slot_length(), &self.still[batch]);
        let out = &mut out[PI.start * length..PI.end * length];
        self.rates.add(|other| &layout.batch(tangent.unwrap_or(u), other)[PI.start * length..], batch, out);
        if tangent.is_none() {
            for (slot, still) in out.chunks_mut(length).zip(still.chunks(still.len() / PI.len())) {
                slot.iter_mut().zip(still).for_each(|(rate, still)| *rate -= still);
            }
        }
    }
}
