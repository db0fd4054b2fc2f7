//! How one slot of a derivative follows from the stored slots.

use pulp::Simd;

use crate::spectral::basis::angular::AngularGrid;
use crate::spectral::basis::tensor::Term;

/// The most terms that are summed in one pass.
const GROUP: usize = 4;

#[derive(Clone)]
pub struct Recipe {
    pub derivatives: usize,
    /// The terms for each degree.
    pub terms: Vec<Vec<Term>>,
    /// The same terms, each as its slot, its order of ∂_r and its weight for every degree.
    columns: Vec<(usize, usize, Vec<f64>)>,
}

/// The stored slots of a batch and their two radial derivatives, as `[slot][mode]`, and the powers of 1/r.
pub struct Sources<'a, S: Simd> {
    pub slots: [&'a [S::f64s]; 3],
    pub powers: [S::f64s; 3],
}

impl Recipe {
    pub fn new(derivatives: usize, terms: Vec<Vec<Term>>) -> Self {
        let mut sources: Vec<_> = terms.iter().flatten().map(|term| (term.slot, term.order)).collect();
        sources.sort_unstable();
        sources.dedup();
        let column = |(slot, order): (usize, usize)| {
            let weight = |terms: &Vec<Term>| {
                terms.iter().find(|term| (term.slot, term.order) == (slot, order)).map_or(0.0, |t| t.weight)
            };
            (slot, order, terms.iter().map(weight).collect())
        };
        Self { derivatives, columns: sources.into_iter().map(column).collect(), terms }
    }

    /// Writes the slot's coefficients at the grid's `places` in `out`.
    #[inline(always)]
    pub fn follow<S: Simd>(&self, simd: S, grid: &AngularGrid, sources: &Sources<S>, out: &mut [S::f64s]) {
        match self.columns.len() {
            0 => self.pass::<S, 0, false>(simd, grid, sources, 0, out),
            1 => self.pass::<S, 1, false>(simd, grid, sources, 0, out),
            2 => self.pass::<S, 2, false>(simd, grid, sources, 0, out),
            3 => self.pass::<S, 3, false>(simd, grid, sources, 0, out),
            count => {
                self.pass::<S, GROUP, false>(simd, grid, sources, 0, out);
                for first in (GROUP..count).step_by(2) {
                    match count - first {
                        1 => self.pass::<S, 1, true>(simd, grid, sources, first, out),
                        _ => self.pass::<S, 2, true>(simd, grid, sources, first, out),
                    }
                }
            }
        }
    }

    /// Sets `out` to `N` terms from the `first` on, or adds them to it.
    #[inline(always)]
    fn pass<S: Simd, const N: usize, const ADD: bool>(
        &self,
        simd: S,
        grid: &AngularGrid,
        sources: &Sources<S>,
        first: usize,
        out: &mut [S::f64s],
    ) {
        let places = &grid.places[..];
        let zero = simd.splat_f64s(0.0);
        let columns = &self.columns[first..first + N];
        let modes = places.len();
        let mut profiles = [&sources.slots[0][..modes]; N];
        let mut powers = [zero; N];
        let mut weights = [zero; N];
        for t in 0..N {
            let (slot, order, _) = columns[t];
            profiles[t] = &sources.slots[order][slot * modes..][..modes];
            powers[t] = sources.powers[self.derivatives - order];
        }
        for l in 0..=grid.lmax {
            for t in 0..N {
                weights[t] = simd.mul_f64s(simd.splat_f64s(columns[t].2[l]), powers[t]);
            }
            for mode in l * l..modes.min((l + 1) * (l + 1)) {
                let entry = &mut out[places[mode]];
                let mut sum = if ADD { *entry } else { zero };
                for t in 0..N {
                    sum = simd.mul_add_e_f64s(weights[t], profiles[t][mode], sum);
                }
                *entry = sum;
            }
        }
    }
}
