//! Where the coefficients of a set of spheres lie in a vector: as `[batch][slot][mode][lane]`.

use std::ops::Range;

use pulp::Simd;

use super::banded::Banded;
use super::field::ShellField;
use super::harmonics::mode_count;
use super::radial::RadialGrid;
use super::simd::{lanes, registers, registers_mut};
use super::tensor::TensorType;
use crate::parallel::threads;

/// A weighted sum of vectors, which is evaluated only where it is read.
pub type Combination<'a> = [(f64, &'a [f64])];

/// The spheres of consecutive shells, or a few separate ones. Lanes past the last sphere hold zeros.
pub struct Layout {
    pub lmax: usize,
    pub slots: usize,
    /// The radius of each sphere; the last is repeated to fill its batch.
    pub radii: Vec<f64>,
    pub spheres: usize,
    /// The shells; none for separate spheres.
    pub grids: Vec<RadialGrid>,
    /// ∂_r and ∂_r². Separate spheres have neither, and keep any ∂_r that they need in their last slots.
    pub(super) derivatives: Vec<Banded>,
    starts: Vec<usize>,
    lanes: usize,
}

impl Layout {
    pub fn separate(mut radii: Vec<f64>, lmax: usize, slots: usize) -> Self {
        let (spheres, lanes) = (radii.len(), lanes());
        radii.resize(spheres.next_multiple_of(lanes), radii.last().copied().unwrap_or_default());
        Self { lmax, slots, radii, spheres, grids: vec![], derivatives: vec![], starts: vec![0], lanes }
    }

    pub fn shells(grids: Vec<RadialGrid>, lmax: usize, slots: usize) -> Self {
        let mut layout =
            Self::separate(grids.iter().flat_map(|grid| grid.radii.clone()).collect(), lmax, slots);
        grids.iter().enumerate().for_each(|(s, grid)| layout.starts.push(layout.starts[s] + grid.points()));
        layout.grids = grids;
        layout.derivatives = vec![
            Banded::new(&layout, |s| layout.grids[s].derivative.clone()),
            Banded::new(&layout, |s| layout.grids[s].second_derivative.clone()),
        ];
        layout
    }

    pub fn modes(&self) -> usize {
        mode_count(self.lmax)
    }

    pub fn lanes(&self) -> usize {
        self.lanes
    }

    pub fn batches(&self) -> usize {
        self.spheres.div_ceil(self.lanes)
    }

    /// The doubles that one slot takes in a batch.
    pub fn slot_length(&self) -> usize {
        self.modes() * self.lanes
    }

    pub fn batch_length(&self) -> usize {
        self.slots * self.slot_length()
    }

    pub fn size(&self) -> usize {
        self.batches() * self.batch_length()
    }

