//! Index notation. The macros write loops out in full, so that every index is a constant.

use std::ops::Index;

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
        &self.0[if i < j { i * (5 - i) / 2 + j } else { j * (5 - j) / 2 + i }]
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
pub fn sum_of_products<S: crate::spectral::scalar::Scalar, const N: usize>(terms: [(S, S); N]) -> S {
    double_sum([terms])
}

#[inline(always)]
pub fn double_sum<S: crate::spectral::scalar::Scalar, const M: usize, const N: usize>(
    terms: [[(S, S); N]; M],
) -> S {
    let terms = terms.as_flattened();
    let mut sum = terms[0].0 * terms[0].1;
    let mut k = 1;
    while k < M * N {
        sum = sum.plus(terms[k].0, terms[k].1);
        k += 1;
    }
    sum
}
