//! The fields at one time, as diagnostics and output read them.

use std::ops::Range;

use super::initial::Metric;
use super::plan::Plan;
use super::rates::Rates;
use super::region::{PI, PSI, Region};
use super::setup::Setup;
use crate::parallel::World;
use crate::spectral::field::ShellField;
use crate::spectral::layout::combine;
use crate::spectral::tensor::TensorType;

/// This rank's part of the fields at one time. Making one costs nothing; each method reads what it needs.
pub struct Slice<'a> {
    pub time: f64,
    pub setup: &'a Setup,
    pub plan: &'a Plan,
    pub world: &'a World,
    pub(super) rates: &'a Rates,
    pub(super) background: &'a Metric,
    /// The state, as a weighted sum.
    pub(super) terms: Vec<(f64, &'a [f64])>,
}

impl Slice<'_> {
    /// The shells that this rank owns.
    pub fn shells(&self) -> Range<usize> {
        self.plan.shares[self.world.rank()].clone()
    }

    pub fn regions(&self) -> impl Iterator<Item = &Region> {
        self.rates.regions().map(|region| &**region)
    }

    /// Writes a region's entries of the state.
    pub fn state(&self, region: &Region, out: &mut [f64]) {
        combine(&self.terms, region.entries.start, out);
    }

    fn region(&self, shell: usize) -> &Region {
        self.regions().find(|region| region.shells.contains(&shell)).expect("the shell is on this rank")
    }

    fn field(&self, shell: usize, first_slot: usize, tensor: TensorType) -> ShellField {
        let region = self.region(shell);
        let terms: Vec<_> =
            self.terms.iter().map(|&(weight, u)| (weight, &u[region.entries.clone()])).collect();
        region.layout.field(&terms, shell - region.shells.start, first_slot, tensor)
    }

    /// ψ_ab on one of this rank's shells.
    pub fn psi(&self, shell: usize) -> ShellField {
        self.field(shell, PSI.start, TensorType::metric())
    }

    /// Π_ab on one of this rank's shells.
    pub fn pi(&self, shell: usize) -> ShellField {
        self.field(shell, PI.start, TensorType::metric())
    }

    /// Φ_kab on one of this rank's shells: evolved if the shell is explicit, else the gradient of ψ_ab.
    pub fn phi(&self, shell: usize) -> ShellField {
        match self.region(shell).first_order {
            true => self.field(shell, PI.end, TensorType::metric().derivative(1)),
            false => self.psi(shell).gradient(),
        }
    }

    /// ψ_ab and Π_ab of the unperturbed hole on one of this rank's shells.
    pub fn background(&self, shell: usize) -> [ShellField; 2] {
        self.background.fields(shell)
    }
}
