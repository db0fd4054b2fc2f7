//! What a run writes.
//!
//! The [`recorder`] asks the [`observers`] for their rows when they fall due, and puts all into a run's [`folder`].
//! The [`formats`] say what each file holds, and the [`storage`] how it gets there whole.

mod cadence;
pub mod folder;
pub mod formats;
mod observers;
pub mod recorder;
pub mod storage;
pub mod versions;

pub use cadence::Cadence;
