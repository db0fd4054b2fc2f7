//! What is measured on a slice: constraints, the horizon and waves.

pub mod norms;
