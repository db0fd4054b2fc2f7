//! Radial blocks, the interface system, and Newton-Krylov.
//!
//! The part of a Jacobian that commutes with rotations falls apart into one radial system for each degree
//! and parity ([`linearization`]). Each shell inverts its own ([`blocks`]), and the shells are joined
//! through their edge values ([`joins`], [`interfaces`]). That is the preconditioner of [`newton`].

mod anderson;
pub mod blocks;
pub mod convergence;
pub mod dragging;
mod interfaces;
mod inverse;
pub mod joins;
pub mod linearization;
pub mod mixing;
pub mod newton;
mod recurrence;
mod signal;
pub mod stage;
