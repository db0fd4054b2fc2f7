//! Values on an interface, and the small matrices that act on them.

use std::ops::{Add, Mul};

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use pulp::Simd;

use crate::spectral::harmonics::mode_count;

/// The room for the slots of one parity.
pub const WIDTH: usize = 8;

/// A value for each slot, as `[parity][mode][slot]`.
#[derive(Clone)]
pub struct Signal(pub Vec<[f64; WIDTH]>);

impl Signal {
    pub fn zeros(lmax: usize) -> Self {
        Self(vec![[0.0; WIDTH]; 2 * mode_count(lmax)])
    }

    pub fn clear(&mut self) {
        self.0.fill([0.0; WIDTH]);
    }

    pub fn set(&mut self, other: &Self) {
        self.0.copy_from_slice(&other.0);
    }

    /// Adds `transfer` times `other`.
    pub fn add(&mut self, transfer: &Transfer, other: &Self) {
        #[inline(always)]
        fn run<S: Simd>(_: S, transfer: &Transfer, from: &Signal, to: &mut Signal) {
            let (degrees, mut modes) = (transfer.0.len() / 2, from.0.iter().zip(&mut to.0));
            for (block, columns) in transfer.0.iter().enumerate() {
                for (values, out) in modes.by_ref().take(2 * (block % degrees) + 1) {
                    let mut sum = *out;
                    for (column, value) in columns.iter().zip(values) {
                        for row in 0..WIDTH {
                            sum[row] += column[row] * value;
                        }
                    }
                    *out = sum;
                }
            }
        }
        vectorized!(run(transfer, other, self));
    }
}

type Square = [[f64; WIDTH]; WIDTH];

/// A matrix for each parity and degree, as `[parity][degree][column][row]`.
#[derive(Clone)]
pub struct Transfer(pub Vec<Square>);

impl Transfer {
    /// `entry` takes a block, a row and a column.
    pub fn new(blocks: usize, entry: impl Fn(usize, usize, usize) -> f64) -> Self {
        let square =
            |block| std::array::from_fn(|column| std::array::from_fn(|row| entry(block, row, column)));
        Self((0..blocks).map(square).collect())
    }

    pub fn zeros(lmax: usize) -> Self {
        Self::new(2 * (lmax + 1), |_, _, _| 0.0)
    }

    /// (1 - `self`)⁻¹.
    pub fn resolvent(&self) -> Self {
        let invert = |square: &Square| {
            let matrix = Mat::from_fn(WIDTH, WIDTH, |i, j| f64::from(u8::from(i == j)) - square[j][i]);
            matrix.partial_piv_lu().inverse()
        };
        let inverses: Vec<_> = self.0.iter().map(invert).collect();
        Self::new(inverses.len(), |block, row, column| inverses[block][(row, column)])
    }

    pub fn flat(&self) -> &[f64] {
        self.0.as_flattened().as_flattened()
    }

    pub fn flat_mut(&mut self) -> &mut [f64] {
        self.0.as_flattened_mut().as_flattened_mut()
    }
}

impl Add for &Transfer {
    type Output = Transfer;
    fn add(self, other: Self) -> Transfer {
        Transfer::new(self.0.len(), |block, row, column| {
            self.0[block][column][row] + other.0[block][column][row]
        })
    }
}

impl Mul for &Transfer {
    type Output = Transfer;
    fn mul(self, other: Self) -> Transfer {
        Transfer::new(self.0.len(), |block, row, column| {
            (0..WIDTH).map(|k| self.0[block][k][row] * other.0[block][column][k]).sum()
        })
    }
}
