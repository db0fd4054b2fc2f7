//! Legendre transforms of one complex component P + iQ = Σ (E + iB)_lm ₛY_lm of a batch.
//!
//! For each order, with subscripts for the parts that go as cos mφ and sin mφ:
//!
//! ```text
//! P_c = W E_c - X B_s    P_s = W E_s + X B_c    Q_c = W B_c + X E_s    Q_s = W B_s - X E_c
//! ```
//! Across the equator W changes by (-1)^(l + m + s), and X by the opposite sign. For s = 0, X vanishes, and
//! P and Q may be unrelated. Rings hold their Fourier coefficients as `[ring][row][order][cos, sin]`.

use pulp::Simd;

use crate::scalar::simd::prefetch;
use crate::spectral::basis::angular::AngularGrid;

/// The slots of a component's two parts, or of up to two real components.
pub type Pair = (usize, Option<usize>);

/// Where a component's two rows lie among the rings.
#[derive(Clone, Copy)]
pub struct RingRows {
    pub spin: usize,
    pub first: usize,
    pub total: usize,
}

/// Adds the W terms of the matrix above, which is its own transpose, to one of `sums`, and the X terms to one.
#[inline(always)]
fn accumulate<S: Simd, const SPIN: bool>(
    simd: S,
    [w, x]: [f64; 2],
    with_w: &[S::f64s; 4],
    with_x: &[S::f64s; 4],
    sums: &mut [[S::f64s; 4]; 2],
    sum_w: usize,
    sum_x: usize,
) {
    let w = simd.splat_f64s(w);
    let x = simd.splat_f64s(x);
    for i in 0..4 {
        sums[sum_w][i] = simd.mul_add_e_f64s(w, with_w[i], sums[sum_w][i]);
    }
    if SPIN {
        let sum = &mut sums[sum_x];
        sum[0] = simd.negate_mul_add_e_f64s(x, with_x[3], sum[0]);
        sum[1] = simd.mul_add_e_f64s(x, with_x[2], sum[1]);
        sum[2] = simd.mul_add_e_f64s(x, with_x[1], sum[2]);
        sum[3] = simd.negate_mul_add_e_f64s(x, with_x[0], sum[3]);
    }
}

/// From `coefficients`, as `[pair of degrees][degree][E_c, E_s, B_c, B_s]`, to the rings.
#[inline(always)]
pub fn to_rings<S: Simd, const SPIN: bool>(
    simd: S,
    grid: &AngularGrid,
    rows: RingRows,
    coefficients: &[[[S::f64s; 4]; 2]],
    rings: &mut [S::f64s],
) {
    let rings = rings.as_chunks_mut::<2>().0;
    let mut ring = 0;
    while S::REGISTER_COUNT >= 32 && ring + 2 <= grid.rings() / 2 {
        to_mirrored_rings::<S, SPIN, 2>(simd, grid, rows, ring, coefficients, rings);
        ring += 2;
    }
    for ring in ring..grid.half() {
        to_mirrored_rings::<S, SPIN, 1>(simd, grid, rows, ring, coefficients, rings);
    }
}

