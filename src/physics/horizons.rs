//! Where the spheres of a grid lie relative to the horizons of the unperturbed hole.

use super::kerr::{Coordinates, Kerr, length};
use crate::scalar::sums::dot;

/// The horizons have the Boyer-Lindquist radii r± = M ± √(M² - a²). In spherical Kerr-Schild coordinates a
/// surface of constant r is a sphere. In plain ones it is the spheroid ρ² / (r² + a²) + z² / r² = 1, in
/// cylindrical coordinates about the spin.
pub struct Horizons {
    pub outer: f64,
    pub inner: f64,
    /// The radius of the ring on which the spheroids have their foci: a, or 0 for spheres.
    focus: f64,
    /// The (ρ, z) of the grid's centre.
    center: [f64; 2],
}

impl Horizons {
    /// Needs a spin below 1.
    pub fn new(hole: &Kerr, center: [f64; 3]) -> Self {
        let spin = length(hole.spin);
        let z = if spin > 0.0 { dot(&center, &hole.spin) / spin } else { 0.0 };
        let rho = (length(center).powi(2) - z * z).max(0.0).sqrt();
        let root = (1.0 - spin * spin).sqrt();
        Self {
            outer: hole.mass * (1.0 + root),
            inner: hole.mass * (1.0 - root),
            focus: if hole.coordinates == Coordinates::KerrSchild { hole.mass * spin } else { 0.0 },
            center: [rho, z],
        }
    }

    /// The coordinate radius of the outer horizon's equator; its poles are at `outer`.
    pub fn equator(&self) -> f64 {
        self.outer.hypot(self.focus)
    }

    /// The distance from the hole to the grid's centre.
    pub fn offset(&self) -> f64 {
        self.center[0].hypot(self.center[1])
    }

    /// The least and greatest Boyer-Lindquist radius on a sphere of the grid.
    ///
    /// That radius grows with ρ, so both lie on the circle in the plane of the spin and the grid's centre.
    pub fn span(&self, radius: f64) -> (f64, f64) {
        const SAMPLES: usize = 720;
        let sample = |i: usize| {
            let (sin, cos) = (std::f64::consts::TAU * i as f64 / SAMPLES as f64).sin_cos();
            let rho = self.center[0] + radius * sin;
            let z = self.center[1] + radius * cos;
            let half = (rho * rho + z * z - self.focus * self.focus) / 2.0;
            (half + half.hypot(self.focus * z)).sqrt()
        };
        (0..SAMPLES).map(sample).fold((f64::INFINITY, 0.0), |(least, most), r| (r.min(least), r.max(most)))
    }

    /// Whether a sphere of the grid encloses the inner horizon, and with it the singularity.
    pub fn encloses_inner(&self, radius: f64) -> bool {
        radius > self.offset() && self.span(radius).0 > self.inner
    }

    /// The least and the greatest radius of a sphere of the grid that surely fits between the horizons.
    pub fn room(&self) -> (f64, f64) {
        (self.inner.hypot(self.focus) + self.offset(), self.outer - self.offset())
    }
}

/// The distance from `center` along the unit vector `ray` to the outer horizon, which is the surface
/// |x|² + (f·x)²/r₊² = r₊² + f², with f = a in Kerr-Schild coordinates and 0 in spherical ones.
pub fn distance_to_horizon(hole: &Kerr, center: [f64; 3], ray: [f64; 3]) -> f64 {
    let Horizons { outer, focus, .. } = Horizons::new(hole, center);
    let focal = hole.spin.map(|spin| if focus > 0.0 { spin * hole.mass } else { 0.0 });
    let form = |x: &[f64; 3], y: &[f64; 3]| dot(x, y) + dot(&focal, x) * dot(&focal, y) / (outer * outer);
    let a = form(&ray, &ray);
    let b = form(&ray, &center);
    let c = form(&center, &center);
    ((b * b - a * (c - outer * outer - focus * focus)).sqrt() - b) / a
}
