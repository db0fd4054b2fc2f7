//! The least and greatest value of a function on the sphere, which lie between the grid points.

use std::array::from_fn;
use std::f64::consts::PI;

use crate::scalar::sums::dot;
use crate::spectral::basis::harmonics::{frame, mode_index};
use crate::spectral::basis::sphere::Sphere;

/// How many of the grid's highest peaks are climbed; sampling can misorder those of similar height.
const PEAKS: usize = 6;

/// The extrema of the harmonic series that takes the given values on the grid.
pub fn extrema(sphere: &Sphere, values: &[f64]) -> [f64; 2] {
    let series = Expansion::new(&sphere.coefficients(values, sphere.lmax));
    let (rings, around) = sphere.extents();
    let neighbours = |p: usize| {
        let i = p / around;
        let j = p % around;
        let columns = [j + around - 1, j, j + 1].map(|j| j % around);
        (i.saturating_sub(1)..rings.min(i + 2)).flat_map(move |i| columns.map(|j| i * around + j))
    };
    let negligible = 1e-11 * values[0].abs();
    [-1.0, 1.0].map(|sign: f64| {
        let height = |p: usize| sign * values[p];
        let mut peaks: Vec<usize> =
            (0..values.len()).filter(|&p| neighbours(p).all(|q| height(q) <= height(p))).collect();
        peaks.sort_by(|&p, &q| height(q).total_cmp(&height(p)));
        let summit = |&p: &usize| {
            climb(&|n| sign * series.at(n), sphere.nodes[p].frame[0], PI / rings as f64, negligible)
        };
        sign * peaks.iter().take(PEAKS).map(summit).fold(f64::NAN, f64::max)
    })
}

/// Newton's method in the tangent plane, with steps of at most `reach`, until the gain is `negligible`.
fn climb(f: &dyn Fn([f64; 3]) -> f64, mut at: [f64; 3], mut reach: f64, negligible: f64) -> f64 {
    const H: f64 = 1e-3;
    let mut best = f(at);
    for _ in 0..20 {
        let [_, south, east] = frame(at[0].hypot(at[1]).atan2(at[2]), at[1].atan2(at[0]));
        let moved = |u: f64, v: f64| -> [f64; 3] {
            let norm = (1.0 + u * u + v * v).sqrt();
            from_fn(|i| (at[i] + u * south[i] + v * east[i]) / norm)
        };
        let [s, n, e, w, se, nw] =
            [(H, 0.0), (-H, 0.0), (0.0, H), (0.0, -H), (H, H), (-H, -H)].map(|(u, v)| f(moved(u, v)) - best);
        let slope = [(s - n) / (2.0 * H), (e - w) / (2.0 * H)];
        let uu = s + n;
        let vv = e + w;
        let uv = (se + nw - s - n - e - w) / 2.0;
        // Each principal direction goes its own way, since an axisymmetric surface has flat ridges.
        let (sin, cos) = ((2.0 * uv).atan2(uu - vv) / 2.0).sin_cos();
        let mut step = [0.0; 2];
        let mut gain = 0.0;
        for axis in [[cos, sin], [-sin, cos]] {
            let rise = dot(&slope, &axis);
            let bend =
                (uu * axis[0] * axis[0] + 2.0 * uv * axis[0] * axis[1] + vv * axis[1] * axis[1]) / (H * H);
            let length = if rise.abs() < -bend * reach { -rise / bend } else { reach.copysign(rise) };
            step = from_fn(|i| step[i] + length * axis[i]);
            gain += length * (rise + bend * length / 2.0);
        }
        if gain <= negligible {
            break;
        }
        let next = moved(step[0], step[1]);
        match f(next) {
            value if value > best => (at, best) = (next, value),
            _ => reach = step[0].hypot(step[1]) / 4.0,
        }
    }
    best
}

/// A scalar harmonic series as a polynomial in the unit vector, for many evaluations at single points.
struct Expansion {
    /// For each order m and degree l ≥ m: the coefficients of cos mφ and sin mφ, and a and b in the
    /// recurrence Y_(l+1)m = a z Y_lm - b Y_(l-1)m.
    orders: Vec<Vec<[f64; 4]>>,
}

impl Expansion {
    fn new(coefficients: &[f64]) -> Self {
        let lmax = coefficients.len().isqrt() - 1;
        let mut sectoral = (0.25 / PI).sqrt();
        let order = |m: usize| {
            if m > 0 {
                sectoral *= ((2 * m + 1) as f64 / if m == 1 { 1.0 } else { 2.0 * m as f64 }).sqrt();
            }
            let ratio = |l: usize| ((l * l - m * m) as f64 / (4.0 * (l * l) as f64 - 1.0)).sqrt();
            let term = |l: usize| {
                let [cos, sin] =
                    [1, -1].map(|side| sectoral * coefficients[mode_index(l, side * m as isize)]);
                [cos, sin, ratio(l + 1).recip(), ratio(l) / ratio(l + 1)]
            };
            (m..=lmax).map(term).collect()
        };
        Self { orders: (0..=lmax).map(order).collect() }
    }

    fn at(&self, [x, y, z]: [f64; 3]) -> f64 {
        let mut real = 1.0;
        let mut imaginary = 0.0;
        let mut sum = 0.0;
        for order in &self.orders {
            let mut p = 1.0;
            let mut below = 0.0;
            let mut part = 0.0;
            for [cos, sin, a, b] in order {
                part += p * (cos * real + sin * imaginary);
                (p, below) = (a * z * p - b * below, p);
            }
            sum += part;
            (real, imaginary) = (real * x - imaginary * y, real * y + imaginary * x);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(2), ..Default::default() })]

        #[test]
        fn a_quadratic_form_has_its_eigenvalues_as_extrema(
            theta in 0.0..PI, phi in 0.0..6.0, middle in prop_oneof![Just(1.0), Just(2.0), 1.0..2.0], lmax in 3usize..12,
        ) {
            let sphere = Sphere::new(lmax);
            let axes = frame(theta, phi);
            let form = |n: &[f64; 3]| dot(&[1.0, middle, 2.0], &axes.map(|axis| dot(&axis, n).powi(2)));
            let values: Vec<f64> = sphere.nodes.iter().map(|node| form(&node.frame[0])).collect();
            let [least, greatest] = extrema(&sphere, &values);
            prop_assert!((least - 1.0).abs() < 1e-8 && (greatest - 2.0).abs() < 1e-8, "{least} {greatest}");
        }
    }
}
