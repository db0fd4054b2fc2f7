//! Collocation on a single sphere, for surfaces that cut across the radial points.
//!
//! Fields are stored one after another, each as `[θ][φ]`. Tensors have components along the unit vectors.

use std::f64::consts::PI;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::harmonics::{colatitude_functions, frame, gauss_legendre, mode_count, mode_index};
use super::tensor::{Parity, TensorType};
use crate::scalar::sums::add;

/// One collocation point.
pub struct SpherePoint {
    /// The Cartesian components of the unit vectors (r, θ, φ).
    pub frame: [[f64; 3]; 3],
    pub cotangent: f64,
    /// The weight in ∮ dΩ.
    pub weight: f64,
}

/// A Gauss-Legendre grid that resolves harmonics up to `lmax`.
pub struct Sphere {
    pub lmax: usize,
    pub nodes: Vec<SpherePoint>,
    sines: Vec<f64>,
    /// W and X on the rings, as `[spin][m][l]`.
    colatitude: Vec<Vec<Vec<[Vec<f64>; 2]>>>,
    /// Columns 2m and 2m + 1 hold cos mφ and sin mφ.
    fourier: Mat<f64>,
    /// ∂_θ along a great circle through the poles: the weights of the same and of the opposite meridian.
    meridian: [Mat<f64>; 2],
    /// ∂_φ.
    parallel: Mat<f64>,
}

impl Sphere {
    pub fn new(lmax: usize) -> Self {
        let rings = lmax + 1;
        let around = 2 * lmax + 2;
        let gauss = gauss_legendre(rings);
        let thetas: Vec<f64> = gauss.iter().map(|(x, _)| x.acos()).collect();
        let sines: Vec<f64> = thetas.iter().map(|theta| theta.sin()).collect();
        let longitude = |j: usize| 2.0 * PI * j as f64 / around as f64;
        let node = |p: usize| SpherePoint {
            frame: frame(thetas[p / around], longitude(p % around)),
            cotangent: gauss[p / around].0 / sines[p / around],
            weight: gauss[p / around].1 * longitude(1),
        };
        let order = |spin: usize, m: usize| {
            let table: Vec<_> = thetas.iter().map(|&t| colatitude_functions(spin, m, lmax, t)).collect();
            let on_rings = |l: usize| table.iter().map(|ring| ring[l]).collect::<(Vec<f64>, Vec<f64>)>();
            (0..=lmax).map(|l| on_rings(l).into()).collect()
        };
        let alternating = |i: usize| if i.is_multiple_of(2) { 1.0 } else { -1.0 };

        let barycentric = |i: usize| alternating(i) * sines[i] * gauss[i].1.sqrt();
        let mut slope = Mat::<f64>::zeros(rings, rings);
        for (i, j) in (0..rings).flat_map(|i| (0..rings).map(move |j| (i, j))).filter(|(i, j)| i != j) {
            slope[(i, j)] = barycentric(j) / barycentric(i) / (gauss[i].0 - gauss[j].0);
            slope[(i, i)] -= slope[(i, j)];
        }
        // On a great circle, the part even in θ is a polynomial in cos θ, and the odd part sin θ times one.
        let meridian = [1.0, -1.0].map(|side| {
            Mat::from_fn(rings, rings, |j, i| {
                let even = -sines[i] * slope[(i, j)];
                let odd = even * sines[i] / sines[j] + if i == j { gauss[i].0 / sines[i] } else { 0.0 };
                (even + side * odd) / 2.0
            })
        });
        Self {
            lmax,
            nodes: (0..rings * around).map(node).collect(),
            colatitude: (0..=2).map(|spin| (0..=lmax).map(|m| order(spin, m)).collect()).collect(),
            fourier: Mat::from_fn(around, around, |j, column| {
                let (sin, cos) = longitude(j * (column / 2) % around).sin_cos();
                [cos, sin][column % 2]
            }),
            meridian,
            parallel: Mat::from_fn(around, around, |i, j| match (around + i - j) % around {
                0 => 0.0,
                k => alternating(k) / 2.0 / (longitude(k) / 2.0).tan(),
            }),
            sines,
        }
    }

    pub fn points(&self) -> usize {
        self.nodes.len()
    }

    /// The number of points along θ and along φ.
    pub fn extents(&self) -> (usize, usize) {
        (self.lmax + 1, 2 * self.lmax + 2)
    }

