//! Gravitational waves on a sphere, by gauge-invariant perturbation theory.
//!
//! The formulas are the covariant ones of Martel and Poisson (2005) on the Kerr-Schild form of Schwarzschild,
//! where r^a = ∇^a r = (2M/r, 1 - 2M/r), written out so that second derivatives cancel. Each master function
//! Ψ comes with ∂_t Ψ and r^a ∇_a Ψ, which the field equations give from first derivatives of the metric too.

use std::array::from_fn;
use std::f64::consts::{FRAC_1_SQRT_2, PI};

use num_complex::Complex64;

use crate::spectral::field::Section;
use crate::spectral::harmonics::{mode_count, mode_index};
use crate::spectral::tensor::Parity::{Even, Odd};
use crate::spectral::tensor::TensorType;

/// The waves on a sphere at one time.
pub struct Waves {
    /// r h_lm for l = 2, 3, ... and m = -l..=l, where h₊ - i h× = Σ h_lm ₋₂Y_lm.
    pub strain: Vec<Complex64>,
    /// The net outward flux of energy and of the three components of angular momentum.
    pub flux: [f64; 4],
}

/// A sphere about the domain's centre on which waves are measured.
pub struct WaveSphere {
    radius: f64,
    mass: f64,
    lmax: usize,
    /// The slots tt, tr, t+, rr, r+, ++, +- of even parity and t+, r+, ++ of odd.
    slots: [usize; 10],
    /// The unperturbed hole's part of each mode.
    background: Vec<Mode>,
}

/// ψ_ab, ∂_r ψ_ab and Π_ab of one real harmonic, in the order of `WaveSphere::slots`.
type Mode = [[f64; 10]; 3];

impl WaveSphere {
    /// Measures up to the degree `lmax`, against the unperturbed hole on the sphere.
    pub fn new(radius: f64, lmax: usize, mass: f64, hole: &Section) -> Self {
        let (metric, names) =
            (TensorType::metric(), ["tt", "tr", "t+", "rr", "r+", "++", "+-", "t+", "r+", "++"]);
        let slots = from_fn(|i| metric.slot(names[i], if i < 7 { Even } else { Odd }));
        let mut sphere = Self { radius, mass, lmax, slots, background: vec![] };
        sphere.background = (0..mode_count(lmax)).map(|mode| sphere.sample(hole, mode)).collect();
        sphere
    }

    fn sample(&self, Section { psi, slope, pi }: &Section, mode: usize) -> Mode {
        [psi, slope, pi]
            .map(|field| self.slots.map(|slot| field[slot * field.len() / self.slots.len() + mode]))
    }

    /// The waves in the fields on the sphere.
    pub fn measure(&self, fields: &Section) -> Waves {
        let mut waves = Waves { strain: vec![], flux: [0.0; 4] };
        for l in 2..=self.lmax {
            let (degree, orders) = (l as isize, -(l as isize)..=l as isize);
            let scale = (((l - 1) * l * (l + 1) * (l + 2)) as f64).sqrt() / 2.0;
            let real = |m: isize| {
                let mode = mode_index(l, m);
                let (total, still) = (self.sample(fields, mode), &self.background[mode]);
                let [even, odd] =
                    self.master_functions(l, &from_fn(|i| from_fn(|c| total[i][c] - still[i][c])));
                from_fn(|i| scale * Complex64::new(even[i], -odd[i]))
            };
            let real: Vec<[Complex64; 3]> = orders.clone().map(real).collect();
            // From cos mφ and sin mφ to e^(imφ) with the Condon-Shortley sign.
            let standard = |m: isize, i: usize| {
                let [cos, sin] = [m.abs(), -m.abs()].map(|m| real[(degree + m) as usize][i]);
                match m {
                    0 => cos,
                    ..0 => (cos + Complex64::I * sin) * FRAC_1_SQRT_2,
                    _ => (cos - Complex64::I * sin) * FRAC_1_SQRT_2 * if m % 2 == 0 { 1.0 } else { -1.0 },
                }
            };
            let strain = |m: isize| if m.abs() <= degree { standard(m, 0) } else { Complex64::ZERO };
            let ladder = |m: isize| (((degree + m) * (degree - m + 1)) as f64).sqrt();
            for m in orders {
                let (raised, lowered) = (ladder(m) * strain(m - 1), ladder(-m) * strain(m + 1));
                // The changes of h_lm under -∂_t and under rotations, whose conserved currents are the fluxes.
                let changes = [
                    -standard(m, 1),
                    Complex64::I * (raised + lowered) / 2.0,
                    (raised - lowered) / 2.0,
                    Complex64::I * m as f64 * strain(m),
                ];
                for (flux, change) in waves.flux.iter_mut().zip(changes) {
                    *flux += (standard(m, 2).conj() * change).re / (16.0 * PI);
                }
                waves.strain.push(strain(m));
            }
        }
        waves
    }

