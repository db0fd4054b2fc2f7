//! Spheres that share a SIMD register.

use std::ops::Range;
use std::sync::Arc;

use crate::scalar::simd::lanes;
use crate::spectral::basis::angular::AngularGrid;
use crate::spectral::basis::harmonics::mode_count;

/// Consecutive spheres of one lmax. Their coefficients are stored as `[slot][mode][lane]`, with zeros in the
/// lanes past the last sphere.
pub struct Batch {
    pub spheres: Range<usize>,
    pub grid: Arc<AngularGrid>,
    /// The radius of each lane; the last sphere's is repeated.
    pub radii: Vec<f64>,
    /// The doubles that one slot takes here, and in all earlier batches.
    pub slot_length: usize,
    before: usize,
}

impl Batch {
    /// The batches of spheres with given radii and lmax.
    pub fn all(radii: &[f64], lmax: &[usize]) -> Vec<Self> {
        let mut batches = vec![];
        let mut first = 0;
        let mut before = 0;
        let lanes = lanes();
        for run in lmax.chunk_by(|a, b| a == b).flat_map(|zone| zone.chunks(lanes)) {
            let spheres = first..first + run.len();
            let slot_length = mode_count(run[0]) * lanes;
            let radii = (0..lanes).map(|lane| radii[first + lane.min(run.len() - 1)]).collect();
            batches.push(Self { spheres, grid: AngularGrid::shared(run[0]), radii, slot_length, before });
            first += run.len();
            before += slot_length;
        }
        batches
    }

    pub fn modes(&self) -> usize {
        mode_count(self.grid.lmax)
    }

    /// Its entries in a vector of so many slots.
    pub fn entries(&self, slots: usize) -> Range<usize> {
        self.before * slots..(self.before + self.slot_length) * slots
    }

    /// The position of some slots within its entries.
    pub fn slots(&self, slots: Range<usize>) -> Range<usize> {
        slots.start * self.slot_length..slots.end * self.slot_length
    }

    /// A register with a value for each sphere.
    pub fn register(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        self.spheres.clone().map(value).chain(std::iter::repeat(0.0)).take(lanes()).collect()
    }
}

/// The batch and the lane of a sphere.
pub fn locate(batches: &[Batch], sphere: usize) -> (usize, usize) {
    let batch = batches.partition_point(|batch| batch.spheres.end <= sphere);
    (batch, sphere - batches[batch].spheres.start)
}
