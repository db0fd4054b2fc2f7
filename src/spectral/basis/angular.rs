//! The grid on a sphere, and the matrices of its transforms.
//!
//! There are lmax + 1 Gauss-Legendre rings of 2 lmax + 2 points at φ = (j + ½) Δφ. The grid maps to itself
//! under θ → π - θ, φ → -φ and φ → φ + π, so the matrices cover one hemisphere and one quadrant.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::sync::{Arc, Mutex, PoisonError};

use super::harmonics::{colatitude_functions, frame, gauss_legendre};
use crate::scalar::simd::lanes;

/// The greatest spin weight in use: that of ∂_j Φ_kab.
const MAX_SPIN: usize = 4;

/// The points of a sphere and the transform matrices for one `lmax`.
pub struct AngularGrid {
    pub lmax: usize,
    colatitudes: Vec<f64>,
    /// The solid angle of one point of each ring.
    pub weights: Vec<f64>,
    /// Where each order m starts in a list of pairs of degrees (m + 2k, m + 2k + 1); the last entry ends it.
    pub(in crate::spectral) order_starts: Vec<usize>,
    /// Where each mode goes in that list, as `[pair of degrees][degree][E_c, E_s, B_c, B_s]`, if it is an E.
    pub(in crate::spectral) places: Vec<usize>,
    /// (W, X) of both degrees, as `[spin][northern ring][pair of degrees]`.
    pub(in crate::spectral) to_rings: Vec<Vec<[f64; 4]>>,
    /// The same with quadrature weights, as `[spin][pair of degrees][northern ring]`.
    pub(in crate::spectral) from_rings: Vec<Vec<[f64; 4]>>,
    /// The rows of a Fourier matrix whose sums fit the registers. The last row is repeated to fill its block.
    pub(in crate::spectral) block: usize,
    /// (cos, sin) of an even order and the next, as `[block][pair of orders][quadrant point in the block]`.
    pub(in crate::spectral) to_points: Vec<[f64; 4]>,
    /// The transpose, with a point that is its own mirror image counted half.
    pub(in crate::spectral) from_points: Vec<[f64; 4]>,
}

fn transposed(table: &[[f64; 4]], rows: usize, weight: impl Fn(usize) -> f64) -> Vec<[f64; 4]> {
    let columns = table.len() / rows;
    (0..table.len()).map(|i| table[i % rows * columns + i / rows].map(|x| x * weight(i % rows))).collect()
}

impl AngularGrid {
    /// The grid of an lmax, which is made only once.
    pub fn shared(lmax: usize) -> Arc<Self> {
        static GRIDS: Mutex<BTreeMap<usize, Arc<AngularGrid>>> = Mutex::new(BTreeMap::new());
        let mut grids = GRIDS.lock().unwrap_or_else(PoisonError::into_inner);
        grids.entry(lmax).or_insert_with(|| Arc::new(Self::new(lmax))).clone()
    }

    fn new(lmax: usize) -> Self {
        let rings = lmax + 1;
        let half = (lmax + 1).div_ceil(2);
        let spacing = PI / (lmax + 1) as f64;
        let (colatitudes, weights): (Vec<f64>, Vec<f64>) =
            gauss_legendre(rings).into_iter().map(|(x, weight)| (x.acos(), weight * spacing)).unzip();
        let once = |i: usize| if 2 * i + 1 == rings { 0.5 } else { 1.0 };

        let mut order_starts = vec![0];
        (0..=lmax).for_each(|m| order_starts.push(order_starts[m] + (rings - m).div_ceil(2)));
        let place = |mode: usize| {
            let l = mode.isqrt();
            let m = mode.abs_diff(l * l + l);
            4 * (2 * order_starts[m] + l - m) + usize::from(mode < l * l + l)
        };
        let places = (0..rings * rings).map(place).collect();
        let legendre = |spin: usize| {
            let mut table = vec![];
            for (&theta, m) in
                colatitudes[..half].iter().flat_map(|theta| (0..=lmax).map(move |m| (theta, m)))
            {
                let mut functions = colatitude_functions(spin, m, lmax, theta);
                functions.push((0.0, 0.0));
                table.extend(functions[m..].chunks_exact(2).map(|f| [f[0].0, f[0].1, f[1].0, f[1].1]));
            }
            table
        };
        let to_rings: Vec<_> = (0..=MAX_SPIN).map(legendre).collect();
        let from_rings =
            to_rings.iter().map(|table| transposed(table, half, |i| weights[i] * once(i))).collect();

        let fourier = |point: usize, pair: usize| {
            let phi = (point as f64 + 0.5) * spacing;
            let m = (2 * pair) as f64;
            let odd = f64::from(u8::from(m < lmax as f64));
            [(m * phi).cos(), (m * phi).sin(), odd * ((m + 1.0) * phi).cos(), odd * ((m + 1.0) * phi).sin()]
        };
        let block = if lanes() < 8 { 2 } else { half.div_ceil(half.div_ceil(6)).max(3) };
        let blocked = |entry: &dyn Fn(usize, usize) -> [f64; 4]| {
            let row = |i: usize| (i / (half * block) * block + i % block).min(half - 1);
            (0..half.next_multiple_of(block) * half).map(|i| entry(row(i), i / block % half)).collect()
        };
        let to_points = blocked(&fourier);
        let from_points = blocked(&|pair, point| fourier(point, pair).map(|x| x * once(point)));
        Self {
            lmax,
            colatitudes,
            weights,
            order_starts,
            places,
            to_rings,
            from_rings,
            block,
            to_points,
            from_points,
        }
    }

    pub fn rings(&self) -> usize {
        self.lmax + 1
    }

    /// The number of points on a ring, and of real Fourier coefficients kept for it.
    pub fn ring_points(&self) -> usize {
        2 * self.rings()
    }

    /// The number of northern rings, of points in a quadrant, and of pairs of orders.
    pub(in crate::spectral) fn half(&self) -> usize {
        self.rings().div_ceil(2)
    }

    /// The [functions](colatitude_functions) (W, X) of a spin weight, a degree and an order, on a ring.
    pub fn functions(&self, spin: usize, l: usize, m: usize, ring: usize) -> (f64, f64) {
        let northern = ring.min(self.lmax - ring);
        let pair = self.to_rings[spin]
            [northern * self.order_starts[self.rings()] + self.order_starts[m] + (l - m) / 2];
        let [w, x] = pair.as_chunks().0[(l - m) % 2];
        match (ring == northern, (l + m + spin).is_multiple_of(2)) {
            (true, _) => (w, x),
            (false, true) => (w, -x),
            (false, false) => (-w, x),
        }
    }

    /// The unit vectors (r, θ, φ) at a point.
    pub fn frame(&self, ring: usize, point: usize) -> [[f64; 3]; 3] {
        frame(self.colatitudes[ring], (point as f64 + 0.5) * PI / self.rings() as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_northern_tables_give_the_functions_on_every_ring() {
        for lmax in [4, 5] {
            let grid = AngularGrid::shared(lmax);
            for (spin, m, ring) in
                (0..=MAX_SPIN).flat_map(|s| (0..=lmax).flat_map(move |m| (0..=lmax).map(move |i| (s, m, i))))
            {
                let exact = colatitude_functions(spin, m, lmax, grid.colatitudes[ring]);
                for l in m..=lmax {
                    let (w, x) = grid.functions(spin, l, m, ring);
                    assert!(
                        (w - exact[l].0).hypot(x - exact[l].1) < 1e-13,
                        "spin {spin}, ({l}, {m}), ring {ring}"
                    );
                }
            }
        }
    }
}
