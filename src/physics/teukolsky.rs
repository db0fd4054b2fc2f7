//! Ingoing linear quadrupole waves on flat space (Teukolsky 1982, Phys. Rev. D 26, 745).
//!
//! The angular patterns are built from a constant trace-free matrix Q: with the radial unit vector n and
//! the transverse projector P, they are Y = n·Qn, the vector PQn and the transverse trace-free part of Q.

use super::indices::Sym3;
use crate::spectral::scalar::Real;
use crate::spectral::tensor::Parity;

/// A wave with the profile F(x) = `amplitude` exp(-(x - `radius`)² / `width`²), x = t + r.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pulse {
    pub amplitude: f64,
    pub radius: f64,
    pub width: f64,
    /// Positive orders go as cos mφ and negative ones as sin |m|φ.
    pub m: i32,
    pub parity: Parity,
}

impl Pulse {
    /// Q along the unit vectors `frame`. Y is sin²θ cos 2φ for m = 2, sin 2θ cos φ for m = 1, and
    /// 3 cos²θ - 1 for m = 0.
    pub fn quadrupole(&self, frame: &[[f64; 3]; 3]) -> Sym3<f64> {
        let q = Sym3(match self.m {
            2 => [1.0, 0.0, 0.0, -1.0, 0.0, 0.0],
            -2 => [0.0, 1.0, 0.0, 0.0, 0.0, 0.0],
            1 => [0.0, 0.0, 1.0, 0.0, 0.0, 0.0],
            -1 => [0.0, 0.0, 0.0, 0.0, 1.0, 0.0],
            _ => [-1.0, 0.0, 0.0, -1.0, 0.0, 2.0],
        });
        sym3!(i, j => dot!(k < 3, m < 3 => frame[i][k] * frame[j][m], q[(k, m)]))
    }

    /// (-1)^n dⁿF/dxⁿ for n = 0..5, by the Hermite recurrence. The sign makes the wave ingoing.
    fn profile<S: Real>(&self, x: S) -> [S; 5] {
        let offset = (x + -self.radius) * self.width.recip();
        let (rate, curvature) = (offset * (2.0 / self.width), 2.0 / (self.width * self.width));
        let mut f = [(-(offset * offset)).exp() * self.amplitude; 5];
        f[1] = rate * f[0];
        for n in 1..4 {
            f[n + 1] = rate * f[n] - f[n - 1] * (curvature * n as f64);
        }
        f
    }

    /// The transverse trace-free perturbation h_ij at a time and position, in the frame of `quadrupole`.
    pub fn strain<S: Real>(&self, quadrupole: &Sym3<f64>, time: S, x: [S; 3]) -> Sym3<S> {
        let r = dot!(k < 3 => x[k], x[k]).sqrt();
        let (f, s) = (self.profile(time + r), r.recip());
        let series = |factors: &[f64]| {
            factors.iter().zip(f).fold(r.constant(0.0), |sum, (&factor, f)| (sum + f * factor) * s)
        };
        let (q, n) = (Sym3(quadrupole.0.map(|c| r.constant(c))), x.map(|x| x * s));
        let qn = each!(i < 3 => dot!(k < 3 => q[(i, k)], n[k]));
        let y = dot!(k < 3 => n[k], qn[k]);
        let vector = each!(i < 3 => qn[i] - y * n[i]);
        let projector = sym3!(i, j => -(n[i] * n[j]) + f64::from(u8::from(i == j)));
        let tensor = sym3!(i, j => q[(i, j)] - n[i] * vector[j] - vector[i] * n[j]
            + y * (projector[(i, j)] * 0.5 - n[i] * n[j]));
        match self.parity {
            Parity::Even => {
                let radial = series(&[9.0, 9.0, 3.0]) * s * s;
                let mixed = -series(&[6.0, 6.0, 3.0, 1.0]) * s;
                let transverse = series(&[21.0, 21.0, 9.0, 2.0, 1.0]) * 0.5 - radial;
                sym3!(i, j => radial * y * (n[i] * n[j] - projector[(i, j)] * 0.5)
                    + mixed * (n[i] * vector[j] + vector[i] * n[j])
                    + transverse * tensor[(i, j)])
            }
            Parity::Odd => {
                let mixed = series(&[3.0, 3.0, 1.0]) * s * 4.0;
                let transverse = series(&[3.0, 3.0, 2.0, 1.0]) * -2.0;
                let turn = |v: [S; 3]| each!(i < 3 => n[(i + 1) % 3] * v[(i + 2) % 3] - n[(i + 2) % 3] * v[(i + 1) % 3]);
                let (vector, tensor) = (turn(vector), each!(j < 3 => turn(each!(k < 3 => tensor[(j, k)]))));
                sym3!(i, j => mixed * (n[i] * vector[j] + vector[i] * n[j]) + transverse * tensor[i][j])
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spectral::harmonics::frame;
    use crate::spectral::scalar::dual;

    #[test]
    fn every_pulse_is_a_transverse_trace_free_wave() {
        for (m, parity) in (-2..=2).flat_map(|m| Parity::BOTH.map(|parity| (m, parity))) {
            let pulse = Pulse { amplitude: 1.0, radius: 4.0, width: 2.0, m, parity };
            let (q, event) = (pulse.quadrupole(&frame(0.3, 1.0)), [0.4, 1.0, -2.0, 1.5]);
            let [dt, dx, dy, dz] = [0, 1, 2, 3].map(|axis| {
                let [t, x, y, z] = [0, 1, 2, 3].map(|a| {
                    let speed = f64::from(u8::from(a == axis));
                    dual(dual(event[a], speed), dual(speed, 0.0))
                });
                pulse.strain(&q, t, [x, y, z])
            });
            assert!(dt.0.iter().any(|h| h.value.value.abs() > 1e-2));
            assert!((dt[(0, 0)] + dt[(1, 1)] + dt[(2, 2)]).value.value.abs() < 1e-13);
            for i in 0..3 {
                assert!((dx[(0, i)] + dy[(1, i)] + dz[(2, i)]).slope.value.abs() < 1e-13);
            }
            for c in 0..6 {
                assert!((dx.0[c] + dy.0[c] + dz.0[c] - dt.0[c]).slope.slope.abs() < 1e-12);
            }
        }
    }
}