    /// (Ψ, ∂_t Ψ, r^a ∇_a Ψ) of the Zerilli-Moncrief and of the Cunningham-Price-Moncrief function.
    fn master_functions(&self, l: usize, [psi, slope, pi]: &Mode) -> [[f64; 3]; 2] {
        let (r, mass, big_l) = (self.radius, self.mass, (l * (l + 1)) as f64);
        let (h, f, mu) = (2.0 * mass / r, 1.0 - 2.0 * mass / r, big_l - 2.0);
        let (lapse, shift) = ((1.0 + h).powf(-0.5), h / (1.0 + h));
        // ∂_t ψ_ab = -N Π_ab + β^k Φ_kab, linearized. The perturbed shift adds a term to the slots r+, and
        // the perturbed lapse to none of those needed.
        let mut rate: [f64; 10] = from_fn(|c| shift * slope[c] - lapse * pi[c]);
        for (t, radial) in [(2, 4), (7, 8)] {
            rate[radial] += (psi[t] - shift * psi[radial]) * h / r;
        }
        // What turns a slot of spin 1 into j_a/r or h_a/r, and one of spin 2 into G or h₂/r².
        let (vector, tensor) = ((2.0 / big_l).sqrt(), 2.0 / (big_l * mu).sqrt());
        let outward = |t: f64, radial: f64| h * t + f * radial;
        // The gauge vector ε_a of even parity, or the invariant h̃_a of odd.
        let corrected = |t: usize, radial: usize, shear: usize| {
            [(t, rate[shear]), (radial, slope[shear])]
                .map(|(c, d)| r * vector * psi[c] - r * r * tensor * d / 2.0)
        };
        // (∂_r v_t - ∂_t v_r) for v_a = j_a or h_a.
        let curl = |t: usize, radial: usize| vector * (psi[t] + r * (slope[t] - rate[radial]));

        let gauge = corrected(2, 4, 5);
        let gauge_out = outward(gauge[0], gauge[1]);
        let trace = |x: &[f64; 10]| x[6] + big_l * tensor * x[5] / 2.0;
        let (h_t, h_r) = (outward(psi[0], psi[1]), outward(psi[1], psi[3]));
        let k = trace(psi) - 2.0 * gauge_out / r;
        let lambda = mu + 3.0 * h;
        let rest =
            outward(h_t, h_r) - r * outward(trace(&rate), trace(slope)) + (h - 2.0 * f) / r * gauge_out;
        let even = 2.0 * r / big_l * (k + 2.0 * rest / lambda);
        let twist = curl(2, 4) - r * tensor * rate[5];
        let even_rate = 2.0 / lambda * (r * trace(&rate) - h_t + f * twist - h / r * gauge[0]);
        let even_slope = k - even * (mu * big_l + 3.0 * mu * h + 6.0 * h * h) / (2.0 * r * lambda);

        let invariant = corrected(7, 8, 9);
        let odd = 2.0 * r / mu * (curl(7, 8) - 2.0 * vector * psi[7]);
        let odd_rate = 2.0 * outward(invariant[0], invariant[1]) / r;
        [[even, even_rate, even_slope], [odd, odd_rate, (2.0 * invariant[0] - f * odd) / r]]
    }
}

#[cfg(test)]
mod tests;
