//! Orders, counts and stability.

use num_complex::Complex64;

use super::problems::{Division, ModelOde, spiral_at};
use super::*;
use crate::timestep::amplification;
use crate::timestep::quadrature::integration_weights;

fn cases() -> Vec<(Scheme, Division)> {
    let splits = [Division::Implicit, Division::Explicit, Division::ByTerm, Division::ByRegion];
    let implicit = implicit_schemes().into_iter().flat_map(|scheme| splits.map(|split| (scheme, split)));
    implicit.chain([(Scheme::Dp5, Division::Explicit)]).collect()
}

#[test]
fn every_scheme_reaches_its_order_whether_or_not_the_rates_depend_on_time() {
    for ((scheme, split), pulsation) in cases().into_iter().flat_map(|case| [(case, 0.0), (case, 0.2)]) {
        let error = |step: f64| {
            let mut integrator = Integrator::new(scheme, fixed(3.0, step), spiral_at(0.0));
            let mut ode = ModelOde::spiral(split);
            let mut worst = 0f64;
            ode.pulsation = pulsation;
            while integrator.time() < 3.0 {
                integrator.step(&mut ode).unwrap();
                let clock = integrator.time() + pulsation * integrator.time().sin();
                worst = worst.max(distance(integrator.state(), &spiral_at(clock)));
            }
            worst
        };
        let step = if scheme.order() > 4 { 0.06 } else { 0.02 };
        let order = (error(step) / error(step / 2.0)).log2();
        println!("{scheme} {split:?}: order {order:.2}");
        assert!(order > scheme.order() as f64 - 0.2, "{scheme} {split:?}: {order}");
        assert!(order < scheme.order() as f64 + 0.7, "{scheme} {split:?}: {order}");
    }
}

#[test]
fn dense_output_reaches_its_order() {
    for (scheme, split) in cases() {
        let error = |step: f64| {
            let mut integrator = Integrator::new(scheme, fixed(1.0, step), spiral_at(1.0));
            integrator.step(&mut ModelOde::spiral(split)).unwrap();
            assert_eq!(interpolate(&integrator, step), integrator.state());
            assert!(distance(&interpolate(&integrator, 0.0), &spiral_at(1.0)) < 1e-14);
            let miss = |t: f64| distance(&interpolate(&integrator, t), &spiral_at(1.0 + t));
            miss(0.25 * step) + miss(0.7 * step)
        };
        let expected = match scheme {
            Scheme::Sisdc { nodes, count, corrections } => {
                let points = count + usize::from(!nodes.has_start()) + usize::from(!nodes.has_end());
                points.min(count + 1).min(corrections + 2)
            }
            _ => scheme.order(),
        };
        let order = (error(0.04) / error(0.02)).log2();
        assert!(order > expected as f64 - 0.2, "{scheme} {split:?}: {order}");
    }
}

#[test]
fn dense_output_stays_bounded_for_stiff_modes() {
    let paper = [Scheme::sisdc(Nodes::Lobatto, 3), Scheme::sisdc(Nodes::RadauRight, 2)];
    for scheme in [Scheme::ImexEuler, Scheme::Ark3, Scheme::Ark4, Scheme::Ark437].into_iter().chain(paper) {
        for (growth, frequency) in [(-1e8, 0.0), (0.0, 1e8), (-1e3, 1e3)] {
            let mut integrator = Integrator::new(scheme, fixed(1.0, 1.0), vec![1.0, 0.0]);
            integrator.step(&mut ModelOde::mode(Division::Implicit, growth, frequency)).unwrap();
            for k in 0..=20 {
                assert!(
                    distance(&interpolate(&integrator, f64::from(k) / 20.0), &[0.0; 2]) < 6.0,
                    "{scheme}"
                );
            }
        }
    }
}

#[test]
fn steps_cost_what_their_schemes_declare() {
    assert_eq!(Scheme::sisdc(Nodes::Lobatto, 3).solves(), 8);
    assert_eq!(Scheme::sisdc(Nodes::RadauRight, 2).solves(), 6);
    for (scheme, split) in cases() {
        let mut integrator = Integrator::new(scheme, fixed(1.0, 0.1), spiral_at(0.0));
        integrator.step(&mut ModelOde::spiral(split)).unwrap();
        let mut ode = ModelOde::spiral(split);
        integrator.step(&mut ode).unwrap();
        assert_eq!(ode.alphas.len(), if split == Division::Explicit { 0 } else { scheme.solves() });
        let explicit = if split == Division::Implicit { 0 } else { scheme.explicit_evaluations() };
        assert_eq!(ode.evaluations[1], explicit, "{scheme}");
        let fresh = match scheme {
            Scheme::Ark3 | Scheme::Ark4 | Scheme::Ark437 => split != Division::Implicit,
            Scheme::Sisdc { nodes, .. } => nodes == Nodes::RadauLeft,
            _ => false,
        };
        assert_eq!(ode.evaluations[0], usize::from(fresh && split != Division::Explicit), "{scheme}");
    }
}

