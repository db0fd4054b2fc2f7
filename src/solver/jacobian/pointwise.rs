//! The Jacobian of an operator's kernel between slots, averaged over each ring.

use faer::Mat;

use crate::scalar::sums::add;
use crate::spectral::transforms::operator::{Operator, Site};
use crate::spectral::transforms::pointwise::{Kernel, Points};

/// The points of a ring that enter an average.
const SAMPLES: usize = 6;

/// What a state and its data depend on, beside the radius.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Variation {
    None,
    Colatitude,
    Direction,
}

/// A kernel at a site, as a function of its first `unknowns` inputs.
#[derive(Clone, Copy)]
pub struct Pointwise<'a> {
    pub operator: &'a Operator,
    pub kernel: &'a dyn Kernel,
    pub site: Site<'a>,
    pub unknowns: usize,
    pub variation: Variation,
}

impl Pointwise<'_> {
    /// For each sphere of a batch and each ring, the derivatives of the output slots by the input slots. If nothing
    /// varies, the first ring stands for all.
    pub fn on_rings(&self, batch: usize) -> Vec<Vec<Mat<f64>>> {
        let Self { operator, kernel, site, unknowns, variation } = *self;
        let inputs = &operator.synthesis.bundle;
        let outputs = &operator.analysis.bundle;
        let lanes = site.layout.lanes();
        let from = inputs.size() * lanes;
        let to = outputs.size() * lanes;
        let mut seeds = vec![0.0; unknowns * from];
        for (component, terms) in inputs.frame_from_slots[..unknowns].iter().enumerate() {
            terms.iter().for_each(|&(slot, w)| seeds[slot * from + component * lanes..][..lanes].fill(w));
        }
        let mut spheres = vec![vec![]; site.layout.batches[batch].spheres.len()];
        let mut change = vec![0.0; to];
        operator.visit(site, batch, 0, &mut |ring, points| {
            let samples = match variation {
                Variation::None if ring > 0 => return,
                Variation::Direction => SAMPLES.min(points.count),
                _ => 1,
            };
            let mut means = vec![0.0; unknowns * to];
            for point in (0..samples).map(|i| (i * points.count / samples + ring) % points.count) {
                let inputs = &points.inputs[point * from..][..from];
                let data = &points.data[point * points.data_stride..];
                for (tangents, mean) in seeds.chunks_exact(from).zip(means.chunks_exact_mut(to)) {
                    let tangents = Some(tangents);
                    kernel.run(Points {
                        count: 1,
                        inputs,
                        tangents,
                        data,
                        data_stride: 0,
                        outputs: &mut change,
                    });
                    add(mean, (samples as f64).recip(), &change);
                }
            }
            for (lane, rings) in spheres.iter_mut().enumerate() {
                rings.push(Mat::from_fn(outputs.size(), unknowns, |output, input| {
                    let terms = outputs.slots_from_frame[output].iter();
                    terms.map(|&(component, w)| w * means[input * to + component * lanes + lane]).sum()
                }));
            }
        });
        spheres
    }
}