    /// The values of a scalar, from the coefficients of all modes up to some degree.
    pub fn values(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.points()];
        self.synthesize(0, coefficients, None, &mut values);
        values
    }

    /// The frame components of a tensor of spin at most 2, from coefficients stored as `[slot][mode]`.
    pub fn components(&self, tensor: &TensorBasis, coefficients: &[f64]) -> Vec<f64> {
        let n = self.points();
        let slots = tensor.kind.slots();
        let sets: Vec<&[f64]> = coefficients.chunks_exact(coefficients.len() / slots.len()).collect();
        let mut components = vec![0.0; slots.len() * n];
        let mut values = vec![0.0; n];
        for (index, slot) in slots.iter().enumerate() {
            let sign = if slot.parity == Parity::Even { -1.0 } else { 1.0 };
            self.synthesize(slot.spin, sets[index], slot.partner.map(|p| (sets[p], sign)), &mut values);
            for (row, out) in tensor.frame_from_slots.iter().zip(components.chunks_exact_mut(n)) {
                row.iter().filter(|term| term.0 == index).for_each(|term| add(out, term.1, &values));
            }
        }
        components
    }

    /// The real (sign -1) or imaginary (+1) part of Σ (E + iB) ₛY, where `own` is E or B respectively.
    fn synthesize(&self, spin: usize, own: &[f64], partner: Option<(&[f64], f64)>, values: &mut [f64]) {
        let (rings, around) = self.extents();
        let lmax = own.len().isqrt() - 1;
        let mut series = vec![0.0; rings * (2 * lmax + 2)];
        for (m, pair) in series.chunks_exact_mut(2 * rings).enumerate() {
            let (cos, sin) = pair.split_at_mut(rings);
            for l in m.max(spin)..=lmax {
                let [w, x] = &self.colatitude[spin][m][l];
                let plus = mode_index(l, m as isize);
                let minus = mode_index(l, -(m as isize));
                add(cos, own[plus], w);
                add(sin, own[minus], w);
                if let Some((other, sign)) = partner {
                    add(cos, sign * other[minus], x);
                    add(sin, -sign * other[plus], x);
                }
            }
        }
        let series = MatRef::from_row_major_slice(&series, 2 * lmax + 2, rings);
        let values = MatMut::from_column_major_slice_mut(values, around, rings);
        matmul(values, Accum::Replace, self.fourier.subcols(0, 2 * lmax + 2), series, 1.0, Par::Seq);
    }

    /// The coefficients of a scalar up to the degree `lmax`.
    pub fn coefficients(&self, values: &[f64], lmax: usize) -> Vec<f64> {
        let (rings, around) = self.extents();
        let series = MatRef::from_row_major_slice(values, rings, around) * &self.fourier;
        let mut coefficients = vec![0.0; mode_count(lmax)];
        for l in 0..=lmax {
            for m in -(l as isize)..=l as isize {
                let column = series.col_as_slice(2 * m.unsigned_abs() + usize::from(m < 0));
                let w = &self.colatitude[0][m.unsigned_abs()][l][0];
                coefficients[mode_index(l, m)] =
                    (0..rings).map(|i| self.nodes[i * around].weight * w[i] * column[i]).sum();
            }
        }
        coefficients
    }

    /// ∂_θ and ∂_φ / sin θ of one component, which has `tangential` indices along θ or φ.
    pub fn partials(&self, values: &[f64], tangential: usize) -> [Vec<f64>; 2] {
        let (rings, around) = self.extents();
        let [mut south, mut east] = [vec![0.0; values.len()], vec![0.0; values.len()]];
        let values = MatRef::from_column_major_slice(values, around, rings);

        let mut out = MatMut::from_column_major_slice_mut(&mut south, around, rings);
        matmul(&mut out, Accum::Replace, values, &self.meridian[0], 1.0, Par::Seq);
        // Both tangential unit vectors flip across a pole.
        let flip = if tangential.is_multiple_of(2) { 1.0 } else { -1.0 };
        let (near, far) = values.split_at_row(rings);
        let (out_near, out_far) = out.split_at_row_mut(rings);
        matmul(out_near, Accum::Add, far, &self.meridian[1], flip, Par::Seq);
        matmul(out_far, Accum::Add, near, &self.meridian[1], flip, Par::Seq);

        let out = MatMut::from_column_major_slice_mut(&mut east, around, rings);
        matmul(out, Accum::Replace, &self.parallel, values, 1.0, Par::Seq);
        for (ring, sine) in east.chunks_exact_mut(around).zip(&self.sines) {
            let cosecant = sine.recip();
            ring.iter_mut().for_each(|value| *value *= cosecant);
        }
        [south, east]
    }

    /// The unit sphere's covariant derivative of a tangential tensor, given as its 2^rank components with the
    /// last index fastest. The new index comes first.
    pub fn gradient(&self, tensor: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let rank = tensor.len().ilog2() as usize;
        let (south, mut east): (Vec<_>, Vec<_>) =
            tensor.iter().map(|c| self.partials(c, rank).into()).unzip();
        for (component, out) in east.iter_mut().enumerate() {
            for index in (0..rank).map(|bit| 1 << bit) {
                let sign = if component & index == 0 { -1.0 } else { 1.0 };
                for ((out, turned), node) in out.iter_mut().zip(&tensor[component ^ index]).zip(&self.nodes) {
                    *out += sign * node.cotangent * turned;
                }
            }
        }
        south.into_iter().chain(east).collect()
    }
}

/// A tensor type with its change of basis, which is too slow to work out at every use.
pub struct TensorBasis {
    kind: TensorType,
    frame_from_slots: Vec<Vec<(usize, f64)>>,
}

impl TensorBasis {
    pub fn new(kind: TensorType) -> Self {
        Self { frame_from_slots: kind.frame_from_slots(), kind }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 8, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn harmonics_are_eigenfunctions_of_the_laplacian(modes in prop::collection::vec(-1.0..1.0, 36)) {
            let sphere = Sphere::new(6);
            let hessian = sphere.gradient(&sphere.gradient(&[sphere.values(&modes)]));
            let trace: Vec<f64> = hessian[0].iter().zip(&hessian[3]).map(|(a, b)| a + b).collect();
            for (mode, found) in sphere.coefficients(&trace, 5).iter().enumerate() {
                let l = mode.isqrt() as f64;
                prop_assert!((found + l * (l + 1.0) * modes[mode]).abs() < 1e-11);
            }
            prop_assert!(hessian[1].iter().zip(&hessian[2]).all(|(a, b)| (a - b).abs() < 1e-11));
        }
    }
}
