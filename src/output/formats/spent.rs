//! What a run has taken so far, which its summary and its checkpoints both keep.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Wall time, summed over the jobs of a run.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Spent {
    /// In the stepping loop and its output.
    pub evolution_seconds: f64,
    pub wall_seconds: f64,
    /// The parts of `evolution_seconds`, as means over the ranks.
    pub phase_seconds: BTreeMap<String, f64>,
}
