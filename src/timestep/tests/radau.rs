//! Radau IIA: its orders, its stability function, and the error between its steps.

use num_complex::Complex64;

use super::problems::{Division, ModelOde, spiral_at};
use super::*;
use crate::timestep::amplification;

const STAGES: [usize; 3] = [3, 5, 7];

/// A rotation of unit frequency on the clock t + `pulsation` sin t.
fn rotation(pulsation: f64) -> (ModelOde, impl Fn(f64) -> Vec<f64>) {
    let mut ode = ModelOde::mode(Division::Implicit, 0.0, 1.0);
    ode.pulsation = pulsation;
    (ode, move |t: f64| vec![(t + pulsation * t.sin()).cos(), (t + pulsation * t.sin()).sin()])
}

#[test]
fn each_order_shows_whether_or_not_the_rate_depends_on_time() {
    for ((stages, steps), pulsation) in
        STAGES.into_iter().zip([240.0, 120.0, 60.0]).flat_map(|case| [(case, 0.0), (case, 0.02)])
    {
        let error = |steps: f64| {
            let (mut ode, exact) = rotation(pulsation);
            let end = 150.0;
            let mut integrator =
                Integrator::new(Scheme::Radau { stages }, fixed(end, end / steps), exact(0.0));
            advance(&mut integrator, &mut ode, end);
            distance(integrator.state(), &exact(end))
        };
        let order = (error(steps) / error(1.5 * steps)).ln() / 1.5f64.ln();
        println!("{stages} stages, pulsation {pulsation}: order {order:.2}");
        assert!((order - (2 * stages - 1) as f64).abs() < 0.5, "{stages} stages, {pulsation}: {order}");
    }
}

#[test]
fn a_nonlinear_problem_has_the_same_order() {
    let error = |step: f64| {
        let mut integrator = Integrator::new(Scheme::Radau { stages: 3 }, fixed(3.0, step), spiral_at(0.0));
        advance(&mut integrator, &mut ModelOde::spiral(Division::Implicit), 3.0);
        distance(integrator.state(), &spiral_at(3.0))
    };
    assert!(((error(0.2) / error(0.1)).log2() - 5.0).abs() < 0.2);
}

#[test]
fn the_stability_function_is_the_pade_approximant() {
    let factorial = |n: usize| (1..=n).product::<usize>() as f64;
    let z = [(0.3, 2.0), (-40.0, 7.0), (0.0, 9.0), (0.0, 1e6)].map(|(re, im)| Complex64::new(re, im));
    for stages in STAGES {
        let series = |degree: usize, z: Complex64| {
            let weight = |k: usize| {
                factorial(2 * stages - 1 - k) * factorial(degree) / factorial(k) / factorial(degree - k)
            };
            (0..=degree).map(|k| weight(k) * z.powu(k as u32)).sum::<Complex64>()
        };
        for (&z, found) in z.iter().zip(amplification(Scheme::Radau { stages }, &z, true)) {
            assert!(
                (found - series(stages - 1, z) / series(stages, -z)).norm() < 1e-11,
                "{stages} stages, {z}"
            );
        }
    }
}

#[test]
fn the_error_between_adaptive_steps_stays_below_the_tolerance() {
    for (stages, tolerance) in STAGES.into_iter().flat_map(|stages| [(stages, 1e-3), (stages, 1e-6)]) {
        let (mut ode, exact) = rotation(0.3);
        ode.tolerance = tolerance;
        let mut integrator = Integrator::new(Scheme::Radau { stages }, adaptive(30.0, 30.0), exact(0.0));
        let mut worst = 0.0f64;
        while !integrator.finished() {
            let dt = integrator.step(&mut ode).unwrap();
            let times = (0..10).map(|k| integrator.time() - dt * f64::from(k) / 10.0);
            worst = times.map(|t| distance(&interpolate(&integrator, t), &exact(t))).fold(worst, f64::max);
        }
        assert!((0.002..1.0).contains(&(worst / tolerance)), "{stages} stages, {tolerance}: {worst}");
    }
}
