//! Steppers and step control for any split ODE du/dt = f_I(t, u) + f_E(t, u). Nothing here knows of shells.

mod collocation;
mod control;
mod families;
mod integrator;
mod method;
mod ode;
mod quadrature;
mod radau;
mod runge_kutta;
mod sisdc;
mod stability;
mod tableau;
#[cfg(test)]
mod tests;
mod vectors;

pub use collocation::{Stages, barycentric};
pub use control::{Control, ControlState, Fixed};
pub use integrator::{Integrator, Memory, StepError, StepperState};
pub use ode::{SolveFailure, SplitOde};
pub use quadrature::{integration_weights, lagrange};
pub use stability::{amplification, wave_error};
