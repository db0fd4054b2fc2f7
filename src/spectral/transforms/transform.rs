//! Between the coefficients of a batch and the frame components of tensors and their derivatives.

use std::ops::Range;

use pulp::Simd;

use super::fourier;
use super::legendre;
use super::legendre::{Pair, RingRows, Target};
use super::recipe::{Recipe, Sources};
use crate::scalar::simd::{lanes, registers, registers_mut, sized};
use crate::spectral::basis::angular::AngularGrid;
use crate::spectral::basis::tensor::{Parity, Slot, TensorType, Term};
use crate::spectral::vectors::batch::Batch;

/// A tensor stored from `first_slot` on, or its flat-space derivative of order 1 or 2.
#[derive(Clone)]
pub struct Operand {
    pub tensor: TensorType,
    pub first_slot: usize,
    pub derivatives: usize,
}

impl Operand {
    pub fn new(tensor: &TensorType, first_slot: usize, derivatives: usize) -> Self {
        Self { tensor: tensor.clone(), first_slot, derivatives }
    }
}

/// Several tensors side by side, with their slots paired into rows for the Legendre transform.
pub struct Bundle {
    pub slots: Vec<Slot>,
    /// For each frame component, its (slot, weight) pairs.
    pub frame_from_slots: Vec<Vec<(usize, f64)>>,
    /// For each slot, its (frame component, weight) pairs.
    pub slots_from_frame: Vec<Vec<(usize, f64)>>,
    /// The two parts of each complex component; real components share a pair.
    pairs: Vec<Pair>,
}

impl Bundle {
    fn new(tensors: &[TensorType]) -> Self {
        let mut bundle =
            Self { slots: vec![], frame_from_slots: vec![], slots_from_frame: vec![], pairs: vec![] };
        let mut real = vec![];
        for tensor in tensors {
            let offset = bundle.slots.len();
            let shifted = |row: Vec<(usize, f64)>| row.into_iter().map(|(i, w)| (i + offset, w)).collect();
            bundle.frame_from_slots.extend(tensor.frame_from_slots().into_iter().map(shifted));
            bundle.slots_from_frame.extend(tensor.slots_from_frame().into_iter().map(shifted));
            for (i, slot) in tensor.slots().iter().enumerate() {
                let mut slot = slot.clone();
                slot.partner = slot.partner.map(|partner| partner + offset);
                match slot.partner {
                    None => real.push(i + offset),
                    Some(_) if slot.parity == Parity::Even => bundle.pairs.push((i + offset, slot.partner)),
                    Some(_) => {}
                }
                bundle.slots.push(slot);
            }
        }
        bundle.pairs.extend(real.chunks(2).map(|pair| (pair[0], pair.get(1).copied())));
        // In the order in which the frame components need them, so that a ring is read from end to end.
        let needs = |terms: &Vec<(usize, f64)>, (a, b): Pair| {
            terms.iter().any(|&(slot, _)| slot == a || Some(slot) == b)
        };
        let components = &bundle.frame_from_slots;
        bundle.pairs.sort_by_cached_key(|&pair| components.iter().position(|terms| needs(terms, pair)));
        bundle
    }

    pub fn size(&self) -> usize {
        self.slots.len()
    }

    fn row_slots(&self) -> impl Iterator<Item = Option<usize>> {
        self.pairs.iter().flat_map(|&(first, second)| [Some(first), second])
    }

    /// All its pairs of rows.
    pub fn all(&self) -> Range<usize> {
        0..self.pairs.len()
    }

    /// Where a pair lies in rings that hold some of them.
    fn rows(&self, pair: usize, held: &Range<usize>) -> RingRows {
        RingRows {
            spin: self.slots[self.pairs[pair].0].spin,
            first: 2 * (pair - held.start),
            total: 2 * held.len(),
        }
    }

    /// The doubles in the Fourier coefficients of one ring.
    pub fn ring_length(&self, grid: &AngularGrid) -> usize {
        2 * self.pairs.len() * grid.ring_points() * lanes()
    }
}

