//! The header of a checkpoint.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::evolution::RunState;
use crate::output::formats::series::RowCounts;
use crate::output::formats::spent::Spent;

/// A double stored by its bits, which keeps the infinities and NaN that JSON lacks.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Bits(u64);

impl From<f64> for Bits {
    fn from(value: f64) -> Self {
        Self(value.to_bits())
    }
}

impl From<Bits> for f64 {
    fn from(bits: Bits) -> Self {
        Self::from_bits(bits.0)
    }
}

/// Everything in a checkpoint but the fields.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// The resolved input of the job that wrote it.
    pub input: String,
    pub time: f64,
    /// The time of the last row, if a stop took back the step that it came from.
    pub output_time: f64,
    pub state: RunState,
    pub observers: BTreeMap<String, ObserverState>,
    pub rows: RowCounts,
    pub snapshots: u64,
    pub last_snapshot: Option<f64>,
    pub spent: Spent,
    /// Those that the run itself has raised.
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ObserverState {
    pub last_time: Option<f64>,
    pub state: Vec<Bits>,
}
