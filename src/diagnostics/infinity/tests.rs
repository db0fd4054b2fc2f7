use std::f64::consts::PI;

use super::*;

/// The n-th derivative of exp(-u²/w²).
fn gaussian(n: usize, u: f64, width: f64) -> f64 {
    let x = u / width;
    let hermite = (0..n).fold((0.0, 1.0), |(below, own), k| (own, 2.0 * x * own - 2.0 * k as f64 * below)).1;
    hermite * (-x * x).exp() / (-width).powi(n as i32)
}

#[test]
fn far_from_the_hole_a_flat_multipole_arrives_whole() {
    // The mass matters to a part in 10⁹ here, while the near-zone terms are as large as the wave.
    let radius = 2e9;
    let width = 5e8;
    let lmax = 6;
    let factorial = |n: usize| (1..=n).product::<usize>() as f64;
    let near = |l: usize, u: f64| -> f64 {
        let weight =
            |k: usize| factorial(l + k) / factorial(l - k) / factorial(k) / (2.0f64 * radius).powi(k as i32);
        (0..=l).map(|k| weight(k) * gaussian(l - k, u, width)).sum::<f64>() * width.powi(l as i32)
    };
    let clock = Clock { start: -4.0 * width, step: width / 10.0, rows: 100 };
    let retarded: Vec<f64> = (0..200).map(|row| (f64::from(row) - 70.3) * clock.step).collect();
    let all: Vec<_> = modes(lmax).collect();
    let phase = |mode: usize| c64::cis(mode as f64);
    let wave = FiniteWave {
        radius,
        times: retarded.iter().map(|u| u + delay(radius)).collect(),
        strain: Mat::from_fn(200, all.len(), |row, mode| phase(mode) * near(all[mode].0, retarded[row])),
    };
    let exact = Mat::from_fn(clock.rows, all.len(), |row, mode| {
        phase(mode) * gaussian(all[mode].0, clock.time(row), width) * width.powi(all[mode].0 as i32)
    });
    let error = (wave.carried(lmax, clock) - &exact).norm_l2() / exact.norm_l2();
    assert!(error < 3e-8, "{error}");
}

#[test]
fn a_circling_quadrupole_leaves_favatas_memory() {
    // Favata (2009): d h₂₀/du = √(5/6π) / 7 |d h₂₂/du|², and h₄₀ = h₂₀ / (60 √3).
    let step = 0.25;
    let width = 30.0;
    let omega = 0.5;
    let all: Vec<_> = modes(4).collect();
    let strain = Mat::from_fn(1201, all.len(), |row, mode| {
        let u = step * (row as f64 - 600.0);
        let (l, m) = all[mode];
        c64::cis(-omega * u * m as f64 / 2.0)
            * if (l, m.abs()) == (2, 2) { gaussian(0, u, width) } else { 0.0 }
    });
    let square = (PI / 2.0).sqrt() * width * (omega * omega + width.powi(-2));
    let left = second_order::correction(&strain, 4, step);
    let at = |mode| left[(1200, all.iter().position(|&own| own == mode).unwrap())] / square;
    assert!((at((2, 0)) / ((5.0 / 6.0 / PI).sqrt() / 7.0) - 1.0).norm() < 1e-7, "{}", at((2, 0)));
    assert!((at((4, 0)) / at((2, 0)) * 60.0 * 3f64.sqrt() - 1.0).norm() < 1e-7, "{}", at((4, 0)));
    assert!(at((2, 2)).norm() < 1e-12 && at((4, 4)).norm() < 1e-9);
}

#[test]
fn a_fit_takes_the_powers_that_are_there_and_knows_its_error() {
    let radii = [40.0, 46.0, 55.0, 67.0, 86.0, 120.0];
    let noise = |row: usize, i: usize| 1e-6 * c64::cis(((row * 7 + i * 13 + 1).pow(3) % 1009) as f64);
    for (terms, order) in [([0.0, 0.0, 0.0], 0), ([2.0, 0.0, 0.0], 1), ([2.0, 30.0, 400.0], 2)] {
        let series = Mat::from_fn(400, radii.len(), |row, i| {
            let tail: f64 = (1..).zip(terms).map(|(k, term)| term / f64::powi(radii[i], k)).sum();
            c64::cis(0.3 * row as f64) * (1.0 + tail) + noise(row, i)
        });
        let limit = fit::limit(series.as_ref(), &radii, 400);
        let misses =
            limit.values.iter().enumerate().map(|(row, h)| (h - c64::cis(0.3 * row as f64)).norm_sqr());
        let honesty = limit.error / misses.sum::<f64>().sqrt();
        assert!(
            limit.order == order && (0.33..3.0).contains(&honesty),
            "{terms:?}: {}, {honesty}",
            limit.order
        );
    }
}
