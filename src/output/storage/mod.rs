//! Files that are whole at every moment, on any file system and from any number of ranks.

pub mod file;
mod file_system;
pub mod h5;
pub mod shells;
pub mod twin;
