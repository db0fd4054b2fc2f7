//! Where shells meet: the [`conditions`] there, and the linear [`system`] that they make across all ranks.

pub mod conditions;
mod recurrence;
pub mod signal;
pub mod system;
