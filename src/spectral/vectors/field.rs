//! A tensor field on one shell, in the plain layout that diagnostics and files use.

use num_complex::Complex64;

use crate::scalar::sums::dot;
use crate::spectral::basis::harmonics::{frame, harmonics, mode_count};
use crate::spectral::basis::radial::RadialGrid;
use crate::spectral::basis::tensor::{Parity, TensorType};

/// The harmonic coefficients of a tensor at each radial point of a shell, as `[slot][mode][point]`.
#[derive(Debug, Clone)]
pub struct ShellField {
    pub tensor: TensorType,
    pub grid: RadialGrid,
    pub lmax: usize,
    pub coefficients: Vec<f64>,
}

/// ψ_ab, ∂_r ψ_ab and Π_ab on one sphere, each as `[slot][mode]`.
pub struct Section {
    pub psi: Vec<f64>,
    pub slope: Vec<f64>,
    pub pi: Vec<f64>,
}

impl Section {
    pub fn of([psi, pi]: &[ShellField; 2], radius: f64) -> Self {
        let [value, slope] = psi.grid.value_and_slope(radius);
        Self { psi: psi.radial_sum(&value), slope: psi.radial_sum(&slope), pi: pi.radial_sum(&value) }
    }
}

impl ShellField {
    pub fn zeros(tensor: TensorType, grid: RadialGrid, lmax: usize) -> Self {
        let coefficients = vec![0.0; tensor.size() * mode_count(lmax) * grid.points()];
        Self { tensor, grid, lmax, coefficients }
    }

    /// The field with given Cartesian components, by direct quadrature; positions are relative to the centre.
    #[cfg(test)]
    pub fn project(
        tensor: TensorType,
        grid: RadialGrid,
        lmax: usize,
        f: impl Fn([f64; 3]) -> Vec<f64>,
    ) -> Self {
        let n = grid.points();
        let modes = mode_count(lmax);
        let unmix = tensor.slots_from_frame();
        let mut field = Self::zeros(tensor.clone(), grid.clone(), lmax);
        let step = std::f64::consts::PI / (lmax + 1) as f64;
        for (x, weight) in crate::spectral::basis::harmonics::gauss_legendre(lmax + 1) {
            for phi in (0..2 * lmax + 2).map(|j| j as f64 * step) {
                let axes = frame(x.acos(), phi);
                let transposed = std::array::from_fn(|i| axes.map(|axis| axis[i]));
                let basis: Vec<_> = (0..5).map(|spin| harmonics(spin, lmax, x.acos(), phi)).collect();
                for (i, r) in grid.radii.iter().enumerate() {
                    let components = tensor.to_cartesian(&f(axes[0].map(|n| n * r)), &transposed);
                    let value =
                        |slot: usize| unmix[slot].iter().map(|&(c, w)| w * components[c]).sum::<f64>();
                    for (index, slot) in tensor.slots().iter().enumerate() {
                        let other = slot.partner.map_or(0.0, value);
                        let turned = if slot.parity == Parity::Even { other } else { -other };
                        let z = Complex64::new(value(index), turned) * weight * step;
                        for mode in 0..modes {
                            field.coefficients[(index * modes + mode) * n + i] +=
                                (z * basis[slot.spin][mode].conj()).re;
                        }
                    }
                }
            }
        }
        field
    }

    /// The coefficients on the sphere of a given radius, as `[slot][mode]`.
    pub fn on_sphere(&self, radius: f64) -> Vec<f64> {
        self.radial_sum(&self.grid.interpolation(radius))
    }

    fn radial_sum(&self, weights: &[f64]) -> Vec<f64> {
        self.coefficients.chunks_exact(weights.len()).map(|profile| dot(profile, weights)).collect()
    }

