//! The quadrupolar field of a distant companion, E_ab = E (δ_ab - 3 n_a n_b) with n = (cos wt, sin wt, 0).

use std::f64::consts::PI;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tide {
    /// E.
    pub strength: f64,
    /// w, the angular frequency of the orbit.
    pub frequency: f64,
    /// The time over which it rises from nothing.
    pub turn_on: f64,
}

impl Tide {
    /// The share of its strength at a time. Four derivatives are continuous, so the rise sends in little wave.
    pub fn rise(&self, time: f64) -> f64 {
        let x = (time / self.turn_on).clamp(0.0, 1.0);
        x.powi(5) * (126.0 + x * (-420.0 + x * (540.0 + x * (-315.0 + x * 70.0))))
    }

    /// The Zerilli-Moncrief function that it gives a hole of mass 1 on the horizon, at t = 0: the coefficients of
    /// the real harmonics of degree 2 and orders 0 and 2.
    ///
    /// That is -(4/3) E_ab N^a N^b along the direction N (from the metric of Poisson 2005), and
    /// E_ab N^a N^b = E P₂(cos θ) - (3/2) E sin²θ cos 2(φ - wt).
    pub fn on_horizon(&self) -> [f64; 2] {
        [(4.0 * PI / 5.0).sqrt(), -1.5 * (16.0 * PI / 15.0).sqrt()]
            .map(|part| -4.0 / 3.0 * self.strength * part)
    }

    /// The rate at which a hole falls off the saddle that it sits on, along n.
    pub fn fall_rate(&self) -> f64 {
        (2.0 * self.strength.abs()).sqrt()
    }

    pub fn in_units_of(&self, length: f64) -> Self {
        Self {
            strength: self.strength * length * length,
            frequency: self.frequency * length,
            turn_on: self.turn_on / length,
        }
    }
}
