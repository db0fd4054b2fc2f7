//! The policy on scalar iterations, and whole solves on model problems with known solutions.

use faer::Mat;
use faer::linalg::solvers::{PartialPivLu, Solve};

use super::policy::{Decision, Method, Policy};
use super::*;
use crate::petsc::in_own_process;
use crate::timestep::SolveFailure;

const ACCURACY: Accuracy = Accuracy {
    tolerance: 1e-9,
    relative: 0.0,
    most_rounding: 1e-6,
    alpha: 1.0,
    guess_is_start: false,
    least_contraction: 0.0,
};

/// Iterates on x = 0 with a preconditioner that leaves θ of the error, and a residual with some `rounding`. Returns
/// the true error if it is accepted, and the corrections.
fn iterate(
    mut x: f64,
    theta: f64,
    rounding: f64,
    accuracy: Accuracy,
    experience: &mut Experience,
) -> (Option<f64>, u32) {
    experience.age();
    let mut policy = Policy::new(Method::Chord, accuracy, experience);
    for count in 1..100 {
        let correction = (1.0 - theta) * x + rounding * if count % 2 == 0 { 0.5 } else { -0.5 };
        x -= correction;
        let mut decision = policy.after_correction(correction.abs());
        if decision == Decision::MeasureRounding {
            decision = policy.after_rounding(2.0 * rounding);
        }
        if decision != Decision::Continue || policy.method() == Method::NewtonKrylov {
            return ((decision == Decision::Accept).then_some(x.abs()), count);
        }
    }
    unreachable!("it ends");
}

#[test]
fn an_accepted_error_is_within_the_tolerance_and_little_is_wasted() {
    for theta in [1e-4, 0.01, 0.39, 0.69, -0.3f64] {
        let error = iterate(1.0, theta, 0.0, ACCURACY, &mut Experience::default()).0.unwrap();
        assert!(error <= 1e-9 && error > 1e-10 * theta.abs(), "{theta}: {error}");
    }
}

#[test]
fn a_slow_part_that_hides_behind_a_quick_one_is_allowed_for() {
    let left = |least_contraction: f64| {
        let mut seen = Experience::default();
        let mut policy = Policy::new(Method::Chord, Accuracy { least_contraction, ..ACCURACY }, &mut seen);
        let thetas = [0.0, 0.03];
        let mut errors = [1.0, 1e-3];
        loop {
            let size = errors[0] * (1.0 - thetas[0]) + errors[1] * (1.0 - thetas[1]);
            errors = [0, 1].map(|i| errors[i] * thetas[i]);
            if policy.after_correction(size) == Decision::Accept {
                return errors[1];
            }
        }
    };
    assert!(left(0.03) < 1e-9 && left(0.0) > 1e-7);
}

#[test]
fn stalling_or_growing_is_not_converging_however_small_the_error() {
    for x in [1.0, 1e-7, 1e-10, f64::NAN] {
        for theta in [0.999, 0.8, -1.5, 3.0] {
            assert_eq!(
                iterate(x, theta, 1e-16, ACCURACY, &mut Experience::default()).0,
                None,
                "{x}, {theta}"
            );
        }
    }
}

#[test]
fn measured_rounding_passes_but_only_up_to_its_bound() {
    assert!(iterate(1.0, 0.01, 1e-7, ACCURACY, &mut Experience::default()).0.unwrap() < 2e-7);
    assert_eq!(iterate(1.0, 0.01, 1e-5, ACCURACY, &mut Experience::default()).0, None);
}

#[test]
fn a_known_contraction_spares_the_second_residual_only_at_its_own_step() {
    let mut seen = Experience::default();
    assert_eq!(iterate(1e-6, 1e-4, 0.0, ACCURACY, &mut seen).1, 2);
    assert_eq!(iterate(1e-6, 1e-4, 0.0, ACCURACY, &mut { seen }).1, 1);
    assert_eq!(iterate(1e-6, 1e-4, 0.0, Accuracy { guess_is_start: true, ..ACCURACY }, &mut { seen }).1, 2);
    assert!(iterate(1e-6, 1e-2, 0.0, Accuracy { alpha: 10.0, ..ACCURACY }, &mut seen).0.unwrap() <= 1e-9);
}

#[test]
fn rounding_is_suspected_early_and_sampled_again_while_newtons_method_stalls() {
    assert_eq!(iterate(1e-2, 0.01, 1e-7, ACCURACY, &mut Experience::default()).1, 4);
    let mut seen = Experience::default();
    let mut policy = Policy::new(Method::NewtonKrylov, ACCURACY, &mut seen);
    policy.at_iterate(1e-7, true);
    for (sample, decision) in [(1e-8, Decision::Continue), (2e-7, Decision::Accept)] {
        assert_eq!(policy.at_iterate(1e-7, false), Decision::MeasureRounding);
        assert_eq!(policy.after_rounding(sample), decision);
    }
}

