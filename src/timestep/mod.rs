//! Steppers and step control for any split ODE du/dt = f_I(u) + f_E(u). Nothing here knows of shells.

mod ode;

pub use ode::{SolveFailure, SplitOde};

/// A time-stepping scheme.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    Dp5,
    ImexEuler,
    Ark3,
    Ark4,
    Sisdc { nodes: Nodes, count: usize, corrections: usize },
}

/// The quadrature nodes of spectral deferred corrections.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Nodes {
    Lobatto,
    RadauRight,
    RadauLeft,
    Legendre,
}
