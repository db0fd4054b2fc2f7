//! Fourier transforms along one ring of a batch, joined with the change between slots and frame components.
//!
//! The sums over even cosines, even sines, odd cosines and odd sines at one point of the first quadrant
//! give the values at φ, -φ, π + φ and π - φ, which saves three quarters of a plain matrix product.
//! Each pass keeps those four sums of `ROWS` results in registers.

use pulp::Simd;

use crate::scalar::simd::prefetch;
use crate::spectral::basis::angular::AngularGrid;

/// For each result, the (source, weight) pairs that sum to it.
pub type Mixing = [Vec<(usize, f64)>];

/// How many rows ahead of the one in hand a ring is fetched.
const LEAD: usize = 12;

/// Calls a function with the number of terms as its last constant, or with 0 if there are many.
macro_rules! unrolled {
    ($terms:expr, $function:ident::<$S:ident, $ROWS:ident>($($argument:expr),*)) => {
        match $terms.len() {
            1 => $function::<$S, $ROWS, 1>($($argument),*),
            2 => $function::<$S, $ROWS, 2>($($argument),*),
            3 => $function::<$S, $ROWS, 3>($($argument),*),
            4 => $function::<$S, $ROWS, 4>($($argument),*),
            _ => $function::<$S, $ROWS, 0>($($argument),*),
        }
    };
}

/// Adds one column of a matrix, times `values`, to the sums.
#[inline(always)]
fn accumulate<S: Simd, const ROWS: usize>(
    simd: S,
    column: &[[f64; 4]; ROWS],
    values: [S::f64s; 4],
    sums: &mut [[S::f64s; 4]; ROWS],
) {
    for r in 0..ROWS {
        for i in 0..4 {
            sums[r][i] = simd.mul_add_e_f64s(simd.splat_f64s(column[r][i]), values[i], sums[r][i]);
        }
    }
}

/// The sums and differences between four partial sums and four mirror points; its own transpose.
#[inline(always)]
fn butterfly<S: Simd>(simd: S, [a, b, c, d]: [S::f64s; 4]) -> [S::f64s; 4] {
    let p = simd.add_f64s(a, c);
    let q = simd.add_f64s(b, d);
    let r = simd.sub_f64s(a, c);
    let s = simd.sub_f64s(b, d);
    [simd.add_f64s(p, q), simd.sub_f64s(p, q), simd.add_f64s(r, s), simd.sub_f64s(r, s)]
}

/// The points φ, -φ, π + φ and π - φ.
#[inline(always)]
fn mirrors(point: usize, orders: usize) -> [usize; 4] {
    [point, 2 * orders - 1 - point, orders + point, orders - 1 - point]
}

/// From one ring's coefficients, `[row][order][cos, sin]`, to its frame components, `[point][component]`.
///
/// If a last even order has no odd one, the two finite values after a row stand in for that, with no weight.
#[inline(always)]
pub fn to_points<S: Simd, const ROWS: usize>(
    simd: S,
    grid: &AngularGrid,
    mixing: &Mixing,
    ring: &[S::f64s],
    points: &mut [S::f64s],
) {
    let orders = grid.rings();
    let half = grid.half();
    let count = mixing.len();
    for (block, table) in grid.to_points.as_chunks::<ROWS>().0.chunks_exact(half).enumerate() {
        let mut places = [[0; 4]; ROWS];
        for r in 0..ROWS {
            let at = mirrors((block * ROWS + r).min(half - 1), orders);
            places[r] = [at[0] * count, at[1] * count, at[2] * count, at[3] * count];
        }
        for (component, terms) in mixing.iter().enumerate() {
            let ahead = ring.get((component + LEAD) * 2 * orders..).unwrap_or_default();
            let sums = unrolled!(terms, over_orders::<S, ROWS>(simd, table, terms, ring, 2 * orders, ahead));
            let points = &mut points[component..];
            for r in 0..ROWS {
                let values = butterfly(simd, sums[r]);
                for i in 0..4 {
                    points[places[r][i]] = values[i];
                }
            }
        }
    }
}

