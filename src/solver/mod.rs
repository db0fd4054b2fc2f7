//! Radial blocks, the interface system, and Newton-Krylov.
//!
//! The part of a Jacobian that commutes with rotations falls apart into one radial system for each degree
//! and parity ([`linearization`]). A spin joins the degrees of each order ([`meridian`], [`coupled`]). Each shell
//! inverts its own systems ([`blocks`]), and the shells are joined through their edge values ([`joins`],
//! [`interfaces`]). That is the preconditioner of [`newton`].

mod anderson;
pub mod averaged;
pub mod blocks;
pub mod convergence;
pub mod coupled;
mod interfaces;
mod inverse;
pub mod joins;
pub mod linearization;
pub mod meridian;
pub mod mixing;
pub mod newton;
pub mod orders;
pub mod pointwise;
mod recurrence;
mod signal;
pub mod stage;
