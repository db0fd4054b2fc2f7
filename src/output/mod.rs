//! What a run writes: time series, snapshots, checkpoints, the summary, and files for ParaView.

mod cadence;
pub mod checkpoint;
pub mod file;
mod file_system;
pub mod folder;
pub mod h5;
pub mod observer;
mod observers;
pub mod recorder;
pub mod reductions;
pub mod series;
mod shells;
pub mod snapshot;
pub mod spent;
pub mod summary;
mod twin;
pub mod versions;
pub mod vtk;
mod warnings;
pub mod waveform;

pub use cadence::Cadence;