/// The transform from coefficients to points.
pub struct Synthesis {
    pub bundle: Bundle,
    /// One for each slot of the bundle.
    pub recipes: Vec<Recipe>,
    /// How many leading stored slots need each order of radial derivative.
    pub needs: [usize; 3],
    mixing: Vec<Vec<(usize, f64)>>,
}

/// Calls a Fourier transform with the blocking that fills the registers.
macro_rules! blocked {
    ($function:ident::<$S:ident>($simd:ident, $grid:ident, $($argument:expr),*)) => {
        match $grid.block {
            _ if $S::F64_LANES < 8 => fourier::$function::<$S, 2>($simd, $grid, $($argument),*),
            3 => fourier::$function::<$S, 3>($simd, $grid, $($argument),*),
            4 => fourier::$function::<$S, 4>($simd, $grid, $($argument),*),
            5 => fourier::$function::<$S, 5>($simd, $grid, $($argument),*),
            _ => fourier::$function::<$S, 6>($simd, $grid, $($argument),*),
        }
    };
}

fn scratch_for<'a>(grid: &AngularGrid, scratch: &'a mut Vec<f64>) -> &'a mut [f64] {
    sized(scratch, 8 * grid.order_starts[grid.rings()] * lanes())
}

impl Synthesis {
    pub fn new(inputs: &[Operand], lmax: usize) -> Self {
        let tensors: Vec<_> = inputs.iter().map(|input| input.tensor.derivative(input.derivatives)).collect();
        let bundle = Bundle::new(&tensors);
        let mut recipes = vec![];
        let mut needs = [0; 3];
        for (input, tensor) in inputs.iter().zip(&tensors) {
            let by_degree: Vec<_> =
                (0..=lmax).map(|l| input.tensor.derivative_terms(input.derivatives, l)).collect();
            let stored = |term: &Term| Term { slot: term.slot + input.first_slot, ..*term };
            let terms =
                |slot: usize| by_degree.iter().map(|all| all[slot].iter().map(stored).collect()).collect();
            recipes.extend((0..tensor.size()).map(|slot| Recipe::new(input.derivatives, terms(slot))));
            for need in &mut needs[..=input.derivatives] {
                *need = (*need).max(input.first_slot + input.tensor.size());
            }
        }
        let row = |slot| bundle.row_slots().position(|s| s == Some(slot)).expect("every slot has a row");
        let mixing = bundle
            .frame_from_slots
            .iter()
            .map(|terms| terms.iter().map(|&(s, w)| (row(s), w)).collect())
            .collect();
        Self { bundle, recipes, needs, mixing }
    }

    /// Fills `rings`, which hold some `pairs` of rows, from `sources`: the stored slots and their two radial derivatives, as `[slot][mode]`.
    pub fn to_rings(
        &self,
        batch: &Batch,
        sources: [&[f64]; 3],
        pairs: Range<usize>,
        scratch: &mut Vec<f64>,
        rings: &mut [f64],
    ) {
        let scratch = scratch_for(&batch.grid, scratch);
        vectorized!(synthesize_rings(self, batch, sources, &pairs, scratch, rings));
    }

    /// Fills `points`, as `[point][component]`, from one ring.
    pub fn to_points(&self, grid: &AngularGrid, ring: &[f64], points: &mut [f64]) {
        #[inline(always)]
        fn run<S: Simd>(
            simd: S,
            grid: &AngularGrid,
            mixing: &fourier::Mixing,
            ring: &[f64],
            points: &mut [f64],
        ) {
            blocked!(to_points::<S>(simd, grid, mixing, registers::<S>(ring), registers_mut::<S>(points)));
        }
        vectorized!(run(grid, &self.mixing, ring, points));
    }
}

