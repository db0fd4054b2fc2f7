//! Initial data: the hole with its pulses.

mod data;
mod kernels;
mod xcts;

pub use data::perturbed;
