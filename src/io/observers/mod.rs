//! The time series of the horizon, the waves and the spectra, and the warnings that come with them.

mod horizon;
mod spectra;
mod waves;

use super::input::Input;
use super::observer::Observer;
use crate::evolution::Slice;

/// The observers that an input asks for. They depend on the slice's set-up, but not on its fields.
pub fn all(input: &Input, slice: &Slice) -> Vec<Box<dyn Observer>> {
    let mut observers: Vec<Box<dyn Observer>> = vec![];
    // The waves go first: ranks far from the hole would otherwise start on them only once the horizon is found.
    if !input.output.wave_radii.is_empty() {
        observers.push(Box::new(waves::WaveSeries::new(input, slice)));
    }
    if let Some(every) = input.output.horizon_every {
        observers.push(Box::new(horizon::HorizonSeries::new(every, slice.setup)));
    }
    observers.push(Box::new(spectra::SpectrumSeries::new(input, slice)));
    observers
}