#[test]
fn mirrored_substeps_share_one_factorization() {
    for (count, distinct) in [(3, 1), (5, 2), (6, 3)] {
        let mut ode = ModelOde::spiral(Division::ByTerm);
        let scheme = Scheme::sisdc(Nodes::Lobatto, count);
        advance(&mut Integrator::new(scheme, fixed(0.7, 0.1), spiral_at(0.0)), &mut ode, 0.7);
        ode.alphas.sort_by(f64::total_cmp);
        ode.alphas.dedup();
        assert_eq!(ode.alphas.len(), distinct);
    }
}

#[test]
fn first_guesses_of_additive_schemes_are_second_order() {
    for scheme in [Scheme::Ark3, Scheme::Ark4, Scheme::Ark437] {
        let miss = |step: f64| {
            let mut ode = ModelOde::spiral(Division::ByTerm);
            advance(&mut Integrator::new(scheme, fixed(2.0, step), spiral_at(0.0)), &mut ode, 2.0);
            ode.worst_guess
        };
        assert!(miss(0.1) / miss(0.05) > 3.7 && miss(0.1) < 1e-3, "{scheme}");
    }
}

#[test]
fn the_papers_schemes_amplify_only_slow_waves() {
    for (scheme, limit) in
        [(Scheme::sisdc(Nodes::Lobatto, 3), 1.28), (Scheme::sisdc(Nodes::RadauRight, 2), 0.51)]
    {
        let z: Vec<_> = (-3000..16000).map(|k| Complex64::new(0.0, (f64::from(k) / 1000.0).exp())).collect();
        for (z, factor) in z.iter().zip(amplification(scheme, &z, true)) {
            assert!((z.im - limit).abs() < 0.01 || (factor.norm() > 1.0) == (z.im < limit), "{scheme} {z}");
        }
    }
}

#[test]
fn additive_schemes_are_l_stable() {
    for scheme in [Scheme::ImexEuler, Scheme::Ark3, Scheme::Ark4, Scheme::Ark437] {
        let z: Vec<_> = (-300..1500).map(|k| Complex64::new(0.0, (f64::from(k) / 100.0).exp())).collect();
        let factors = amplification(scheme, &z, true);
        assert!(factors.iter().all(|factor| factor.norm() <= 1.0 + 1e-14), "{scheme}");
        assert!(factors[z.len() - 1].norm() < 1e-4, "{scheme}");
    }
}

#[test]
fn stability_radii_match_the_stability_polynomials() {
    // Forward Euler's region is the disc |1 + z| ≤ 1, and DP5's polynomial is exp(z) to z⁵, plus z⁶/600.
    assert!((Scheme::ImexEuler.stability_radius() - 2.0 * 10f64.to_radians().sin()).abs() < 0.01);
    let dp5 = |z: Complex64| {
        [1.0, 1.0, 2.0, 6.0, 24.0, 120.0, 600.0].iter().rev().fold(0.0 * z, |s, c| s * z + 1.0 / c)
    };
    let edge = |radius: f64| dp5(Complex64::from_polar(radius, 100f64.to_radians())).norm();
    let radius = Scheme::Dp5.stability_radius();
    assert!(edge(radius) <= 1.0 && edge(radius + 0.01) > 1.0);
}

#[test]
fn nodes_integrate_polynomials_up_to_their_order() {
    for (nodes, count) in FAMILIES.into_iter().flat_map(|nodes| (1..=12).map(move |count| (nodes, count))) {
        if (nodes, count) == (Nodes::Lobatto, 1) {
            continue;
        }
        let points = nodes.points(count);
        let weights = integration_weights(&points, 0.0, 1.0);
        assert!(points.len() == count && points.is_sorted());
        for power in 0..nodes.order(count) as i32 {
            let sum: f64 = points.iter().zip(&weights).map(|(x, weight)| weight * x.powi(power)).sum();
            assert!((sum * f64::from(power + 1) - 1.0).abs() < 1e-12, "{nodes:?} {count} {power}");
        }
    }
}
