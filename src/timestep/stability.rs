//! What a scheme does to du/dt = λu, found by running it.

use std::ops::Range;

use num_complex::Complex64;

use super::control::Control;
use super::integrator::Integrator;
use super::ode::{SolveFailure, SplitOde};
use super::scheme::Scheme;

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
    fn implicit(&mut self, u: &[f64], rate: &mut [f64]) {
        self.map(u, rate, |lambda, u| lambda * u);
    }
    fn explicit(&mut self, u: &[f64], rate: &mut [f64]) {
        self.map(u, rate, |lambda, u| lambda * u);
    }
    fn solve(&mut self, alpha: f64, known: &[f64], u: &mut [f64]) -> Result<(), SolveFailure> {
        self.map(known, u, |lambda, known| known / (1.0 - alpha * lambda));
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
    let control = Control { end: 1.0, step: Some(1.0), first_step: 1.0, max_step: 1.0 };
    let mut integrator = Integrator::new(scheme, control, [1.0, 0.0].repeat(z.len()));
    integrator.step(&mut Modes { rates: z, implicit }).expect("these modes never refuse a step");
    integrator.state().chunks_exact(2).map(|u| Complex64::new(u[0], u[1])).collect()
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
