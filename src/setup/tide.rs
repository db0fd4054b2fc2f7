//! The `spacetime.tide` section.

use super::keys::{Complaint, Kind, LENGTH, refuse};
use crate::physics::tide::Tide;

const PATH: &str = "spacetime.tide";

section! {
    pub struct TideKeys(mass: f64) {
        /// with `separation`, a companion on a circular orbit, in place of `strength` and `frequency`
        #[key(LENGTH, "none")]
        companion_mass: Option<f64> = |given: f64| given,
        /// the companion's distance
        #[key(LENGTH, "none")]
        separation: Option<f64> = |given: f64| match (given, companion_mass) {
            (None, Some(_)) => refuse(PATH, "needs a separation beside its companion_mass")?,
            (Some(_), None) => refuse(PATH, "needs a companion_mass beside its separation")?,
            _ => given,
        },
        /// E in the field E_ab = E (delta_ab - 3 n_a n_b), as the hole feels it
        #[key(Kind::Number(-1e12, 1e12), "required without a companion")]
        strength: Option<f64> = |given: f64| match unless_companion("strength", given, separation)? {
            None if separation.is_none() => refuse(PATH, "needs a strength, or a companion_mass and a separation")?,
            given => given,
        },
        /// w in n = (cos wt, sin wt, 0)
        #[key(Kind::Number(-1e12, 1e12), "0")]
        frequency: Option<f64> = |given: f64| unless_companion("frequency", given, separation)?.or(strength.map(|_| 0.0)),
        /// the time over which it rises smoothly from nothing
        #[key(LENGTH, "2000 M")]
        turn_on: f64 = |given| given.unwrap_or(2000.0 * mass),
    }
}

fn unless_companion(
    name: &str,
    given: Option<f64>,
    separation: Option<f64>,
) -> Result<Option<f64>, Complaint> {
    match given.and(separation) {
        Some(_) => refuse(
            &format!("{PATH}.{name}"),
            "conflicts with companion_mass and separation, which fix it; keep one of them",
        ),
        None => Ok(given),
    }
}

impl TideKeys {
    /// For a hole of some mass. A companion's is Newton's field, on Kepler's orbit.
    pub fn tide(&self, mass: f64) -> Tide {
        let (strength, frequency) = match self.companion_mass.zip(self.separation) {
            Some((companion, distance)) => {
                (companion / distance.powi(3), ((companion + mass) / distance.powi(3)).sqrt())
            }
            None => (self.strength.unwrap_or(0.0), self.frequency.unwrap_or(0.0)),
        };
        Tide { strength, frequency, turn_on: self.turn_on }
    }
}
