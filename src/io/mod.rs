//! Input files, HDF5 output and checkpoints.

pub mod observer;
pub mod versions;

pub mod input;
pub mod points;
mod text;
