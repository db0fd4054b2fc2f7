//! The vectors of a stepper, and linear combinations of them that read each from memory once.

use std::ops::Range;

use rayon::prelude::*;

use super::ode::SplitOde;

/// Entries summed at a time: few enough for the vector registers, and for every sum of a pass to find its
/// terms in the first-level cache.
const TILE: usize = 64;
/// The least number of entries worth a thread.
const GRAIN: usize = 1 << 14;

/// A set of entries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    All,
    Implicit,
    Explicit,
    NotImplicit,
}

/// Where the two parts of a system live on this rank.
#[derive(Debug, Clone)]
pub struct Partition {
    pub implicit: Option<Range<usize>>,
    pub explicit: Option<Range<usize>>,
}

impl Partition {
    pub fn of(ode: &dyn SplitOde) -> Self {
        Self { implicit: ode.implicit_entries(), explicit: ode.explicit_entries() }
    }

    fn holds(&self, part: Part, entry: usize) -> bool {
        let within = |range: &Option<Range<usize>>| range.as_ref().is_some_and(|r| r.contains(&entry));
        match part {
            Part::All => true,
            Part::Implicit => within(&self.implicit),
            Part::Explicit => within(&self.explicit),
            Part::NotImplicit => !within(&self.implicit),
        }
    }

    /// The first entry after `entry` at which a part begins or ends.
    fn next_edge(&self, entry: usize) -> usize {
        let edges = self.implicit.iter().chain(&self.explicit).flat_map(|range| [range.start, range.end]);
        edges.filter(|&edge| edge > entry).min().unwrap_or(usize::MAX)
    }
}

/// A vector of a [`Vectors`], and the entries of it that are meant. The others count as zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Register {
    index: usize,
    part: Part,
}

impl Register {
    /// The same vector, on other entries.
    pub fn on(self, part: Part) -> Self {
        Self { part, ..self }
    }
}

/// A weight and a vector.
pub type Summand = (f64, Register);

/// The assignment `target` = `scale` Σ `terms`. The target may be among the terms.
pub struct Sum {
    target: Register,
    scale: f64,
    terms: Vec<Summand>,
}

impl Sum {
    pub fn new(target: Register, terms: impl IntoIterator<Item = Summand>) -> Self {
        Self { target, scale: 1.0, terms: terms.into_iter().filter(|term| term.0 != 0.0).collect() }
    }

    /// The rate (`solved` - `known`) / α. Subtracting first loses no digits.
    pub fn slope(target: Register, solved: Register, known: Register, alpha: f64) -> Self {
        Self { target, scale: 1.0 / alpha, terms: vec![(1.0, solved), (-1.0, known)] }
    }
}

/// Vectors of one length. Entries that are never written stay zero.
pub struct Vectors(Vec<Vec<f64>>);

impl Vectors {
    /// The state, which every stepper has.
    pub const STATE: Register = Register { index: 0, part: Part::All };

    pub fn new(state: Vec<f64>) -> Self {
        Self(vec![state])
    }

    pub fn add(&mut self, part: Part) -> Register {
        self.0.push(vec![0.0; self.0[0].len()]);
        Register { index: self.0.len() - 1, part }
    }

    pub fn add_many(&mut self, count: usize, part: Part) -> Vec<Register> {
        (0..count).map(|_| self.add(part)).collect()
    }

    pub fn get(&self, register: Register) -> &[f64] {
        &self.0[register.index]
    }

    pub fn get_mut(&mut self, register: Register) -> &mut [f64] {
        &mut self.0[register.index]
    }

    pub fn set(&mut self, register: Register, values: Vec<f64>) {
        self.0[register.index] = values;
    }

    pub fn swap(&mut self, a: Register, b: Register) {
        self.0.swap(a.index, b.index);
    }

    /// One vector to read and another to write.
    pub fn pair(&mut self, read: Register, write: Register) -> (&[f64], &mut [f64]) {
        let [read, write] = self.0.get_disjoint_mut([read.index, write.index]).expect("two distinct vectors");
        (read, write)
    }

    /// The vectors of a sum, with their weights.
    pub fn terms(&self, summands: impl IntoIterator<Item = Summand>) -> Vec<(f64, &[f64])> {
        summands.into_iter().map(|(weight, register)| (weight, self.get(register))).collect()
    }

    pub fn is_finite(&self, register: Register) -> bool {
        let finite = |chunk: &[f64]| chunk.iter().fold(true, |all, x| all & x.is_finite());
        pulp::Arch::new().dispatch(|| self.get(register).chunks(GRAIN).all(finite))
    }

    /// Carries out `sums` in order, in one pass. An entry's result does not depend on the threads or on the
    /// instruction set.
    pub fn combine(&mut self, partition: &Partition, sums: &[Sum]) {
        let size = self.0[0].len();
        let threads = rayon::current_num_threads().min(size / GRAIN);
        if threads <= 1 {
            let mut whole: Vec<_> = self.0.iter_mut().map(Vec::as_mut_slice).collect();
            return combine_piece(&mut whole, 0, partition, sums);
        }
        // More pieces than threads, since the parts differ in cost.
        let length = size.div_ceil(4 * threads).next_multiple_of(TILE);
        let mut pieces: Vec<Vec<&mut [f64]>> =
            (0..size.div_ceil(length)).map(|_| Vec::with_capacity(self.0.len())).collect();
        for vector in &mut self.0 {
            pieces.iter_mut().zip(vector.chunks_mut(length)).for_each(|(piece, chunk)| piece.push(chunk));
        }
        pieces
            .par_iter_mut()
            .enumerate()
            .for_each(|(i, piece)| combine_piece(piece, i * length, partition, sums));
    }
}

/// Carries out `sums` on slices that begin at the entry `offset`.
fn combine_piece(vectors: &mut [&mut [f64]], offset: usize, partition: &Partition, sums: &[Sum]) {
    let mut start = 0;
    let size = vectors[0].len();
    while start < size {
        let end = size.min(partition.next_edge(offset + start) - offset);
        let present = |register: Register| partition.holds(register.part, offset + start);
        let restrict = |sum: &Sum| Sum {
            terms: sum.terms.iter().copied().filter(|term| present(term.1)).collect(),
            ..*sum
        };
        let sums: Vec<Sum> = sums.iter().filter(|sum| present(sum.target)).map(restrict).collect();
        pulp::Arch::new().dispatch(Segment { vectors, entries: start..end, sums: &sums });
        start = end;
    }
}

/// Sums over entries on which every term is present.
struct Segment<'a, 'b> {
    vectors: &'a mut [&'b mut [f64]],
    entries: Range<usize>,
    sums: &'a [Sum],
}

impl Segment<'_, '_> {
    #[inline(always)]
    fn tile<const N: usize>(&mut self, start: usize) {
        for sum in self.sums {
            let mut total = [0.0; N];
            for &(weight, register) in &sum.terms {
                let values = &self.vectors[register.index][start..start + N];
                for i in 0..N {
                    total[i] += weight * values[i];
                }
            }
            let target = &mut self.vectors[sum.target.index][start..start + N];
            for i in 0..N {
                target[i] = sum.scale * total[i];
            }
        }
    }
}

impl pulp::WithSimd for Segment<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(mut self, _simd: S) {
        let Range { start, end } = self.entries;
        let tail = end - (end - start) % TILE;
        for at in (start..tail).step_by(TILE) {
            self.tile::<TILE>(at);
        }
        for at in tail..end {
            self.tile::<1>(at);
        }
    }
}
