//! Values on an interface, and the small matrices that act on them.
//!
//! An interface carries one *channel* for each degree and parity, with a column for each order. A complex channel is
//! a real one of twice the width, with the real parts first. Where a spin couples the lowest degrees, a matrix acts
//! on those by [`Order`] in place of by channel.

use std::borrow::Cow;
use std::ops::{Add, Mul};
use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, Mat, MatMut, MatRef, Par, c64};

use crate::parallel::{World, threads};
use crate::solver::jacobian::orders::{Harmonic, Order, in_copy};
use crate::solver::preconditioner::inverse::Entry;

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

    /// The position of a harmonic's coefficient, in one of some parts and at an order.
    fn place(
        &self,
        Harmonic { l, parity, position, .. }: Harmonic,
        parts: usize,
        part: usize,
        m: isize,
    ) -> usize {
        let (Channel { width, .. }, first) = self.channels[2 * l + parity];
        first + l.wrapping_add_signed(m) * width + part * width / parts + position
    }

    pub fn amplitude(&self, order: &Order, harmonic: Harmonic, parts: usize, copy: usize) -> c64 {
        order.amplitude(parts, copy, |part, m| self.values[self.place(harmonic, parts, part, m)])
    }

    /// Adds the `amplitude` of each copy.
    pub fn add_amplitudes(
        &mut self,
        order: &Order,
        harmonic: Harmonic,
        parts: usize,
        amplitude: impl Fn(usize) -> c64,
    ) {
        order.spread(parts, amplitude, |part, m, value| {
            let at = self.place(harmonic, parts, part, m);
            self.values[at] += value;
        });
    }

    /// Adds `transfer` times `other`.
    pub fn add(&mut self, transfer: &Transfer, other: &Self) {
        let Transfer { by_channel, by_order, degrees, orders, parts } = transfer;
        for (channel, matrix) in by_channel.iter().enumerate().skip(2 * degrees) {
            matmul(self.channel_mut(channel), Accum::Add, matrix, other.channel(channel), 1.0, Par::Seq);
        }
        let mut matrices = by_order.iter();
        for order in Order::within(orders, *degrees) {
            let harmonics = order.harmonics(*degrees);
            let product = |(copy, matrix): (usize, &Mat<c64>)| {
                matrix
                    * Mat::from_fn(harmonics.len(), 1, |a, _| {
                        other.amplitude(order, harmonics[a], *parts, copy)
                    })
            };
            let products: Vec<_> = (0..order.copies(*parts)).zip(&mut matrices).map(product).collect();
            for (a, &harmonic) in harmonics.iter().enumerate() {
                self.add_amplitudes(order, harmonic, *parts, |copy| products[copy][(a, 0)]);
            }
        }
    }
}

/// A linear map of signals.
#[derive(Clone)]
pub struct Transfer {
    /// A square matrix for each channel.
    pub by_channel: Vec<Mat<f64>>,
    /// In their place for so many of the lowest `degrees`, one for each order and copy.
    pub by_order: Vec<Mat<c64>>,
    pub degrees: usize,
    pub orders: Arc<[Order]>,
    pub parts: usize,
}

/// (1 - `matrix`)⁻¹.
fn resolvent<T: Entry>(matrix: &Mat<T>) -> Mat<T> {
    (Mat::<T>::identity(matrix.nrows(), matrix.ncols()) - matrix).partial_piv_lu().inverse()
}

impl Transfer {
    fn with(&self, by_channel: Vec<Mat<f64>>, by_order: Vec<Mat<c64>>, degrees: usize) -> Self {
        Self { by_channel, by_order, degrees, orders: self.orders.clone(), parts: self.parts }
    }

