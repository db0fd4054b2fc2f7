//! Values on an interface, and the small matrices that act on them.
//!
//! An interface carries independent *channels*, such as one for each parity and degree. A complex channel is a
//! real one of twice the width, with the real parts first.

use std::ops::{Add, Mul};
use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::parallel::World;

#[derive(Debug, Clone, Copy)]
pub struct Channel {
    pub width: usize,
    /// The vectors that share its matrices.
    pub columns: usize,
}

/// Some columns for each channel.
#[derive(Clone)]
pub struct Signal {
    /// Each channel, with its first value.
    channels: Arc<[(Channel, usize)]>,
    pub values: Vec<f64>,
}

impl Signal {
    pub fn zeros(channels: &[Channel]) -> Self {
        let mut size = 0;
        let placed = channels.iter().map(|&channel| {
            let next = size + channel.width * channel.columns;
            (channel, std::mem::replace(&mut size, next))
        });
        Self { channels: placed.collect(), values: vec![0.0; size] }
    }

    pub fn channel(&self, channel: usize) -> MatRef<'_, f64> {
        let (Channel { width, columns }, first) = self.channels[channel];
        MatRef::from_column_major_slice(&self.values[first..][..width * columns], width, columns)
    }

    pub fn channel_mut(&mut self, channel: usize) -> MatMut<'_, f64> {
        let (Channel { width, columns }, first) = self.channels[channel];
        MatMut::from_column_major_slice_mut(&mut self.values[first..][..width * columns], width, columns)
    }

    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }

    pub fn set(&mut self, other: &Self) {
        self.values.copy_from_slice(&other.values);
    }

    /// Adds `transfer` times `other`.
    pub fn add(&mut self, transfer: &Transfer, other: &Self) {
        for (channel, matrix) in transfer.0.iter().enumerate() {
            matmul(self.channel_mut(channel), Accum::Add, matrix, other.channel(channel), 1.0, Par::Seq);
        }
    }
}

/// A square matrix for each channel.
#[derive(Clone)]
pub struct Transfer(pub Vec<Mat<f64>>);

impl Transfer {
    fn each(&self, change: impl Fn(usize, &Mat<f64>) -> Mat<f64>) -> Self {
        Self(self.0.iter().enumerate().map(|(channel, matrix)| change(channel, matrix)).collect())
    }

    /// (1 - `self`)⁻¹.
    pub fn resolvent(&self) -> Self {
        self.each(|_, matrix| {
            (Mat::<f64>::identity(matrix.nrows(), matrix.ncols()) - matrix).partial_piv_lu().inverse()
        })
    }

    /// Sends some transfers `offset` ranks along, and returns those that arrive: zeros where none do. Collective.
    pub fn pass<const N: usize>(world: &World, offset: isize, own: [&Self; N]) -> [Self; N] {
        let matrices = own.iter().flat_map(|transfer| &transfer.0);
        let outgoing: Vec<f64> =
            matrices.flat_map(|m| (0..m.ncols()).flat_map(|j| m.col_as_slice(j))).copied().collect();
        let mut incoming = vec![0.0; outgoing.len()];
        world.pass(offset, &outgoing, &mut incoming);
        let mut rest = &incoming[..];
        let mut next = |like: &Mat<f64>| {
            let values = rest.split_off(..like.nrows() * like.ncols()).expect("as many as were sent");
            MatRef::from_column_major_slice(values, like.nrows(), like.ncols()).to_owned()
        };
        own.map(|transfer| Self(transfer.0.iter().map(&mut next).collect()))
    }
}

impl Add for &Transfer {
    type Output = Transfer;
    fn add(self, other: Self) -> Transfer {
        self.each(|channel, matrix| matrix + &other.0[channel])
    }
}

impl Mul for &Transfer {
    type Output = Transfer;
    fn mul(self, other: Self) -> Transfer {
        self.each(|channel, matrix| matrix * &other.0[channel])
    }
}