#[inline(always)]
fn synthesize_rings<S: Simd>(
    simd: S,
    plan: &Synthesis,
    batch: &Batch,
    sources: [&[f64]; 3],
    pairs: &Range<usize>,
    scratch: &mut [f64],
    rings: &mut [f64],
) {
    let grid = &*batch.grid;
    let radii = &batch.radii;
    let zero = simd.splat_f64s(0.0);
    let one = simd.splat_f64s(1.0);
    let inverse = simd.div_f64s(one, registers::<S>(radii)[0]);
    let powers = [one, inverse, simd.mul_f64s(inverse, inverse)];
    let slots = [registers::<S>(sources[0]), registers::<S>(sources[1]), registers::<S>(sources[2])];
    let sources = Sources::<S> { slots, powers };
    let rings = registers_mut::<S>(rings);
    let scratch = registers_mut::<S>(scratch);
    scratch.fill(zero);
    for (pair, &(first, second)) in pairs.clone().zip(&plan.bundle.pairs[pairs.clone()]) {
        for (part, slot) in [first, second.unwrap_or(first)].into_iter().enumerate() {
            plan.recipes[slot].follow(simd, grid, &sources, &mut scratch[2 * part..]);
        }
        let rows = plan.bundle.rows(pair, pairs);
        let coefficients = scratch.as_chunks::<4>().0.as_chunks::<2>().0;
        match rows.spin {
            0 => legendre::to_rings::<S, false>(simd, grid, rows, coefficients, rings),
            _ => legendre::to_rings::<S, true>(simd, grid, rows, coefficients, rings),
        }
    }
}

/// The transform from points to coefficients of degree up to `lmax`.
pub struct Analysis {
    pub bundle: Bundle,
    mixing: Vec<Vec<(usize, f64)>>,
}

impl Analysis {
    pub fn new(outputs: &[TensorType]) -> Self {
        let bundle = Bundle::new(outputs);
        let mixing = bundle
            .row_slots()
            .map(|slot| slot.map_or(vec![], |s| bundle.slots_from_frame[s].clone()))
            .collect();
        Self { bundle, mixing }
    }

    /// Fills one ring from `points`, as `[point][component]`.
    pub fn to_ring(&self, grid: &AngularGrid, points: &[f64], ring: &mut [f64]) {
        #[inline(always)]
        fn run<S: Simd>(
            simd: S,
            grid: &AngularGrid,
            mixing: &fourier::Mixing,
            points: &[f64],
            ring: &mut [f64],
        ) {
            blocked!(from_points::<S>(simd, grid, mixing, registers::<S>(points), registers_mut::<S>(ring)));
        }
        vectorized!(run(grid, &self.mixing, points, ring));
    }

    /// Fills `modes`, as `[slot][mode]`, from all rings.
    pub fn to_modes(&self, grid: &AngularGrid, rings: &[f64], scratch: &mut Vec<f64>, modes: &mut [f64]) {
        #[inline(always)]
        fn run<S: Simd>(
            simd: S,
            grid: &AngularGrid,
            bundle: &Bundle,
            rings: &[f64],
            scratch: &mut [f64],
            modes: &mut [f64],
        ) {
            let rings = registers::<S>(rings);
            let modes = registers_mut::<S>(modes);
            let folded = registers_mut::<S>(scratch).as_chunks_mut::<4>().0.as_chunks_mut::<2>().0;
            for (pair, &slots) in bundle.pairs.iter().enumerate() {
                let rows = bundle.rows(pair, &bundle.all());
                let next = *bundle.pairs.get(pair + 1).unwrap_or(&slots);
                let target = Target { modes: &mut *modes, slots, next };
                match rows.spin {
                    0 => legendre::from_rings::<S, false>(simd, grid, rows, rings, folded, target),
                    _ => legendre::from_rings::<S, true>(simd, grid, rows, rings, folded, target),
                }
            }
        }
        let scratch = scratch_for(grid, scratch);
        vectorized!(run(grid, &self.bundle, rings, scratch, modes));
    }
}
