//! Sums over long arrays. No result depends on the number of threads.

use pulp::Simd;

use crate::parallel::{World, threads};

/// The entries that a thread takes at a time.
pub const PIECE: usize = 1 << 12;

/// A weighted sum of vectors, which is evaluated only where it is read.
pub type Combination<'a> = [(f64, &'a [f64])];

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

/// [`combine`], shared among the threads.
pub fn combine_in_threads(terms: &Combination, start: usize, sum: &mut [f64]) {
    threads::for_each(sum.chunks_mut(PIECE), |piece, sum| combine(terms, start + piece * PIECE, sum));
}

/// `sum` += `weight` `values`.
#[inline]
pub fn add(sum: &mut [f64], weight: f64, values: &[f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}

/// Σ a b.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The Euclidean norm over all ranks. Collective.
pub fn norm(world: &World, x: &[f64]) -> f64 {
    let square = |piece: usize| {
        let piece = faer::ColRef::from_slice(&x[piece * PIECE..x.len().min((piece + 1) * PIECE)]);
        piece.transpose() * piece
    };
    world.sum([threads::map(x.len().div_ceil(PIECE), square).iter().sum()])[0].sqrt()
}

/// The products of a vector with each of some others, over all ranks. Collective.
pub fn dots<'a>(world: &World, x: &'a [f64], others: &[&'a [f64]]) -> Vec<f64> {
    all_dots(world, &[x], others)
}

/// The same for several vectors in turn. Collective.
pub fn all_dots<'a>(world: &World, vectors: &[&'a [f64]], others: &[&'a [f64]]) -> Vec<f64> {
    let products = |piece: usize| {
        let part = |x: &'a [f64]| {
            faer::ColRef::from_slice(x).subrows(piece * PIECE, PIECE.min(x.len() - piece * PIECE))
        };
        let pairs = vectors.iter().flat_map(|&x| others.iter().map(move |&other| (x, other)));
        pairs.map(|(x, other)| part(x).transpose() * part(other)).collect::<Vec<f64>>()
    };
    let pieces = threads::map(vectors[0].len().div_ceil(PIECE), products);
    let count = vectors.len() * others.len();
    let mut sums: Vec<f64> = (0..count).map(|i| pieces.iter().map(|piece| piece[i]).sum()).collect();
    world.sum_in_place(&mut sums);
    sums
}
