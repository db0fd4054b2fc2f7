//! The value of every key that an input leaves out. Lengths and times are in units of the mass.

use crate::evolution::setup::{OuterBoundary, Profile, Split};
use crate::physics::teukolsky::Pulse;
use crate::spectral::tensor::Parity;
use crate::timestep::Scheme;

pub const MASS: f64 = 1.0;
/// The paper's pulse. Its amplitude has the dimension of a length to the fifth power.
pub const PULSE: Pulse = Pulse { amplitude: 0.1, radius: 15.0, width: 4.0, m: 2, parity: Parity::Even };

/// How deep the excision sphere lies, as a part of the room between the inner and outer horizons.
pub const EXCISION_DEPTH: f64 = 0.05;
/// The greatest width of equally spaced shells.
pub const SHELL_WIDTH: f64 = 10.0;
/// The greatest ratio of the edges of geometrically spaced shells.
pub const SHELL_RATIO: f64 = 2.0;
pub const RADIAL_POINTS: usize = 17;
pub const LMAX: usize = 11;

pub const OUTER_BOUNDARY: OuterBoundary = OuterBoundary::ConstraintPreserving;
pub const SPLIT: Split = Split::None;
pub const VISCOSITY: f64 = 4.0;
pub const GAMMA0: Profile = Profile { over_r: 4.0, ..Profile::ZERO };
pub const GAMMA1: f64 = 0.0;
pub const GAMMA2: Profile = Profile { over_r: 4.0, ..Profile::ZERO };

pub const SCHEME: Scheme = Scheme::Ark4;
/// It gives the wave of the paper's perturbed hole to better than 1e-3.
pub const TOLERANCE: f64 = 5e-6;
/// With a pulse, it is small enough to leave a weak one to the relative tolerance. Without one, all that moves
/// is truncation error.
pub fn absolute_tolerance(has_pulse: bool) -> f64 {
    if has_pulse { 1e-12 } else { 1e-10 }
}
pub const MAX_STEP: f64 = 100.0;

pub const MAX_ITERATIONS: usize = 12;
pub const GUESS_SCALE: f64 = 1.0;

pub const EVERY: f64 = 1.0;
/// Lowered to `domain.lmax` on coarser grids.
pub const WAVE_LMAX: usize = 8;
