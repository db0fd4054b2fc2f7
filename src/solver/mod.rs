//! The implicit solves.
//!
//! The [`iteration`] knows only a residual and a [`preconditioner`]. That is built from parts of the [`jacobian`], one
//! shell at a time, and the shells are joined through their [`interfaces`].

pub mod interfaces;
pub mod iteration;
pub mod jacobian;
pub mod preconditioner;
