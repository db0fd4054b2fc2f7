//! Boundary data that move: what a tide adds to the fields that the outer conditions refer to.

use num_complex::Complex64;

use super::fields::PI;
use crate::physics::tide::Tide;
use crate::spectral::harmonics::mode_index;
use crate::spectral::tensor::{Parity, TensorType};

/// The components of Π_ab that carry the data of an even tide: one for each gauge condition, and the wave's.
/// The conditions that keep the constraints take none.
pub fn data_slots() -> [usize; 4] {
    ["tt", "rr", "t+", "++"].map(|name| PI.start + TensorType::metric().slot(name, Parity::Even))
}

#[derive(Debug, Clone)]
pub struct Forcing {
    pub tide: Tide,
    /// The angular frequency of the tide in the frame of the run.
    pub frequency: f64,
    /// For each of the [`data_slots`], the coefficient of (l, m) = (2, 0).
    pub steady: [f64; 4],
    /// That of (2, 2), plus i times that of (2, -2), at t = 0.
    pub circling: [Complex64; 4],
}

impl Forcing {
    /// The data at a time, each with its slot and mode.
    pub fn at(&self, time: f64) -> impl Iterator<Item = (usize, usize, f64)> {
        let (rise, phase) = (self.tide.rise(time), Complex64::cis(2.0 * self.frequency * time));
        data_slots().into_iter().enumerate().flat_map(move |(i, slot)| {
            let circling = self.circling[i] * phase;
            let orders = [(0, self.steady[i]), (2, circling.re), (-2, circling.im)];
            orders.map(|(m, value)| (slot, mode_index(2, m), rise * value))
        })
    }
}