    /// The flat-space gradient, cut at the same `lmax`.
    pub fn gradient(&self) -> Self {
        let n = self.grid.points();
        let modes = mode_count(self.lmax);
        let profiles =
            faer::MatRef::from_column_major_slice(&self.coefficients, n, self.tensor.size() * modes);
        let slopes = &self.grid.derivative * profiles;
        let mut gradient = Self::zeros(self.tensor.derivative(1), self.grid.clone(), self.lmax);
        for l in 0..=self.lmax {
            for (slot, terms) in self.tensor.derivative_terms(1, l).iter().enumerate() {
                for (mode, term) in
                    (l * l..mode_count(l)).flat_map(|mode| terms.iter().map(move |t| (mode, t)))
                {
                    let column = term.slot * modes + mode;
                    for (i, out) in
                        gradient.coefficients[(slot * modes + mode) * n..][..n].iter_mut().enumerate()
                    {
                        let source = match term.order {
                            0 => profiles[(i, column)] / self.grid.radii[i],
                            _ => slopes[(i, column)],
                        };
                        *out += term.weight * source;
                    }
                }
            }
        }
        gradient
    }

    /// The Cartesian components at a point, given relative to the shell's centre.
    pub fn at(&self, [x, y, z]: [f64; 3]) -> Vec<f64> {
        let theta = x.hypot(y).atan2(z);
        let phi = y.atan2(x);
        let sphere = self.on_sphere(x.hypot(y).hypot(z));
        let slots = self.tensor.slots();
        let modes = mode_count(self.lmax);
        let top = slots.iter().map(|slot| slot.spin).max().unwrap_or(0);
        let basis: Vec<_> = (0..=top).map(|spin| harmonics(spin, self.lmax, theta, phi)).collect();
        let mut values = vec![0.0; slots.len()];
        for (even, slot) in slots.iter().enumerate().filter(|(_, slot)| slot.parity == Parity::Even) {
            let coefficient = |mode: usize| {
                Complex64::new(
                    sphere[even * modes + mode],
                    slot.partner.map_or(0.0, |o| sphere[o * modes + mode]),
                )
            };
            let sum: Complex64 = (0..modes).map(|mode| coefficient(mode) * basis[slot.spin][mode]).sum();
            values[even] = sum.re;
            if let Some(odd) = slot.partner {
                values[odd] = sum.im;
            }
        }
        let combine = |row: &Vec<(usize, f64)>| row.iter().map(|&(slot, weight)| weight * values[slot]).sum();
        let components: Vec<f64> = self.tensor.frame_from_slots().iter().map(combine).collect();
        self.tensor.to_cartesian(&components, &frame(theta, phi))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_tensor_survives_projection() {
        let f = |[x, y, z]: [f64; 3]| {
            (0..10).map(|c| f64::from(c) * x * y + f64::from(c * c) * z - 1.0).collect()
        };
        let field = ShellField::project(TensorType::metric(), RadialGrid::new(2.0, 3.0, 13), 4, f);
        let exact: Vec<f64> = f([1.0, -2.0, 1.5]);
        assert!(field.at([1.0, -2.0, 1.5]).iter().zip(exact).all(|(a, b)| (a - b).abs() < 1e-11));
    }

    #[test]
    fn gradients_match_finite_differences_even_on_the_axis() {
        let mut field = ShellField::zeros(TensorType::metric(), RadialGrid::new(2.0, 5.0, 21), 4);
        for (i, c) in field.coefficients.iter_mut().enumerate() {
            *c = (field.grid.radii[i % 21] / 2.0 + ((i / 21) as f64).powi(2)).sin();
        }
        for field in [field.gradient(), field] {
            let gradient = field.gradient();
            for point in [[1.0, -2.0, 1.5], [0.0, 0.0, -3.0]] {
                let exact = gradient.at(point);
                for k in 0..3 {
                    let shifted =
                        |h: f64| field.at(std::array::from_fn(|i| point[i] + if i == k { h } else { 0.0 }));
                    let ahead = shifted(1e-5);
                    let behind = shifted(-1e-5);
                    for c in 0..ahead.len() {
                        assert!(((ahead[c] - behind[c]) / 2e-5 - exact[k * ahead.len() + c]).abs() < 1e-7);
                    }
                }
            }
        }
    }
}
