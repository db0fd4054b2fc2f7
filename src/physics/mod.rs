//! Pointwise equations. Nothing here knows of a grid.

pub mod kerr_schild;
pub mod teukolsky;