#[test]
fn newtons_method_never_keeps_its_guess() {
    let mut seen = Experience::default();
    let mut policy = Policy::new(Method::NewtonKrylov, ACCURACY, &mut seen);
    assert_eq!(policy.at_iterate(1e-10, true), Decision::Continue);
    assert_eq!(policy.at_iterate(1e-12, false), Decision::Accept);
}

/// Bratu's equation u'' + λ exp(u) = s by second differences, with u = 0 at both ends.
struct Bratu {
    lambda: f64,
    source: Vec<f64>,
    second_difference: Mat<f64>,
    preconditioner: PartialPivLu<f64>,
    products: usize,
}

impl Bratu {
    const POINTS: usize = 40;

    fn solution() -> Vec<f64> {
        (1..=Self::POINTS)
            .map(|i| (i as f64 / (Self::POINTS + 1) as f64 * std::f64::consts::PI).sin() / 2.0)
            .collect()
    }

    /// Its source gives it that solution. The preconditioner inverts u'' - `shift` u.
    fn new(lambda: f64, shift: f64) -> Self {
        let scale = ((Self::POINTS + 1) as f64).powi(2);
        let matrix = |shift: f64| {
            Mat::from_fn(Self::POINTS, Self::POINTS, |i, j| {
                [-2.0 * scale - shift, scale, 0.0][i.abs_diff(j).min(2)]
            })
        };
        let mut bratu = Self {
            lambda,
            source: vec![0.0; Self::POINTS],
            second_difference: matrix(0.0),
            preconditioner: matrix(shift).partial_piv_lu(),
            products: 0,
        };
        let mut source = vec![0.0; Self::POINTS];
        bratu.evaluate(&Self::solution(), None, &mut source);
        Self { source, ..bratu }
    }
}

impl Nonlinear for Bratu {
    fn evaluate(&mut self, u: &[f64], tangent: Option<&[f64]>, out: &mut [f64]) -> u64 {
        let curvature = &self.second_difference * faer::ColRef::from_slice(tangent.unwrap_or(u));
        for (i, out) in out.iter_mut().enumerate() {
            let growth = self.lambda * u[i].exp();
            *out = curvature[i] + tangent.map_or(growth - self.source[i], |v| growth * v[i]);
        }
        self.products += usize::from(tangent.is_some());
        1
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) {
        out.copy_from_slice(r);
        self.preconditioner.solve_in_place(faer::MatMut::from_column_major_slice_mut(out, r.len(), 1));
    }
}

#[test]
fn each_method_solves_bratus_equation_and_none_solves_it_past_its_fold() {
    in_own_process("each_method_solves_bratus_equation", |world, petsc| {
        let solve = |bratu: &mut Bratu, always_krylov: bool| {
            let settings = NewtonSettings { prefix: "", always_krylov, max_iterations: 12, restart: 50 };
            let mut newton = Newton::new(petsc, world, Bratu::POINTS, settings).unwrap();
            let mut u = vec![0.0; Bratu::POINTS];
            let mut effort = Effort::default();
            newton.solve(bratu, &mut u, ACCURACY, &mut Experience::default(), &mut effort)?;
            let error = u.iter().zip(Bratu::solution()).fold(0.0, |sum, (u, exact)| (u - exact).hypot(sum));
            Ok((error, effort))
        };
        // The plain iteration has θ = 0.015, 0.45 and, with the shift, above 0.99.
        for (lambda, shift, most, needs_gmres) in
            [(0.1, 0.0, 6, false), (3.0, 0.0, 13, false), (3.0, 2e3, 30, true)]
        {
            let mut bratu = Bratu::new(lambda, shift);
            let (error, effort) = solve(&mut bratu, false).unwrap();
            let bound = if shift > 0.0 { 1e-6 } else { 1e-9 };
            assert!(error < bound && effort.newton <= most, "λ = {lambda}: {error:e} after {effort:?}");
            assert_eq!(bratu.products > 0, needs_gmres);
        }
        let mut bratu = Bratu::new(3.0, 0.0);
        let (error, effort) = solve(&mut bratu, true).unwrap();
        assert!(error < 2e-9 && effort.newton <= 5, "{error:e} after {effort:?}");
        // Without a source there is no solution past λ = 3.51.
        let mut unsolvable = Bratu { source: vec![0.0; Bratu::POINTS], ..Bratu::new(4.0, 0.0) };
        assert!(matches!(solve(&mut unsolvable, false), Err(SolveFailure::Diverged(_))));
    });
}
