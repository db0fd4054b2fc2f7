//! Ingoing linear quadrupole waves on flat space (Teukolsky 1982).

use crate::spectral::tensor::Parity;

/// A wave with the profile F(x) = `amplitude` exp(-(x - `radius`)² / `width`²), x = t + r.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pulse {
    pub amplitude: f64,
    pub radius: f64,
    pub width: f64,
    /// Positive orders go as cos mφ and negative ones as sin |m|φ.
    pub m: i32,
    pub parity: Parity,
}
