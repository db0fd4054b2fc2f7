//! Steppers and step control for any split ODE du/dt = f_I(u) + f_E(u). Nothing here knows of shells.

mod control;
mod integrator;
mod method;
mod ode;
mod quadrature;
mod runge_kutta;
mod scheme;
mod sisdc;
mod stability;
mod tableau;
#[cfg(test)]
mod tests;
mod vectors;

pub use control::Control;
pub use integrator::{Integrator, Memory};
pub use ode::{SolveFailure, SplitOde};
pub use quadrature::Nodes;
pub use scheme::Scheme;
pub use stability::amplification;
