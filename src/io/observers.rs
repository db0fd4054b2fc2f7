//! The observers of the horizon and of waves.

use super::input::Input;
use super::observer::Observer;
use crate::evolution::Slice;

/// The observers that an input asks for, besides the norms. Collective.
pub fn all(_input: &Input, _slice: &Slice) -> Vec<Box<dyn Observer>> {
    Vec::new()
}