/// One component's sums at a block of points, from rows of a given length. `ahead` is fetched meanwhile.
#[inline(always)]
fn over_orders<S: Simd, const ROWS: usize, const N: usize>(
    simd: S,
    table: &[[[f64; 4]; ROWS]],
    terms: &[(usize, f64)],
    ring: &[S::f64s],
    length: usize,
    ahead: &[S::f64s],
) -> [[S::f64s; 4]; ROWS] {
    let zero = simd.splat_f64s(0.0);
    let half = table.len();
    let mut sums = [[zero; 4]; ROWS];
    let mut weights = [zero; N];
    let mut rows = [&ring.as_chunks::<4>().0[..half]; N];
    for t in 0..N {
        weights[t] = simd.splat_f64s(terms[t].1);
        rows[t] = &ring[terms[t].0 * length..].as_chunks().0[..half];
    }
    for k in 0..half {
        prefetch::<4, _>(ahead, 4 * k);
        let mut values = [zero; 4];
        for t in 0..N {
            for i in 0..4 {
                values[i] = simd.mul_add_e_f64s(weights[t], rows[t][k][i], values[i]);
            }
        }
        for &(row, weight) in if N == 0 { terms } else { &[] } {
            let row = &ring[row * length + 4 * k..][..4];
            for i in 0..4 {
                values[i] = simd.mul_add_e_f64s(simd.splat_f64s(weight), row[i], values[i]);
            }
        }
        accumulate(simd, &table[k], values, &mut sums);
    }
    sums
}

/// From one ring's frame components to its coefficients: the transpose of [`to_points`].
#[inline(always)]
pub fn from_points<S: Simd, const ROWS: usize>(
    simd: S,
    grid: &AngularGrid,
    mixing: &Mixing,
    points: &[S::f64s],
    ring: &mut [S::f64s],
) {
    let orders = grid.rings();
    let half = grid.half();
    let ring = ring.as_chunks_mut::<2>().0;
    let count = points.len() / (2 * orders);
    for (row, terms) in mixing.iter().enumerate() {
        for (block, table) in grid.from_points.as_chunks::<ROWS>().0.chunks_exact(half).enumerate() {
            let ahead = ring.get((row + 2) * orders..).unwrap_or_default();
            let sums =
                unrolled!(terms, over_points::<S, ROWS>(simd, table, terms, points, orders, count, ahead));
            for r in 0..ROWS {
                for k in 0..2 {
                    let m = 2 * (block * ROWS + r) + k;
                    if m < orders {
                        ring[row * orders + m] = [sums[r][2 * k], sums[r][2 * k + 1]];
                    }
                }
            }
        }
    }
}

/// One row's sums for a block of orders, where a point has `count` components.
#[inline(always)]
fn over_points<S: Simd, const ROWS: usize, const N: usize>(
    simd: S,
    table: &[[[f64; 4]; ROWS]],
    terms: &[(usize, f64)],
    points: &[S::f64s],
    orders: usize,
    count: usize,
    ahead: &[[S::f64s; 2]],
) -> [[S::f64s; 4]; ROWS] {
    let zero = simd.splat_f64s(0.0);
    let terms = if N > 0 { &terms[..N] } else { terms };
    let mut sums = [[zero; 4]; ROWS];
    for (point, column) in table.iter().enumerate() {
        prefetch::<2, _>(ahead, 2 * point);
        let at = mirrors(point, orders);
        let mut values = [zero; 4];
        for &(component, weight) in terms {
            for i in 0..4 {
                values[i] = simd.mul_add_e_f64s(
                    simd.splat_f64s(weight),
                    points[at[i] * count + component],
                    values[i],
                );
            }
        }
        accumulate(simd, column, butterfly(simd, values), &mut sums);
    }
    sums
}
