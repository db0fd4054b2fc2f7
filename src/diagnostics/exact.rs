//! Exact spacetimes for the tests of the diagnostics.

use std::array::from_fn;

use num_complex::Complex64;

use crate::physics::kerr::Kerr;
use crate::scalar::sums::dot;
use crate::spectral::basis::radial::RadialGrid;
use crate::spectral::basis::tensor::TensorType;
use crate::spectral::vectors::field::ShellField;

pub type Event = [f64; 4];
pub type Metric = [[f64; 4]; 4];

/// η_ab + 2H l_a l_b.
pub fn kerr(hole: &Kerr, [_, x @ ..]: Event) -> Metric {
    let a = hole.spin.map(|chi| chi * hole.mass);
    let half = (dot(&x, &x) - dot(&a, &a)) / 2.0;
    let along = dot(&a, &x);
    let r = (half + half.hypot(along)).sqrt();
    let spatial = |i: usize| {
        let j = (i + 1) % 3;
        let k = (i + 2) % 3;
        (r * x[i] + x[j] * a[k] - x[k] * a[j] + along * a[i] / r) / (r * r + dot(&a, &a))
    };
    let null = [1.0, spatial(0), spatial(1), spatial(2)];
    let h = hole.mass * r.powi(3) / (r.powi(4) + along * along);
    from_fn(|a| {
        from_fn(|b| 2.0 * h * null[a] * null[b] + f64::from(a == b) * if a == 0 { -1.0 } else { 1.0 })
    })
}

/// The derivative along `direction`, by differences of sixth order.
fn derivative<const N: usize>(f: &dyn Fn(Event) -> [f64; N], at: Event, direction: Event) -> [f64; N] {
    const STEP: f64 = 5e-3;
    let values = [1.0, -1.0, 2.0, -2.0, 3.0, -3.0].map(|k| f(from_fn(|a| at[a] + k * STEP * direction[a])));
    from_fn(|c| {
        let difference = |k: usize| values[2 * k][c] - values[2 * k + 1][c];
        (45.0 * difference(0) - 9.0 * difference(1) + difference(2)) / (60.0 * STEP)
    })
}

/// A metric in new coordinates. `map` gives the old ones; it is analytic, and differentiated by a complex step.
pub fn pull_back(
    metric: &dyn Fn(Event) -> Metric,
    map: &dyn Fn([Complex64; 4]) -> [Complex64; 4],
    at: Event,
) -> Metric {
    let moved: [_; 4] = from_fn(|a| map(from_fn(|b| Complex64::new(at[b], f64::from(a == b) * 1e-30))));
    let old = metric(moved[0].map(|x| x.re));
    let jacobian = moved.map(|x| x.map(|x| x.im * 1e30));
    from_fn(|a| from_fn(|b| dot(&jacobian[a], &old.map(|row| dot(&row, &jacobian[b])))))
}

/// ψ_ab and Π_ab = -t^c ∂_c ψ_ab at t = 0, on a shell about the origin.
pub fn shell(metric: &dyn Fn(Event) -> Metric, grid: &RadialGrid, lmax: usize) -> [ShellField; 2] {
    let psi = |at: Event| -> [f64; 10] {
        let [t, x, y, z] = metric(at);
        [t[0], t[1], t[2], t[3], x[1], x[2], x[3], y[2], y[3], z[3]]
    };
    let pi = |at: Event| {
        let split = super::horizon::ThreePlusOne::new(&psi(at));
        let [x, y, z] = split.shift;
        derivative(&psi, at, [-1.0, x, y, z]).map(|c| c / split.lapse)
    };
    [&psi as &dyn Fn(Event) -> [f64; 10], &pi].map(|field| {
        ShellField::project(TensorType::metric(), grid.clone(), lmax, |[x, y, z]| {
            field([0.0, x, y, z]).to_vec()
        })
    })
}
