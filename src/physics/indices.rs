//! Index notation. The macros write loops out in full, so that every index is a constant.

use std::ops::Index;

use crate::scalar::Scalar;
use crate::scalar::record::{Place, Record, Sink, Source};

/// A symmetric spacetime tensor, stored as tt tx ty tz xx xy xz yy yz zz.
#[derive(Debug, Clone, Copy)]
pub struct Sym4<S>(pub [S; 10]);

/// A symmetric spatial tensor, stored as xx xy xz yy yz zz.
#[derive(Debug, Clone, Copy)]
pub struct Sym3<S>(pub [S; 6]);

impl<S> Index<(usize, usize)> for Sym4<S> {
    type Output = S;
    #[inline(always)]
    fn index(&self, (a, b): (usize, usize)) -> &S {
        &self.0[if a < b { a * (7 - a) / 2 + b } else { b * (7 - b) / 2 + a }]
    }
}

impl<S> Index<(usize, usize)> for Sym3<S> {
    type Output = S;
    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &S {
        &self.0[spatial_pair(i, j)]
    }
}

#[inline(always)]
fn spatial_pair(i: usize, j: usize) -> usize {
    if i < j { i * (5 - i) / 2 + j } else { j * (5 - j) / 2 + i }
}

/// Makes a symmetric tensor a record, by the order in which it is stored.
macro_rules! symmetric_record {
    ($tensor:ident, $count:literal) => {
        impl<S, T: Record<S>> Record<S> for $tensor<T> {
            const COUNT: usize = $count * T::COUNT;
            #[inline(always)]
            fn read(row: &impl Source<S>, first: usize) -> Self {
                Self(<[T; $count] as Record<S>>::read(row, first))
            }
            #[inline(always)]
            fn write(&self, row: &mut (impl Sink<S> + ?Sized), first: usize) {
                <[T; $count] as Record<S>>::write(&self.0, row, first);
            }
        }
    };
}

symmetric_record!(Sym4, 10);
symmetric_record!(Sym3, 6);

impl<S, T: Record<S>> Place<S, Sym3<T>> {
    /// The place of one component.
    #[inline(always)]
    pub fn at(self, i: usize, j: usize) -> Place<S, T> {
        Place::new(self.first + spatial_pair(i, j) * T::COUNT)
    }
}

/// `each!(i < 3 => x)` is the array of x for i = 0, 1, 2.
macro_rules! each {
    ($i:ident < 2 => $x:expr) => { each!($i in [0, 1] => $x) };
    ($i:ident < 3 => $x:expr) => { each!($i in [0, 1, 2] => $x) };
    ($i:ident < 4 => $x:expr) => { each!($i in [0, 1, 2, 3] => $x) };
    ($i:pat in [$($value:expr),*] => $x:expr) => { [$({ let $i = $value; $x }),*] };
}

/// `sym4!(a, b => x)` is the symmetric spacetime tensor with components x.
macro_rules! sym4 {
    ($a:ident, $b:ident => $x:expr) => {
        $crate::physics::indices::Sym4(each!(($a, $b) in [
            (0usize, 0usize), (0usize, 1usize), (0usize, 2usize), (0usize, 3usize), (1usize, 1usize),
            (1usize, 2usize), (1usize, 3usize), (2usize, 2usize), (2usize, 3usize), (3usize, 3usize)
        ] => $x))
    };
}

/// `sym3!(i, j => x)` is the symmetric spatial tensor with components x.
macro_rules! sym3 {
    ($i:ident, $j:ident => $x:expr) => {
        $crate::physics::indices::Sym3(each!(($i, $j) in [
            (0usize, 0usize), (0usize, 1usize), (0usize, 2usize), (1usize, 1usize), (1usize, 2usize), (2usize, 2usize)
        ] => $x))
    };
}

/// `dot!(k < 3 => x, y)` is Σ_k x y, in fused multiply-adds. With `j < 3, k < 4` it is a double sum.
macro_rules! dot {
    ($k:ident < $n:tt => $x:expr, $y:expr) => {
        $crate::physics::indices::sum_of_products(each!($k < $n => ($x, $y)))
    };
    ($j:ident < $m:tt, $k:ident < $n:tt => $x:expr, $y:expr) => {
        $crate::physics::indices::double_sum(each!($j < $m => each!($k < $n => ($x, $y))))
    };
}

#[inline(always)]
pub fn sum_of_products<S: Scalar, const N: usize>(terms: [(S, S); N]) -> S {
    double_sum([terms])
}

#[inline(always)]
pub fn double_sum<S: Scalar, const M: usize, const N: usize>(terms: [[(S, S); N]; M]) -> S {
    let terms = terms.as_flattened();
    let mut sum = terms[0].0 * terms[0].1;
    let mut k = 1;
    while k < M * N {
        sum = terms[k].0.mul_add(terms[k].1, sum);
        k += 1;
    }
    sum
}

impl<S: Scalar> Sym4<S> {
    /// Zeros of the same kind as a number.
    #[inline(always)]
    pub fn zeros(like: S) -> Self {
        Self([like.constant(0.0); 10])
    }

    #[inline(always)]
    pub fn plus(&self, other: &Self) -> Self {
        sym4!(a, b => self[(a, b)] + other[(a, b)])
    }

    #[inline(always)]
    pub fn minus(&self, other: &Self) -> Self {
        sym4!(a, b => self[(a, b)] - other[(a, b)])
    }

    /// `self` + `factor` `other`.
    #[inline(always)]
    pub fn plus_scaled(&self, factor: S, other: &Self) -> Self {
        sym4!(a, b => factor.mul_add(other[(a, b)], self[(a, b)]))
    }
}