    pub fn batch<'a>(&self, u: &'a [f64], batch: usize) -> &'a [f64] {
        &u[batch * self.batch_length()..][..self.batch_length()]
    }

    /// The spheres of one of the shells.
    pub fn spheres_of(&self, shell: usize) -> Range<usize> {
        self.starts[shell]..self.starts[shell + 1]
    }

    /// The shell of a sphere and its radial point there.
    pub fn locate(&self, sphere: usize) -> (usize, usize) {
        let shell = self.starts[1..].partition_point(|&end| end <= sphere);
        (shell, sphere - self.starts[shell])
    }

    /// The position of a sphere's first coefficient in a slot. Later ones follow, [`Layout::lanes`] apart.
    pub fn position(&self, sphere: usize, slot: usize) -> usize {
        sphere / self.lanes * self.batch_length() + slot * self.slot_length() + sphere % self.lanes
    }

    /// One sphere's coefficients in some slots, as `[slot][mode]`.
    pub fn sphere<'a>(
        &self,
        u: &'a [f64],
        sphere: usize,
        slots: Range<usize>,
    ) -> impl Iterator<Item = f64> + use<'a> {
        let entries = u[self.position(sphere, slots.start)..].iter().step_by(self.lanes);
        entries.take(slots.len() * self.modes()).copied()
    }

    /// One sphere's coefficients from a slot to the end of its batch, for writing.
    pub fn sphere_mut<'a>(
        &self,
        u: &'a mut [f64],
        sphere: usize,
        slot: usize,
    ) -> impl Iterator<Item = &'a mut f64> + use<'a> {
        u[self.position(sphere, slot)..]
            .iter_mut()
            .step_by(self.lanes)
            .take((self.slots - slot) * self.modes())
    }

    /// Sets one sphere's coefficients from a slot on.
    pub fn set_sphere(
        &self,
        u: &mut [f64],
        sphere: usize,
        slot: usize,
        values: impl IntoIterator<Item = f64>,
    ) {
        self.sphere_mut(u, sphere, slot).zip(values).for_each(|(entry, value)| *entry = value);
    }

    /// Σ_i `weights`_i u_i over a shell's radial points, for as many leading slots as `out` holds.
    pub fn radial_sum(&self, u: &[f64], shell: usize, weights: &[f64], out: &mut [f64]) {
        #[inline(always)]
        fn run<S: Simd>(_: S, layout: &Layout, u: &[f64], first: usize, weights: &[f64], out: &mut [f64]) {
            for (block, out) in out.chunks_mut(64).enumerate() {
                out.fill(0.0);
                for (i, weight) in weights.iter().enumerate() {
                    let values = &u[layout.position(first + i, 0) + block * 64 * S::F64_LANES..];
                    for (out, value) in out.iter_mut().zip(values.chunks(S::F64_LANES)) {
                        *out += weight * value[0];
                    }
                }
            }
        }
        vectorized!(run(self, u, self.starts[shell], weights, out));
    }

    /// The parts into which batches cut a shell: the first sphere of each, and its radial points.
    pub fn runs(&self, shell: usize) -> impl Iterator<Item = (usize, Range<usize>)> + use<> {
        let (Range { start, end }, lanes) = (self.spheres_of(shell), self.lanes);
        (start / lanes..end.div_ceil(lanes)).map(move |batch| {
            let first = (batch * lanes).max(start);
            (first, first - start..((batch + 1) * lanes).min(end) - start)
        })
    }

    /// Some slots of a shell, as `[slot][mode][point]`.
    pub fn extract(&self, terms: &Combination, shell: usize, slots: Range<usize>) -> Vec<f64> {
        let (points, length) = (self.grids[shell].points(), slots.len() * self.slot_length());
        let (mut out, mut sum) = (vec![0.0; slots.len() * self.modes() * points], vec![0.0; length]);
        for (first, run) in self.runs(shell) {
            let lane = first % self.lanes;
            combine(terms, self.position(first - lane, slots.start), &mut sum);
            for (profile, register) in out.chunks_exact_mut(points).zip(sum.chunks_exact(self.lanes)) {
                copy_run(&mut profile[run.clone()], &register[lane..]);
            }
        }
        out
    }

    /// The tensor stored from `first_slot` on, on one shell.
    pub fn field(
        &self,
        terms: &Combination,
        shell: usize,
        first_slot: usize,
        tensor: TensorType,
    ) -> ShellField {
        let coefficients = self.extract(terms, shell, first_slot..first_slot + tensor.size());
        ShellField { tensor, grid: self.grids[shell].clone(), lmax: self.lmax, coefficients }
    }

    /// The inverse of [`Layout::extract`].
    pub fn insert(&self, u: &mut [f64], shell: usize, first_slot: usize, values: &[f64]) {
        let points = self.grids[shell].points();
        for (i, sphere) in self.spheres_of(shell).enumerate() {
            self.set_sphere(u, sphere, first_slot, values[i..].iter().step_by(points).copied());
        }
    }

    /// For each shell, ∫ Σ_slot `weights`_slot |u_slot|² dV.
    pub fn square_integrals(&self, u: &[f64], weights: &[f64]) -> Vec<f64> {
        #[inline(always)]
        fn run<S: Simd>(simd: S, batch: &[f64], modes: usize, weights: &[f64], out: &mut [f64]) {
            let total = &mut registers_mut::<S>(out)[0];
            for (slot, &weight) in registers::<S>(batch).chunks_exact(modes).zip(weights) {
                let mut sum = simd.splat_f64s(0.0);
                for &value in slot {
                    sum = simd.mul_add_e_f64s(value, value, sum);
                }
                *total = simd.mul_add_e_f64s(simd.splat_f64s(weight), sum, *total);
            }
        }
        let mut spheres = vec![0.0; self.radii.len()];
        threads::for_each(spheres.chunks_mut(self.lanes), |batch, out| {
            vectorized!(run(self.batch(u, batch), self.modes(), weights, out));
        });
        self.integrate(|sphere| spheres[sphere])
    }

    /// For each shell, ∫ r² dr of a value given per sphere.
    pub fn integrate(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let shell = |(s, grid): (usize, &RadialGrid)| {
            self.spheres_of(s).zip(&grid.weights).map(|(i, w)| w * self.radii[i].powi(2) * value(i)).sum()
        };
        self.grids.iter().enumerate().map(shell).collect()
    }
}

/// Evaluates a combination's entries from `start` on into `sum`. A single term of weight 1 is copied exactly.
pub fn combine(terms: &Combination, start: usize, sum: &mut [f64]) {
    #[inline(always)]
    fn run<S: Simd>(_: S, terms: &Combination, start: usize, sum: &mut [f64]) {
        for (block, sum) in sum.chunks_mut(512).enumerate() {
            for (t, (weight, values)) in terms.iter().enumerate() {
                for (sum, value) in sum.iter_mut().zip(&values[start + 512 * block..]) {
                    *sum = if t == 0 { weight * value } else { *sum + weight * value };
                }
            }
        }
    }
    vectorized!(run(terms, start, sum));
}

/// Fills `to`, of at most one register's length, from the start of `from`, without a call to `memcpy`.
#[inline(always)]
pub fn copy_run(to: &mut [f64], from: &[f64]) {
    #[inline(always)]
    fn both_ends<const N: usize>(to: &mut [f64], from: &[f64]) {
        let tail = to.len() - N;
        to[..N].copy_from_slice(&from[..N]);
        to[tail..][..N].copy_from_slice(&from[tail..][..N]);
    }
    match to.len() {
        4.. => both_ends::<4>(to, from),
        2.. => both_ends::<2>(to, from),
        _ => to[0] = from[0],
    }
}
