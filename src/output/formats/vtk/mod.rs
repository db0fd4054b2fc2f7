//! Snapshots as VTK XML files, which ParaView and VisIt open.

mod globe;
pub mod horizon;
pub mod volume;
pub mod xml;