    /// Its matrices by order, for at least its own degrees.
    fn by_order(&self, degrees: usize) -> Cow<'_, [Mat<c64>]> {
        if degrees == self.degrees {
            return Cow::Borrowed(&self.by_order);
        }
        let entry = |a: Harmonic, b: Harmonic| {
            let matrix = &self.by_channel[2 * a.l + a.parity];
            let imaginary = (self.parts == 2).then(|| matrix[(matrix.nrows() / 2 + a.position, b.position)]);
            c64::new(matrix[(a.position, b.position)], imaginary.unwrap_or(0.0))
        };
        let orders = Order::within(&self.orders, degrees).iter();
        let copies = orders.flat_map(|order| (0..order.copies(self.parts)).map(move |copy| (order, copy)));
        let matrix = |(index, (order, copy)): (usize, (&Order, usize))| {
            let harmonics = order.harmonics(degrees);
            Mat::from_fn(harmonics.len(), harmonics.len(), |a, b| match (harmonics[a], harmonics[b]) {
                (to, from) if to.l.max(from.l) < self.degrees => self.by_order[index][(a, b)],
                (to, from) if to.l == from.l => in_copy(copy, entry(to, from)),
                _ => c64::ZERO,
            })
        };
        copies.enumerate().map(matrix).collect()
    }

    fn combine(
        &self,
        other: &Self,
        real: impl Fn(&Mat<f64>, &Mat<f64>) -> Mat<f64>,
        complex: impl Fn(&Mat<c64>, &Mat<c64>) -> Mat<c64> + Sync,
    ) -> Self {
        let degrees = self.degrees.max(other.degrees);
        let own = self.by_order(degrees);
        let theirs = other.by_order(degrees);
        let by_channel = self.by_channel.iter().zip(&other.by_channel).map(|(a, b)| real(a, b)).collect();
        self.with(by_channel, threads::map(own.len(), |i| complex(&own[i], &theirs[i])), degrees)
    }

    /// (1 - `self`)⁻¹.
    pub fn resolvent(&self) -> Self {
        self.combine(self, |matrix, _| resolvent(matrix), |matrix, _| resolvent(matrix))
    }

    /// Sends some transfers `offset` ranks along, and returns those that arrive: zeros where none do. Collective.
    pub fn pass<const N: usize>(world: &World, offset: isize, own: [&Self; N]) -> [Self; N] {
        let mut degrees = [0.0; N];
        if !own[0].orders.is_empty() {
            world.pass(offset, &own.map(|transfer| transfer.degrees as f64), &mut degrees);
        }
        let mut arriving: [Self; N] = std::array::from_fn(|i| {
            let plain = own[i].with(own[i].by_channel.clone(), vec![], 0);
            let degrees = degrees[i] as usize;
            plain.with(plain.by_channel.clone(), plain.by_order(degrees).into_owned(), degrees)
        });
        let mut outgoing = vec![];
        own.map(Self::clone)
            .iter_mut()
            .for_each(|transfer| transfer.visit(|values| outgoing.extend(&*values)));
        let mut size = 0;
        arriving.iter_mut().for_each(|transfer| transfer.visit(|values| size += values.len()));
        let mut incoming = vec![0.0; size];
        world.pass(offset, &outgoing, &mut incoming);
        let mut rest = &incoming[..];
        for transfer in &mut arriving {
            transfer.visit(|values| {
                values.copy_from_slice(rest.split_off(..values.len()).expect("as many as were sent"))
            });
        }
        arriving
    }

    /// Shows `visitor` all its numbers, a column at a time.
    fn visit(&mut self, mut visitor: impl FnMut(&mut [f64])) {
        for matrix in &mut self.by_channel {
            (0..matrix.ncols()).for_each(|j| visitor(matrix.col_as_slice_mut(j)));
        }
        for matrix in &mut self.by_order {
            (0..matrix.ncols()).for_each(|j| visitor(bytemuck::cast_slice_mut(matrix.col_as_slice_mut(j))));
        }
    }
}

impl Add for &Transfer {
    type Output = Transfer;
    fn add(self, other: Self) -> Transfer {
        self.combine(other, |a, b| a + b, |a, b| a + b)
    }
}

impl Mul for &Transfer {
    type Output = Transfer;
    fn mul(self, other: Self) -> Transfer {
        self.combine(other, |a, b| a * b, |a, b| a * b)
    }
}
