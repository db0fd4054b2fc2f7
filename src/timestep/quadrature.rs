//! Gaussian nodes on [0, 1], and the polynomials through them.

use crate::setup::Nodes;

impl Nodes {
    /// The nodes, ascending. Those inside the interval are the zeros of a Jacobi polynomial, and so the
    /// eigenvalues of its recurrence (Golub and Welsch, Math. Comp. 23, 221, 1969).
    pub fn points(self, count: usize) -> Vec<f64> {
        let a = f64::from(self.has_end());
        let b = f64::from(self.has_start());
        let inside = self.order(count) - count;
        let recurrence = faer::Mat::from_fn(inside, inside, |i, j| {
            let n = i.max(j) as f64;
            let s = 2.0 * n + a + b;
            match i.abs_diff(j) {
                0 if a != b => (b - a) / (s * (s + 2.0)),
                1 => 2.0 / s * (n * (n + a) * (n + b) * (n + a + b) / (s * s - 1.0)).sqrt(),
                _ => 0.0,
            }
        });
        let zeros = match inside {
            0 => Vec::new(),
            _ => recurrence.self_adjoint_eigenvalues(faer::Side::Lower).expect("a finite symmetric matrix"),
        };
        let zeros = zeros.into_iter().map(|x| (1.0 + x) / 2.0);
        self.has_start()
            .then_some(0.0)
            .into_iter()
            .chain(zeros)
            .chain(self.has_end().then_some(1.0))
            .collect()
    }
}

/// The value at `x` of the polynomial that is 1 at `points[j]` and 0 at the other points.
pub fn lagrange(points: &[f64], j: usize, x: f64) -> f64 {
    let others = points.iter().enumerate().filter(|&(k, _)| k != j);
    others.map(|(_, c)| (x - c) / (points[j] - c)).product()
}

/// The weights that integrate the polynomial through `points` from `from` to `to`.
pub fn integration_weights(points: &[f64], from: f64, to: f64) -> Vec<f64> {
    // Fejér's first rule on as many points is exact for it.
    let n = points.len();
    let rule = (0..n).map(|k| {
        let angle = std::f64::consts::PI * (k as f64 + 0.5) / n as f64;
        let series: f64 = (1..=n / 2).map(|m| (2.0 * m as f64 * angle).cos() / (4 * m * m - 1) as f64).sum();
        (from + (to - from) * (1.0 + angle.cos()) / 2.0, (to - from) * (1.0 - 2.0 * series) / n as f64)
    });
    (0..n).map(|j| rule.clone().map(|(x, weight)| weight * lagrange(points, j, x)).sum()).collect()
}
