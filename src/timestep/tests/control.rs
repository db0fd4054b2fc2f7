//! Step sizes, failures and restarts.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::problems::{Division, ModelOde, spiral_at};
use super::*;
use crate::timestep::Memory;
use crate::timestep::integrator::StepError;

fn resumed(integrator: &Integrator, scheme: Scheme, control: Control) -> Integrator {
    restored(integrator.memory(), scheme, control)
}

fn restored(Memory { stepper, vectors }: Memory<&[f64]>, scheme: Scheme, control: Control) -> Integrator {
    let stepper = serde_json::from_str(&serde_json::to_string(&stepper).unwrap()).unwrap();
    Integrator::restore(
        scheme,
        control,
        Memory { stepper, vectors: vectors.iter().map(|v| v.to_vec()).collect() },
    )
}

#[test]
fn fixed_steps_land_on_the_end_without_a_sliver() {
    for (end, step, count) in [(1000.0, 0.1, 10_000), (0.3, 0.1, 3), (1.0, 0.3, 4), (0.5, 2.0, 1)] {
        let mut integrator = Integrator::new(Scheme::Dp5, fixed(end, step), vec![1.0, 0.0]);
        let sizes = advance(&mut integrator, &mut ModelOde::mode(Division::Explicit, 0.0, 0.01), end);
        assert_eq!((sizes.len(), integrator.time()), (count, end));
        assert!(sizes[..count - 1].iter().all(|&size| size == step));
        assert!(distance(integrator.state(), &[(0.01 * end).cos(), (0.01 * end).sin()]) < 1e-12);
    }
}

#[test]
fn adaptive_errors_follow_the_tolerance() {
    for scheme in implicit_schemes().into_iter().filter(|scheme| scheme.adapts()).chain([Scheme::Dp5]) {
        for tolerance in [1e-4, 1e-7] {
            let mut ode =
                ModelOde::spiral(if scheme.is_explicit() { Division::Explicit } else { Division::ByTerm });
            ode.tolerance = tolerance;
            let mut integrator = Integrator::new(scheme, adaptive(6.0, 10.0), spiral_at(0.0));
            let steps = advance(&mut integrator, &mut ode, 6.0).len() as f64;
            assert_eq!(integrator.time(), 6.0);
            assert!(distance(integrator.state(), &spiral_at(6.0)) < 3.0 * steps * tolerance, "{scheme}");
            assert!(steps < 12.0 * tolerance.powf(-1.0 / scheme.order() as f64), "{scheme}: {steps}");
            assert!(integrator.rejected() <= 4, "{scheme}");
        }
    }
}

#[test]
fn dp5_sits_at_its_stability_limit_with_few_rejections() {
    for degrees in [110.0f64, 135.0, 160.0, 180.0] {
        let direction = num_complex::Complex64::from_polar(1.0, degrees.to_radians());
        let mut integrator = Integrator::new(Scheme::Dp5, adaptive(3000.0, 1e3), vec![1.0, 0.0]);
        let sizes = advance(
            &mut integrator,
            &mut ModelOde::mode(Division::Explicit, direction.re, direction.im),
            3000.0,
        );
        let late = sizes[sizes.len() - 2];
        let gain = crate::timestep::amplification(Scheme::Dp5, &[late * direction], false)[0].norm();
        assert!(
            (gain - 1.0).abs() < 0.01 && integrator.rejected() <= 5,
            "{degrees}°: {gain} {}",
            integrator.rejected()
        );
    }
}

#[test]
fn a_ringdown_takes_few_step_sizes_and_ends_at_the_largest() {
    let mut ode = ModelOde::mode(Division::Implicit, -0.09, 0.37);
    let mut integrator = Integrator::new(Scheme::Ark4, adaptive(2000.0, 100.0), vec![1.0, 0.0]);
    let mut sizes = advance(&mut integrator, &mut ode, 2000.0);
    assert!(sizes.len() < 125 && integrator.rejected() == 0, "{sizes:?}");
    sizes.pop();
    sizes.dedup();
    assert!(sizes.is_sorted() && sizes.len() < 30 && sizes.pop() == Some(100.0), "{sizes:?}");
    assert!(sizes.iter().map(|size| 4.0 * size.log2()).all(|rung| (rung - rung.round()).abs() < 1e-12));
}

#[test]
fn failed_solves_are_retried_in_smaller_steps() {
    let mut ode = ModelOde::spiral(Division::ByTerm);
    ode.largest_alpha = 0.02;
    let mut integrator = Integrator::new(Scheme::Ark4, fixed(2.0, 0.2), spiral_at(0.0));
    assert_eq!(advance(&mut integrator, &mut ode, 2.0), [0.05; 40]);
    assert!(distance(integrator.state(), &spiral_at(2.0)) < 1e-7);

    let mut integrator = Integrator::new(Scheme::Ark4, adaptive(6.0, 1.0), spiral_at(0.0));
    let steps = advance(&mut integrator, &mut ode, 6.0).len() as u64;
    assert!(distance(integrator.state(), &spiral_at(6.0)) < 1e-5);
    assert!(steps < 130 && (1..steps / 8).contains(&integrator.rejected()));
}

