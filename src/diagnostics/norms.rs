//! Volume norms of the constraints and of the error.

use crate::evolution::Slice;

/// Measures norms over the whole domain.
pub struct Norms {}

impl Norms {
    pub const CONSTRAINT_LEGEND: [&str; 8] = [
        "Time",
        "SqrtConstraintEnergy",
        "NormalizedConstraints",
        "GaugeConstraint",
        "FConstraint",
        "TwoIndexConstraint",
        "ThreeIndexConstraint",
        "FourIndexConstraint",
    ];
    pub const ERROR_LEGEND: [&str; 4] = ["Time", "L1Error", "L2Error", "MaxError"];

    pub fn new(_slice: &Slice) -> Self {
        todo!()
    }
    /// A row of `Constraints.dat`. Collective.
    pub fn constraints(&mut self, _slice: &Slice) -> [f64; 8] {
        todo!()
    }
    /// A row of `Error.dat`: ψ_ab against the unperturbed hole. Collective.
    pub fn error(&mut self, _slice: &Slice) -> [f64; 4] {
        todo!()
    }
}
