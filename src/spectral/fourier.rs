//! Fourier transforms along one ring of a batch, joined with the change between slots and frame components.
//!
//! The sums over even cosines, even sines, odd cosines and odd sines at one point of the first quadrant
//! give the values at φ, -φ, π + φ and π - φ, which saves three quarters of a plain matrix product.

use pulp::Simd;

use super::angular::AngularGrid;

/// For each result, the (source, weight) pairs that sum to it.
pub type Mixing = [Vec<(usize, f64)>];

/// `ROWS` rows of `table` from `first` on, times `FIELDS` columns, for four independent sums at once.
#[inline(always)]
fn product<S: Simd, const FIELDS: usize, const ROWS: usize>(
    simd: S,
    table: &[[f64; 4]],
    columns: &[[[S::f64s; 4]; FIELDS]],
    first: usize,
) -> [[[S::f64s; 4]; FIELDS]; ROWS] {
    let size = columns.len();
    let mut rows = [&table[..size]; ROWS];
    for (r, row) in rows.iter_mut().enumerate() {
        *row = &table[(first + r).min(size - 1) * size..][..size];
    }
    let mut sums = [[[simd.splat_f64s(0.0); 4]; FIELDS]; ROWS];
    for (k, column) in columns.iter().enumerate() {
        for i in 0..4 {
            for r in 0..ROWS {
                let entry = simd.splat_f64s(rows[r][k][i]);
                for f in 0..FIELDS {
                    sums[r][f][i] = simd.mul_add_e_f64s(entry, column[f][i], sums[r][f][i]);
                }
            }
        }
    }
    sums
}

/// The sums and differences between four partial sums and four mirror points; its own transpose.
#[inline(always)]
fn butterfly<S: Simd>(simd: S, [a, b, c, d]: [S::f64s; 4]) -> [S::f64s; 4] {
    let (p, q, r, s) = (simd.add_f64s(a, c), simd.add_f64s(b, d), simd.sub_f64s(a, c), simd.sub_f64s(b, d));
    [simd.add_f64s(p, q), simd.sub_f64s(p, q), simd.add_f64s(r, s), simd.sub_f64s(r, s)]
}

/// The points φ, -φ, π + φ and π - φ.
#[inline(always)]
fn mirrors(point: usize, orders: usize) -> [usize; 4] {
    [point, 2 * orders - 1 - point, orders + point, orders - 1 - point]
}

#[inline(always)]
fn columns<S: Simd, const FIELDS: usize>(
    scratch: &mut [S::f64s],
    size: usize,
) -> &mut [[[S::f64s; 4]; FIELDS]] {
    &mut scratch.as_chunks_mut::<4>().0.as_chunks_mut::<FIELDS>().0[..size]
}

/// From one ring's coefficients, `[row][order][cos, sin]`, to its frame components, `[point][component]`.
#[inline(always)]
pub fn to_points<S: Simd, const FIELDS: usize, const ROWS: usize>(
    simd: S,
    grid: &AngularGrid,
    mixing: &Mixing,
    ring: &[S::f64s],
    scratch: &mut [S::f64s],
    points: &mut [S::f64s],
) {
    let (orders, half, count) = (grid.rings(), grid.half(), mixing.len());
    let columns = columns::<S, FIELDS>(scratch, half);
    for first in (0..count).step_by(FIELDS) {
        for f in 0..FIELDS {
            let terms = &mixing[(first + f).min(count - 1)];
            mix(simd, terms, (ring, 2 * orders), columns, f);
        }
        for start in (0..half).step_by(ROWS) {
            let sums = product::<S, FIELDS, ROWS>(simd, &grid.to_points, columns, start);
            for r in 0..ROWS {
                let at = mirrors((start + r).min(half - 1), orders);
                for f in 0..FIELDS {
                    let values = butterfly(simd, sums[r][f]);
                    for i in 0..4 {
                        points[at[i] * count + (first + f).min(count - 1)] = values[i];
                    }
                }
            }
        }
    }
}

/// Sums rows of `length` coefficients into column `f`, with zeros for a missing last odd order.
#[inline(always)]
fn mix<S: Simd, const FIELDS: usize>(
    simd: S,
    terms: &[(usize, f64)],
    (rows, length): (&[S::f64s], usize),
    columns: &mut [[[S::f64s; 4]; FIELDS]],
    f: usize,
) {
    for (k, column) in columns.iter_mut().enumerate() {
        let mut sum = [simd.splat_f64s(0.0); 4];
        if 4 * k + 4 <= length {
            for &(row, weight) in terms {
                let (weight, values) = (simd.splat_f64s(weight), &rows[row * length + 4 * k..][..4]);
                for i in 0..4 {
                    sum[i] = simd.mul_add_e_f64s(weight, values[i], sum[i]);
                }
            }
        } else {
            for &(row, weight) in terms {
                for i in 0..2 {
                    sum[i] =
                        simd.mul_add_e_f64s(simd.splat_f64s(weight), rows[row * length + 4 * k + i], sum[i]);
                }
            }
        }
        column[f] = sum;
    }
}

/// From one ring's frame components to its coefficients: the transpose of [`to_points`].
#[inline(always)]
pub fn from_points<S: Simd, const FIELDS: usize, const ROWS: usize>(
    simd: S,
    grid: &AngularGrid,
    mixing: &Mixing,
    points: &[S::f64s],
    scratch: &mut [S::f64s],
    ring: &mut [S::f64s],
) {
    let (orders, half) = (grid.rings(), grid.half());
    let count = points.len() / (2 * orders);
    let (columns, ring) = (columns::<S, FIELDS>(scratch, half), ring.as_chunks_mut::<2>().0);
    for first in (0..mixing.len()).step_by(FIELDS) {
        for (point, column) in columns.iter_mut().enumerate() {
            let at = mirrors(point, orders);
            for f in 0..FIELDS {
                let mut values = [simd.splat_f64s(0.0); 4];
                for &(component, weight) in &mixing[first + f] {
                    for i in 0..4 {
                        let value = points[at[i] * count + component];
                        values[i] = simd.mul_add_e_f64s(simd.splat_f64s(weight), value, values[i]);
                    }
                }
                column[f] = butterfly(simd, values);
            }
        }
        for start in (0..half).step_by(ROWS) {
            let sums = product::<S, FIELDS, ROWS>(simd, &grid.from_points, columns, start);
            for r in 0..ROWS {
                for k in 0..2 {
                    let m = 2 * (start + r) + k;
                    for f in 0..FIELDS {
                        if m < orders {
                            ring[(first + f) * orders + m] = [sums[r][f][2 * k], sums[r][f][2 * k + 1]];
                        }
                    }
                }
            }
        }
    }
}
