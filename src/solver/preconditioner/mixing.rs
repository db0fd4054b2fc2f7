//! A small matrix applied across the stages of a step, a batch at a time.

use faer::Mat;
use pulp::Simd;

use crate::scalar::simd::{registers, registers_mut};
use crate::spectral::vectors::layout::Layout;

/// What is mixed into the stages' outputs.
#[derive(Clone, Copy)]
pub enum Mix<'a> {
    /// They become the matrix times themselves.
    InPlace,
    /// They become `scale` times the matrix times `stages`.
    Set { stages: &'a [&'a [f64]], scale: &'a [f64] },
    /// They gain `scale` times the matrix times `stages`, each less any `base`.
    Add { stages: &'a [&'a [f64]], base: Option<&'a [f64]>, scale: &'a [f64] },
}

/// Applies a square matrix of 1, 3, 5 or 7 rows. A `scale` is one register, with a factor for each lane.
pub fn mix(matrix: &Mat<f64>, what: Mix, outputs: &mut [&mut [f64]]) {
    #[inline(always)]
    fn run<S: Simd>(simd: S, matrix: &Mat<f64>, what: Mix, outputs: &mut [&mut [f64]]) {
        match outputs.len() {
            1 => of_size::<S, 1>(simd, matrix, what, outputs),
            3 => of_size::<S, 3>(simd, matrix, what, outputs),
            5 => of_size::<S, 5>(simd, matrix, what, outputs),
            _ => of_size::<S, 7>(simd, matrix, what, outputs),
        }
    }
    assert_eq!(matrix.nrows(), outputs.len());
    vectorized!(run(matrix, what, outputs));
}

#[inline(always)]
fn of_size<S: Simd, const N: usize>(simd: S, matrix: &Mat<f64>, what: Mix, outputs: &mut [&mut [f64]]) {
    let length = outputs[0].len() / S::F64_LANES;
    let zero = simd.splat_f64s(0.0);
    let rows: [[f64; N]; N] = std::array::from_fn(|i| std::array::from_fn(|j| matrix[(i, j)]));
    let mut each = outputs.iter_mut().map(|out| &mut registers_mut::<S>(out)[..length]);
    let outputs: [&mut [S::f64s]; N] = std::array::from_fn(|_| each.next().expect("one for each stage"));
    let (stages, base, scale, add) = match what {
        Mix::InPlace => (None, None, simd.splat_f64s(1.0), false),
        Mix::Set { stages, scale } => (Some(stages), None, registers::<S>(scale)[0], false),
        Mix::Add { stages, base, scale } => (Some(stages), base, registers::<S>(scale)[0], true),
    };
    let stages: Option<[&[S::f64s]; N]> =
        stages.map(|all| std::array::from_fn(|j| &registers::<S>(all[j])[..length]));
    let base = base.map(|base| &registers::<S>(base)[..length]);
    for at in 0..length {
        let mut values = [zero; N];
        let less = if let Some(base) = base { base[at] } else { zero };
        for j in 0..N {
            values[j] =
                simd.sub_f64s(if let Some(stages) = &stages { stages[j][at] } else { outputs[j][at] }, less);
        }
        for i in 0..N {
            let mut sum = zero;
            for j in 0..N {
                sum = simd.mul_add_e_f64s(simd.splat_f64s(rows[i][j]), values[j], sum);
            }
            outputs[i][at] = simd.mul_add_e_f64s(scale, sum, if add { outputs[i][at] } else { zero });
        }
    }
}

/// The halves of a batch, those of ψ and of Π, in each of some stages.
pub struct Halves<'a> {
    pub psi: Vec<&'a mut [f64]>,
    pub pi: Vec<&'a mut [f64]>,
}

impl<'a> Halves<'a> {
    /// For each batch of a vector that holds one stage after another.
    pub fn of(layout: &Layout, stages: &'a mut [f64]) -> Vec<Self> {
        let mut all: Vec<_> = layout.batches.iter().map(|_| Self { psi: vec![], pi: vec![] }).collect();
        for stage in stages.chunks_exact_mut(layout.size()) {
            for (halves, batch) in all.iter_mut().zip(layout.split(stage)) {
                let (psi, pi) = batch.split_at_mut(batch.len() / 2);
                halves.psi.push(psi);
                halves.pi.push(pi);
            }
        }
        all
    }
}

/// The same of one batch, for reading.
pub fn halves<'a>(layout: &Layout, stages: &'a [f64], batch: usize) -> (Vec<&'a [f64]>, Vec<&'a [f64]>) {
    let own = stages.chunks_exact(layout.size()).map(|stage| layout.batch(stage, batch));
    own.map(|batch| batch.split_at(batch.len() / 2)).unzip()
}
