use super::*;
use crate::diagnostics::exact::{Event, Metric, kerr, pull_back, shell};
use crate::diagnostics::excision::Excision;

const SCHWARZSCHILD: Kerr = Kerr::new(1.0, [0.0; 3]);

fn domain(edges: &[f64], points: usize, lmax: usize) -> Domain {
    Domain {
        center: [0.0; 3],
        edges: edges.to_vec(),
        radial_points: vec![points; edges.len() - 1],
        lmax: vec![lmax; edges.len() - 1],
    }
}

fn fields(domain: &Domain, metric: &dyn Fn(Event) -> Metric) -> Vec<[ShellField; 2]> {
    (0..domain.shells()).map(|index| shell(metric, &domain.grid(index), domain.lmax[index])).collect()
}

/// The horizon, and the number of bands that the search took.
fn find(finder: &mut HorizonFinder, fields: &[[ShellField; 2]]) -> (Result<Horizon, Lost>, usize) {
    let domain = finder.domain.clone();
    let mut bands = 0;
    let degree = finder.degree(&fields[0]);
    let found = finder.search(degree, &mut |radii| {
        bands += 1;
        let patch =
            |index: usize| Patch::from_message(&Patch::cut(&fields[index], radii, degree).to_message());
        (domain.shell_at(radii[0])..=domain.shell_at(radii[1])).map(patch).collect()
    });
    (found.and_then(|found| finder.measure(&finder.surface(found, degree))), bands)
}

#[track_caller]
fn assert_close(found: &[f64], exact: &[f64], tolerance: f64) {
    assert!(found.iter().zip(exact).all(|(a, b)| (a - b).abs() < tolerance), "{found:?} is not {exact:?}");
}

/// R = 2(r₊² + a²)(r₊² - 3a² cos²θ)/(r₊² + a² cos²θ)³ at the poles and on the equator (Smarr 1973).
fn kerr_ricci(a: f64) -> [f64; 2] {
    let r2 = (1.0 + (1.0 - a * a).sqrt()).powi(2);
    [a * a, 0.0].map(|z2| 2.0 * (r2 + a * a) * (r2 - 3.0 * z2) / (r2 + z2).powi(3))
}

#[test]
fn a_displaced_hole_of_another_mass_is_found_across_shells() {
    let hole = Kerr { mass: 1.2, ..SCHWARZSCHILD };
    let center = [0.1, -0.05, 0.08];
    let domain = domain(&[1.7, 2.35, 2.45, 6.0], 19, 11);
    let fields = fields(&domain, &|x| kerr(&hole, from_fn(|a| x[a] - center[a.max(1) - 1])));
    let mut finder = HorizonFinder::new(&SCHWARZSCHILD, &domain);
    let horizon = find(&mut finder, &fields).0.unwrap();
    assert_close(&[horizon.irreducible_mass()], &[1.2], 1e-10);
    assert_close(&horizon.center, &center, 1e-9);
    assert_close(&horizon.spin, &[0.0; 3], 1e-9);
    assert_close(&horizon.ricci, &[0.5 / 1.44; 2], 1e-8);
    assert_eq!(find(&mut finder, &fields).1, 1);
}

#[test]
fn a_tilted_kerr_hole_has_its_mass_spin_and_curvature() {
    let hole = Kerr::new(1.0, [0.2, -0.3, 0.6]);
    let domain = domain(&[1.5, 2.2], 13, 21);
    let fields = fields(&domain, &|x| kerr(&hole, x));
    for guess in [hole, SCHWARZSCHILD] {
        let horizon = find(&mut HorizonFinder::new(&guess, &domain), &fields).0.unwrap();
        assert_close(&[horizon.christodoulou_mass()], &[1.0], 1e-8);
        assert_close(&horizon.dimensionless_spin(), &hole.spin, 1e-7);
        assert_close(&horizon.ricci, &kerr_ricci(0.7), 3e-6);
    }
}

/// All cross-sections of a Kerr horizon are isometric and carry the same angular momentum.
#[test]
fn mass_spin_and_curvature_do_not_depend_on_the_coordinates() {
    let hole = Kerr::new(1.0, [0.3, 0.0, 0.4]);
    let domain = domain(&[1.5, 2.6], 15, 15);
    let warped = |at| {
        let map = &|[t, x, y, z]: [num_complex::Complex64; 4]| {
            [t + 0.1 * x + 0.02 * y * z, x + 0.1 * t + 0.05 * y, 1.04 * y + 0.01 * x * x, z + 0.03 * t * y]
        };
        pull_back(&|x| kerr(&hole, x), map, at)
    };
    let horizon =
        find(&mut HorizonFinder::new(&SCHWARZSCHILD, &domain), &fields(&domain, &warped)).0.unwrap();
    assert_close(
        &[horizon.christodoulou_mass(), dot(&horizon.spin, &horizon.spin).sqrt()],
        &[1.0, 0.5],
        1e-7,
    );
    assert_close(&horizon.ricci, &kerr_ricci(0.5), 3e-6);
}

#[test]
fn a_horizon_outside_the_domain_is_lost_with_its_cause() {
    let domain = domain(&[1.9, 4.0], 13, 3);
    for (mass, cause) in [(0.94, Lost::Excised), (2.1, Lost::Outgrown), (f64::NAN, Lost::Degenerate)] {
        let fields = fields(&domain, &|x| kerr(&Kerr { mass, ..SCHWARZSCHILD }, x));
        assert_eq!(find(&mut HorizonFinder::new(&SCHWARZSCHILD, &domain), &fields).0, Err(cause));
    }
}

#[test]
fn light_leaves_the_excision_sphere_at_the_kerr_schild_speed() {
    for r in [1.8, 2.1] {
        let domain = domain(&[r, 4.0], 5, 2);
        let [psi, _] = &fields(&domain, &|x| kerr(&SCHWARZSCHILD, x))[0];
        let speed = Excision::new(2).inflow(&psi.on_sphere(r));
        assert_close(&[speed], &[(r - 2.0) / (r * (r + 2.0)).sqrt()], 1e-13);
    }
}

#[test]
fn a_faint_distortion_is_measured_alike_on_a_coarser_grid() {
    let domain = domain(&[1.9, 4.0], 13, 8);
    let fields = fields(&domain, &|at| {
        let mut metric = kerr(&SCHWARZSCHILD, at);
        (metric[1][1], metric[2][2]) = (metric[1][1] + 1e-6, metric[2][2] - 1e-6);
        metric
    });
    let mut finder = HorizonFinder::new(&SCHWARZSCHILD, &domain);
    assert_eq!(finder.degree(&fields[0]), 2);
    let coarse = find(&mut finder, &fields).0.unwrap();
    let found = finder.search(8, &mut |radii| vec![Patch::cut(&fields[0], radii, 8)]).unwrap();
    let fine = finder.measure(&finder.surface(found, 8)).unwrap();
    assert!(fine.ricci[1] - fine.ricci[0] > 1e-7, "{fine:?}");
    assert_close(&coarse.ricci, &fine.ricci, 1e-10);
    assert_close(&[coarse.area], &[fine.area], 1e-10);
}
