//! The gauge-invariant master functions of a perturbed hole without spin.
//!
//! The formulas are the covariant ones of Martel and Poisson (2005) on the Kerr-Schild form of Schwarzschild,
//! where r^a = ∇^a r = (2M/r, 1 - 2M/r), written out so that second derivatives cancel. Each master function
//! Ψ comes with ∂_t Ψ and r^a ∇_a Ψ, which the field equations give from first derivatives of the metric too.

use std::array::from_fn;
use std::f64::consts::PI;

use crate::spectral::basis::harmonics::mode_index;
use crate::spectral::basis::tensor::Parity::{Even, Odd};
use crate::spectral::basis::tensor::TensorType;
use crate::spectral::vectors::field::Section;

/// Those on a sphere about the hole.
pub struct MasterFunctions {
    radius: f64,
    mass: f64,
    /// The slots tt, tr, t+, rr, r+, ++, +- of even parity and t+, r+, ++ of odd.
    slots: [usize; 10],
}

/// ψ_ab, ∂_r ψ_ab and Π_ab of one real harmonic, in the order of `MasterFunctions::slots`.
pub type Mode = [[f64; 10]; 3];

impl MasterFunctions {
    pub fn new(radius: f64, mass: f64) -> Self {
        let metric = TensorType::metric();
        let names = ["tt", "tr", "t+", "rr", "r+", "++", "+-", "t+", "r+", "++"];
        Self { radius, mass, slots: from_fn(|i| metric.slot(names[i], if i < 7 { Even } else { Odd })) }
    }

    pub fn sample(&self, Section { psi, slope, pi }: &Section, mode: usize) -> Mode {
        [psi, slope, pi]
            .map(|field| self.slots.map(|slot| field[slot * field.len() / self.slots.len() + mode]))
    }

    /// That within the sphere, to first order in it: r² (∂_r h_t - ∂_t h_r - 2 h_t / r) of the odd dipole.
    pub fn angular_momentum(&self, fields: &Section) -> [f64; 3] {
        let r = self.radius;
        let h = 2.0 * self.mass / self.radius;
        let lapse = (1.0 + h).powf(-0.5);
        let shift = h / (1.0 + h);
        [1, -1, 0].map(|m| {
            let [psi, slope, pi] = self.sample(fields, mode_index(1, m));
            let rate = shift * slope[8] - lapse * pi[8] + (psi[7] - shift * psi[8]) * h / r;
            r * r * (psi[7] - r * (slope[7] - rate)) / (48.0 * PI).sqrt()
        })
    }

    /// (Ψ, ∂_t Ψ, r^a ∇_a Ψ) of the Zerilli-Moncrief and of the Cunningham-Price-Moncrief function.
    pub fn of(&self, l: usize, [psi, slope, pi]: &Mode) -> [[f64; 3]; 2] {
        let r = self.radius;
        let mass = self.mass;
        let big_l = (l * (l + 1)) as f64;
        let h = 2.0 * mass / r;
        let f = 1.0 - 2.0 * mass / r;
        let mu = big_l - 2.0;
        let lapse = (1.0 + h).powf(-0.5);
        let shift = h / (1.0 + h);
        // ∂_t ψ_ab = -N Π_ab + β^k Φ_kab, linearized. The perturbed shift adds a term to the slots r+, and
        // the perturbed lapse to none of those needed.
        let mut rate: [f64; 10] = from_fn(|c| shift * slope[c] - lapse * pi[c]);
        for (t, radial) in [(2, 4), (7, 8)] {
            rate[radial] += (psi[t] - shift * psi[radial]) * h / r;
        }
        // What turns a slot of spin 1 into j_a/r or h_a/r, and one of spin 2 into G or h₂/r².
        let vector = (2.0 / big_l).sqrt();
        let tensor = 2.0 / (big_l * mu).sqrt();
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
        let h_t = outward(psi[0], psi[1]);
        let h_r = outward(psi[1], psi[3]);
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
