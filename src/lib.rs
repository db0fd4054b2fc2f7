//! Black-hole evolutions on concentric spectral shells with implicit-explicit time steps.
//!
//! The product is the `imexbh` program; [`main`] is the library's whole public surface. The modules are
//! layers, each using only those before it: `petsc`, `parallel`, `spectral`, `physics`, `timestep`,
//! `solver`, `evolution`, `diagnostics`, `io`, `commands`.

// Index loops mirror the index notation of the equations.
#![allow(clippy::needless_range_loop)]

#[macro_use]
mod spectral;
#[macro_use]
mod physics;

mod commands;
mod diagnostics;
mod evolution;
mod io;
mod parallel;
mod petsc;
mod solver;
mod timestep;

pub use commands::main;
