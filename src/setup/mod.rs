//! What a run is, as plain data. Each key of an input is declared here, once, with its default.

#[macro_use]
pub mod keys;

pub mod accuracy;
pub mod cloud;
mod degrees;
mod domain;
mod equations;
mod follow;
mod output;
pub mod problem;
mod scalar;
mod scheme;
mod settings;
mod solver;
mod spacetime;
pub mod spelling;
mod time;

pub use degrees::{cuts_ergoregion, falloff, hole_tail};
pub use domain::{Domain, MOST_LMAX, MOST_RADIAL_POINTS, SPACED_KEYS, excision_radius};
pub use equations::{OuterBoundary, Split};
pub use follow::{Follow, Handover, NOTABLE_CHANGE, Present};
pub use output::{FOLLOWING_CADENCES, Output};
pub use problem::Problem;
pub use scheme::{Nodes, Scheme};
pub use settings::{FORMAT_VERSION, LONG_ALPHA, Sections, Settings, Setup};
pub use solver::{FIXED_STEP_TOLERANCE, SolverMethod};
pub use spacetime::STABLE_SPIN;
#[cfg(test)]
pub use time::ReferenceFrame;
pub use time::{ExplicitBeyond, Time};