/// Fills `N` northern rings from the `first` on, and their mirror images.
#[inline(always)]
fn to_mirrored_rings<S: Simd, const SPIN: bool, const N: usize>(
    simd: S,
    grid: &AngularGrid,
    rows: RingRows,
    first: usize,
    coefficients: &[[[S::f64s; 4]; 2]],
    rings: &mut [[S::f64s; 2]],
) {
    let orders = grid.rings();
    let pairs = grid.order_starts[grid.rings()];
    let coefficients = &coefficients[..pairs];
    let table = &grid.to_rings[rows.spin];
    let mut tables = [&table[..pairs]; N];
    let mut starts = [[0; 2]; N];
    for n in 0..N {
        let start = |ring: usize| (ring * rows.total + rows.first) * orders;
        tables[n] = &table[(first + n) * pairs..][..pairs];
        starts[n] = [start(first + n), start(orders - 1 - first - n)];
    }
    let sign = simd.splat_f64s(if rows.spin.is_multiple_of(2) { 1.0 } else { -1.0 });
    for (m, degrees) in grid.order_starts.windows(2).enumerate() {
        let mut sums = [[[simd.splat_f64s(0.0); 4]; 2]; N];
        for k in degrees[0]..degrees[1].min(pairs) {
            let [even, odd] = &coefficients[k];
            for n in 0..N {
                accumulate::<S, SPIN>(
                    simd,
                    [tables[n][k][0], tables[n][k][1]],
                    even,
                    even,
                    &mut sums[n],
                    0,
                    1,
                );
            }
            for n in 0..N {
                accumulate::<S, SPIN>(simd, [tables[n][k][2], tables[n][k][3]], odd, odd, &mut sums[n], 1, 0);
            }
        }
        for n in 0..N {
            let [north, south] = starts[n];
            let [same, opposite] = sums[n];
            prefetch::<2, _>(rings, north + 2 * (orders + m));
            prefetch::<2, _>(rings, south + 2 * (orders + m));
            for i in 0..4 {
                let at = i / 2 * orders + m;
                rings[south + at][i % 2] = simd.mul_f64s(sign, simd.sub_f64s(same[i], opposite[i]));
                rings[north + at][i % 2] = simd.add_f64s(same[i], opposite[i]);
            }
        }
    }
}

/// Where a component's coefficients go.
pub struct Target<'a, T> {
    /// As `[slot][mode]`.
    pub modes: &'a mut [T],
    /// A missing second slot is dropped.
    pub slots: Pair,
    /// Those of the following call, which are fetched meanwhile.
    pub next: Pair,
}

/// From the rings to the coefficients.
#[inline(always)]
pub fn from_rings<S: Simd, const SPIN: bool>(
    simd: S,
    grid: &AngularGrid,
    rows: RingRows,
    rings: &[S::f64s],
    folded: &mut [[[S::f64s; 4]; 2]],
    Target { modes, slots, next }: Target<S::f64s>,
) {
    let orders = grid.rings();
    let half = grid.half();
    let starts = &grid.order_starts;
    let rings = rings.as_chunks::<2>().0;
    let folded = &mut folded[..half];
    let sign = simd.splat_f64s(if rows.spin.is_multiple_of(2) { 1.0 } else { -1.0 });
    for m in 0..orders {
        for (ring, [same, opposite]) in folded.iter_mut().enumerate() {
            prefetch::<2, _>(rings, (ring * rows.total + rows.first + 2) * orders + 2 * m);
            prefetch::<2, _>(rings, ((orders - 1 - ring) * rows.total + rows.first + 2) * orders + 2 * m);
            prefetch::<2, _>(modes, next.0 * orders * orders + 2 * (m * half + ring));
            prefetch::<2, _>(modes, next.1.unwrap_or(0) * orders * orders + 2 * (m * half + ring));
            for i in 0..4 {
                let at = (rows.first + i / 2) * orders + m;
                let north = rings[ring * rows.total * orders + at][i % 2];
                let south = rings[(orders - 1 - ring) * rows.total * orders + at][i % 2];
                same[i] = simd.mul_add_e_f64s(sign, south, north);
                opposite[i] = simd.negate_mul_add_e_f64s(sign, south, north);
            }
        }
        let tables = grid.from_rings[rows.spin][starts[m] * half..starts[m + 1] * half].chunks_exact(half);
        for (pair, table) in tables.enumerate() {
            let mut sums = [[simd.splat_f64s(0.0); 4]; 2];
            for (t, [same, opposite]) in table.iter().zip(&*folded) {
                accumulate::<S, SPIN>(simd, [t[0], t[1]], same, opposite, &mut sums, 0, 0);
                accumulate::<S, SPIN>(simd, [t[2], t[3]], opposite, same, &mut sums, 1, 1);
            }
            for k in 0..2 {
                let l = m + 2 * pair + k;
                if l < orders {
                    // At m = 0 the cosine part, stored last, is the one that stays.
                    let middle = slots.0 * orders * orders + l * l + l;
                    modes[middle - m] = sums[k][1];
                    modes[middle + m] = sums[k][0];
                    if let Some(slot) = slots.1 {
                        let middle = slot * orders * orders + l * l + l;
                        modes[middle - m] = sums[k][3];
                        modes[middle + m] = sums[k][2];
                    }
                }
            }
        }
    }
}
