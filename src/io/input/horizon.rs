//! Where the grid's spheres lie relative to the horizons of the unperturbed hole.

use super::defaults;
use crate::physics::kerr_schild::KerrSchild;

/// The horizons are the spheroids of Kerr-Schild radius r± = M ± √(M² - a²), where
/// ρ² / (r² + a²) + z² / r² = 1 in cylindrical coordinates about the spin.
pub struct Horizons {
    pub outer: f64,
    pub inner: f64,
    a: f64,
    /// The (ρ, z) of the grid's centre.
    center: [f64; 2],
}

pub fn length(vector: [f64; 3]) -> f64 {
    vector[0].hypot(vector[1]).hypot(vector[2])
}

impl Horizons {
    /// Needs a spin below 1.
    pub fn new(hole: &KerrSchild, center: [f64; 3]) -> Self {
        let spin = length(hole.spin);
        let z = if spin > 0.0 { (0..3).map(|i| center[i] * (hole.spin[i] / spin)).sum() } else { 0.0 };
        let rho = (length(center).powi(2) - z * z).max(0.0).sqrt();
        let root = (1.0 - spin * spin).sqrt();
        Self {
            outer: hole.mass * (1.0 + root),
            inner: hole.mass * (1.0 - root),
            a: hole.mass * spin,
            center: [rho, z],
        }
    }

    /// The coordinate radius of the outer horizon's equator; its poles are at `outer`.
    pub fn equator(&self) -> f64 {
        self.outer.hypot(self.a)
    }

    /// The distance from the hole to the grid's centre.
    pub fn offset(&self) -> f64 {
        self.center[0].hypot(self.center[1])
    }

    /// The least and greatest Kerr-Schild radius on a sphere of the grid.
    ///
    /// That radius grows with ρ, so both lie on the circle in the plane of the spin and the grid's centre.
    pub fn span(&self, radius: f64) -> (f64, f64) {
        const SAMPLES: usize = 720;
        let kerr_schild_radius = |i: usize| {
            let (sin, cos) = (std::f64::consts::TAU * i as f64 / SAMPLES as f64).sin_cos();
            let (rho, z) = (self.center[0] + radius * sin, self.center[1] + radius * cos);
            let half = (rho * rho + z * z - self.a * self.a) / 2.0;
            (half + half.hypot(self.a * z)).sqrt()
        };
        (0..SAMPLES)
            .map(kerr_schild_radius)
            .fold((f64::INFINITY, 0.0), |(least, most), r| (r.min(least), r.max(most)))
    }

    /// Whether a sphere of the grid encloses the inner horizon, and with it the singularity.
    pub fn encloses_inner(&self, radius: f64) -> bool {
        radius > self.offset() && self.span(radius).0 > self.inner
    }

    /// A round radius for the excision sphere, if one fits between the horizons.
    pub fn excision_radius(&self) -> Option<f64> {
        let (least, most) = (self.inner.hypot(self.a) + self.offset(), self.outer - self.offset());
        let radius = most - defaults::EXCISION_DEPTH * (most - least);
        let close =
            |rounded: &f64| (rounded - radius).abs() < defaults::EXCISION_DEPTH * (most - least) / 2.0;
        (2..16).map(|digits| round(radius, digits)).find(close)
    }
}

/// A number cut to some significant digits.
pub fn round(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}
