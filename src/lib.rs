//! Black-hole evolutions on concentric spectral shells with implicit-explicit time steps.
//!
//! The product is the `imexbh` program; [`main`] is the library's whole public surface. The modules are
//! layers, each using only those before it; `CONTRIBUTING.md` has the map.

// Index loops mirror the index notation of the equations.
#![allow(clippy::needless_range_loop)]

mod parallel;
mod petsc;

#[macro_use]
mod scalar;

#[macro_use]
mod spectral;

#[macro_use]
mod physics;

mod setup;

mod timestep;

mod solver;

mod schedule;

mod evolution;

mod diagnostics;

mod input;

mod output;

mod job;

mod commands;

pub use commands::main;
