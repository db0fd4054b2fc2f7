//! What a scheme does to du/dt = λu, found by running it.

use std::ops::Range;

use num_complex::Complex64;

use super::collocation::Stages;
use super::control::Control;
use super::integrator::Integrator;
use super::ode::{SolveFailure, SplitOde};
use crate::setup::Scheme;

/// Uncoupled complex modes, all implicit or all explicit.
struct Modes<'a> {
    rates: &'a [Complex64],
    implicit: bool,
}

impl Modes<'_> {
    fn map(&self, input: &[f64], output: &mut [f64], f: impl Fn(Complex64, Complex64) -> Complex64) {
        for ((&rate, u), out) in self.rates.iter().zip(input.chunks_exact(2)).zip(output.chunks_exact_mut(2))
        {
            let value = f(rate, Complex64::new(u[0], u[1]));
            out.copy_from_slice(&[value.re, value.im]);
        }
    }
}

impl SplitOde for Modes<'_> {
    fn size(&self) -> usize {
        2 * self.rates.len()
    }
    fn implicit_entries(&self) -> Option<Range<usize>> {
        self.implicit.then(|| 0..self.size())
    }
    fn explicit_entries(&self) -> Option<Range<usize>> {
        (!self.implicit).then(|| 0..self.size())
    }
    fn implicit(&mut self, _time: f64, u: &[f64], rate: &mut [f64]) {
        self.map(u, rate, |lambda, u| lambda * u);
    }
    fn explicit(&mut self, _time: f64, u: &[f64], rate: &mut [f64]) {
        self.map(u, rate, |lambda, u| lambda * u);
    }
    /// Solves (W - λΔt) U = W 1 known in the eigenvectors of W.
    fn solve(
        &mut self,
        Stages { rule, dt, .. }: Stages,
        known: &[f64],
        u: &mut [f64],
    ) -> Result<(), SolveFailure> {
        let sum = |row: usize| rule.decouple.row(row).sum();
        for (stage, out) in u.chunks_exact_mut(known.len()).enumerate() {
            let term = |(k, &shift): (usize, &Complex64), z: Complex64| {
                if k == 0 {
                    return rule.couple[(stage, 0)] * sum(0) * shift / (shift - z);
                }
                let vector = Complex64::new(rule.couple[(stage, 2 * k - 1)], -rule.couple[(stage, 2 * k)]);
                let weight = vector * Complex64::new(sum(2 * k - 1), sum(2 * k)) * shift / 2.0;
                weight / (shift - z) + weight.conj() / (shift.conj() - z)
            };
            let factor =
                |z| rule.eigenvalues.iter().enumerate().map(|shift| term(shift, z)).sum::<Complex64>();
            self.map(known, out, |lambda, known| known * factor(lambda * dt));
        }
        Ok(())
    }
    fn error_ratio(&mut self, _error: &mut [f64]) -> f64 {
        unreachable!("amplification factors come from fixed steps")
    }
    /// A mode that sits on a pole is no reason to give up on the others.
    fn everywhere(&mut self, _holds: bool) -> bool {
        true
    }
}

/// The factor by which one step multiplies u, for each λΔt in `z`. The equation is treated as wholly
/// `implicit`, which an explicit scheme cannot do, or as wholly explicit.
pub fn amplification(scheme: Scheme, z: &[Complex64], implicit: bool) -> Vec<Complex64> {
    let control = Control::fixed(1.0, 1.0);
    let mut integrator = Integrator::new(scheme, control, [1.0, 0.0].repeat(z.len()));
    integrator.step(&mut Modes { rates: z, implicit }).expect("these modes never refuse a step");
    integrator.state().chunks_exact(2).map(|u| Complex64::new(u[0], u[1])).collect()
}

/// The error of some fixed `steps` on u = exp(λt), with z = λΔt: what adds up from step to step, and the greatest of
/// the dense output within one.
pub fn wave_error(scheme: Scheme, z: Complex64, steps: f64) -> f64 {
    const SAMPLES: u32 = 16;
    let mut integrator = Integrator::new(scheme, Control::fixed(1.0, 1.0), vec![1.0, 0.0]);
    let mut mode = Modes { rates: &[z], implicit: !scheme.is_explicit() };
    integrator.step(&mut mode).expect("this mode never refuses a step");
    let miss = |time: f64| {
        let terms = integrator.dense(time).into_iter();
        (terms.map(|(weight, u)| weight * Complex64::new(u[0], u[1])).sum::<Complex64>() - (z * time).exp())
            .norm()
    };
    let within = (1..SAMPLES).map(|i| miss(f64::from(i) / f64::from(SAMPLES)));
    steps * miss(1.0) + within.fold(0.0, f64::max)
}

impl Scheme {
    /// The |λΔt| up to which the explicit part is stable, for every λ at least 10° left of the imaginary
    /// axis. The fastest modes of upwinded shells lie there.
    pub fn stability_radius(self) -> f64 {
        const SPACING: f64 = 0.01;
        let rays: Vec<f64> = (100..=180).step_by(5).map(|degrees| f64::from(degrees).to_radians()).collect();
        let ring =
            |k: i32| rays.iter().map(move |&angle| Complex64::from_polar(SPACING * f64::from(k), angle));
        let z: Vec<Complex64> = (1..=600).flat_map(ring).collect();
        let stable = amplification(self, &z, false).iter().take_while(|factor| factor.norm() <= 1.0).count();
        SPACING * (stable / rays.len()) as f64
    }
}
