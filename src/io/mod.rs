//! Input files, HDF5 output and checkpoints.

pub mod cadence;
pub mod checkpoint;
pub mod file;
pub mod folder;
mod h5;
pub mod input;
pub mod observer;
mod observers;
pub mod points;
pub mod progress;
pub mod recorder;
pub mod reductions;
pub mod series;
pub mod snapshot;
pub mod summary;
pub mod text;
pub mod versions;
pub mod vtk;