#[test]
fn giving_up_names_the_cause_and_keeps_the_state() {
    for control in [fixed(1.0, 0.1), adaptive(1.0, 1.0)] {
        let mut ode = ModelOde::spiral(Division::Implicit);
        ode.largest_alpha = 0.0;
        let mut integrator = Integrator::new(Scheme::Ark4, control, spiral_at(0.0));
        assert!(integrator.step(&mut ode).unwrap_err().to_string().contains("Newton's method diverged"));
        assert!(integrator.state() == spiral_at(0.0) && ode.alphas.len() < 25);

        let mut integrator = Integrator::new(Scheme::Dp5, control, spiral_at(0.0));
        let outcome = integrator.step(&mut ModelOde::mode(Division::Explicit, f64::NAN, 0.0));
        assert!(matches!(outcome, Err(StepError::NonFinite { .. })) && integrator.state() == spiral_at(0.0));
    }
    // dx/dt = x² is singular at t = 1.
    let mut ode = ModelOde::new(Division::Explicit, |x, _| [[x * x, 0.0], [0.0; 2]]);
    let mut integrator = Integrator::new(Scheme::Dp5, adaptive(2.0, 1.0), vec![1.0, 0.0]);
    let error = std::iter::repeat_with(|| integrator.step(&mut ode)).take(10_000).find_map(Result::err);
    assert!(matches!(error, Some(StepError::Tolerance { time, .. }) if (time - 1.0).abs() < 1e-4));
}

#[test]
fn a_resumed_run_honours_a_new_end_and_step() {
    let scheme = Scheme::Ark4;
    let mut ode = ModelOde::spiral(Division::Implicit);
    let mut whole = Integrator::new(scheme, fixed(2.0, 0.1), spiral_at(0.0));
    advance(&mut whole, &mut ode, 2.0);
    for (stop, identical) in [(0.7, true), (0.73, false), (0.7 + 1e-12, false)] {
        let mut first = Integrator::new(scheme, fixed(stop, 0.1), spiral_at(0.0));
        advance(&mut first, &mut ode, stop);
        let mut second = resumed(&first, scheme, fixed(2.0, 0.1));
        assert_eq!(advance(&mut second, &mut ode, 2.0).len(), 13);
        assert!(distance(second.state(), whole.state()) <= if identical { 0.0 } else { 1e-7 });
    }
    assert_eq!(advance(&mut resumed(&whole, scheme, fixed(3.0, 0.25)), &mut ode, 3.0), [0.25; 4]);
    let mut free = resumed(&whole, scheme, adaptive(3.0, 0.1));
    advance(&mut free, &mut ode, 3.0);
    assert!(distance(free.state(), &spiral_at(3.0)) < 1e-6);
    assert_eq!(resumed(&free, scheme, adaptive(4.0, 0.03)).step(&mut ode).unwrap(), 0.03);
}

#[test]
fn a_step_too_short_to_solve_is_interpolated() {
    for scheme in [Scheme::Ark4, Scheme::sisdc(Nodes::Lobatto, 3), Scheme::Radau { stages: 3 }] {
        let mut ode = ModelOde::spiral(Division::Implicit);
        let end = 0.02 + 1e-13;
        let mut integrator =
            Integrator::new(scheme, Control { shortest_solve: 1e-5, ..fixed(end, 0.01) }, spiral_at(0.0));
        assert_eq!(advance(&mut integrator, &mut ode, end).len(), 3);
        assert!(ode.alphas.iter().all(|&alpha| alpha > 1e-6));
        for time in [end, end - 5e-14] {
            assert!(distance(&interpolate(&integrator, time), &spiral_at(time)) < 1e-11, "{scheme}");
        }
    }
}

#[test]
fn threads_and_position_in_the_state_change_no_bit() {
    for scheme in [Scheme::Ark4, Scheme::sisdc(Nodes::Legendre, 1)] {
        let run = |copies: usize, threads: usize| {
            let mut ode = ModelOde::spiral(Division::ByRegion);
            ode.copies = copies;
            let u = [vec![0.5; copies], vec![0.1; copies]].concat();
            let mut integrator = Integrator::new(scheme, fixed(1.0, 0.1), u);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| integrator.step(&mut ode)).unwrap();
            let mut values = integrator.state().to_vec();
            values.dedup();
            values
        };
        assert_eq!(run(25_013, 3), run(1, 1));
        assert_eq!(run(1001, 1), run(1, 1));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn restoring_after_every_step_changes_no_bit(
        scheme in prop::sample::select([implicit_schemes(), vec![Scheme::Dp5; 4], vec![Scheme::Radau { stages: 3 }; 4]].concat()),
        split in prop::sample::select(vec![Division::Implicit, Division::ByTerm, Division::ByRegion]),
        adapt: bool,
        step in 0.05..0.6,
        largest_alpha in 0.02..0.5,
    ) {
        let control = if adapt && scheme.adapts() { adaptive(2.0, step) } else { fixed(2.0, step) };
        let mut ode = ModelOde::spiral(match scheme {
            Scheme::Dp5 => Division::Explicit,
            Scheme::Radau { .. } => Division::Implicit,
            _ => split,
        });
        ode.largest_alpha = largest_alpha;
        ode.tolerance = 1e-4;
        let mut whole = Integrator::new(scheme, control, spiral_at(0.0));
        let mut broken = resumed(&whole, scheme, control);
        while whole.time() < 2.0 {
            // A step that is taken back comes out the same again.
            broken.step(&mut ode).unwrap();
            broken = restored(broken.earlier_memory().unwrap(), scheme, control);
            prop_assert_eq!(whole.step(&mut ode).unwrap(), broken.step(&mut ode).unwrap());
            broken = resumed(&broken, scheme, control);
            prop_assert_eq!(interpolate(&broken, whole.time()), whole.state());
        }
        prop_assert_eq!((broken.time(), broken.steps(), broken.rejected()), (2.0, whole.steps(), whole.rejected()));
    }
}
