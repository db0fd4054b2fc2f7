//! The preconditioner of a rank's IMEX shells: their [blocks](super::steered), and in long steps the
//! [deflation](crate::solver::preconditioner::deflation) of the slow modes. Every method is collective.

use super::imex::Imex;
use super::region::Region;
use super::steered::Steered;
use crate::physics::fields::Family;
use crate::schedule::Plan;
use crate::setup::{LONG_ALPHA, Setup};
use crate::solver::preconditioner::deflation::Deflation;
use crate::solver::preconditioner::slow::{Linearized, SlowModes};
use crate::spectral::basis::harmonics::mode_count;
use crate::spectral::basis::tensor::TensorType;
use crate::timestep::Stages;

/// The region's entries of a state, and a time for the equations about it.
#[derive(Default)]
struct Point {
    state: Vec<f64>,
    time: f64,
}

/// The equations about that, and the blocks.
struct About<'a> {
    imex: &'a mut Imex,
    point: &'a Point,
    blocks: &'a mut Steered,
}

impl Linearized for About<'_> {
    fn product(&mut self, v: &[f64], out: &mut [f64]) {
        let Point { state, time } = self.point;
        self.imex.residual(Stages::single(*time, f64::INFINITY), &[], state, Some(v), out);
        self.imex.region.keep_symmetry(out);
    }

    fn clear_conditions(&self, v: &mut [f64]) {
        self.imex.clear_conditions(v);
    }

    fn prepare(&mut self, stages: Stages) {
        self.blocks.prepare(self.imex, stages);
    }

    fn invert(&mut self, r: &[f64], out: &mut [f64]) {
        self.blocks.apply(self.imex, r, out);
    }
}

/// One of a row of irregular changes of the metric near the hole, in the degrees 0 and 1. It is the same on any ranks.
fn seed(region: &Region, index: usize) -> Vec<f64> {
    let layout = &region.layout;
    let slots = Family::METRIC.slots();
    let modes = mode_count(1);
    let mut seed = vec![0.0; layout.size()];
    for (slot, own) in slots.clone().zip(TensorType::metric().slots().iter().cycle()) {
        for mode in own.spin.pow(2)..modes {
            let size = ((1 + mode + modes * (slot + slots.len() * index)).pow(2) as f64).sin();
            for sphere in 0..layout.spheres() {
                seed[layout.position(sphere, slot) + mode * layout.lanes()] =
                    size / layout.radii[sphere].powi(3);
            }
        }
    }
    region.keep_symmetry(&mut seed);
    seed
}

/// The deflation, and what it is made from.
struct Slow {
    base: Point,
    start: Point,
    /// Whether the step from there has had a long solve.
    has_begun: bool,
    /// The number of modes, until the first long solve searches for them.
    sought: Option<usize>,
    capacity: usize,
    deflation: Option<Deflation>,
}

impl Slow {
    /// Says whether that took a factorization, after which the blocks must be prepared anew.
    fn search(&mut self, imex: &mut Imex, blocks: &mut Steered) -> bool {
        let Some(count) = self.sought.take() else { return false };
        let seeds = (0..count).map(|index| seed(&imex.region, index)).collect();
        let modes =
            SlowModes::find(&imex.world.clone(), &mut About { imex, point: &self.base, blocks }, seeds);
        self.deflation = modes.map(|modes| Deflation::new(modes, self.capacity));
        true
    }

    fn prepare(&mut self, imex: &mut Imex, blocks: &mut Steered, stages: Stages) {
        let Some(deflation) = &mut self.deflation else { return };
        let world = imex.world.clone();
        if !std::mem::replace(&mut self.has_begun, true) {
            deflation.begin(&world, &mut About { imex, point: &self.start, blocks }, stages);
        }
        let point = if deflation.follows() { &self.start } else { &self.base };
        deflation.prepare(&world, &mut About { imex, point, blocks }, stages);
    }
}

pub struct Inverse {
    blocks: Steered,
    /// If steps can be long, and the blocks may misplace the slow modes.
    slow: Option<Slow>,
    /// Whether the stages that were last prepared are long.
    is_long: bool,
}

impl Inverse {
    /// About the region's entries of a state, which `is_hole` or has moved away from it.
    pub fn new(imex: &mut Imex, (setup, plan): (&Setup, &Plan), state: &[f64], is_hole: bool) -> Self {
        let count = setup.slow_modes(!is_hole);
        let slow = (count > 0).then(|| Slow {
            base: Point { state: state.to_vec(), time: setup.ramps_end() },
            start: Point::default(),
            has_begun: false,
            sought: Some(count),
            capacity: setup.time.stepper.factorizations(),
            deflation: None,
        });
        Self { blocks: Steered::new(imex, (setup, plan), state, is_hole), slow, is_long: false }
    }

    /// Frees most of its memory before its successor is built.
    pub fn release(&mut self) {
        self.blocks.release();
        self.slow = None;
    }

    /// Begins a step from the region's entries of a state.
    pub fn begin(&mut self, time: f64, state: &[f64]) {
        if let Some(slow) = &mut self.slow {
            state.clone_into(&mut slow.start.state);
            slow.start.time = time;
            slow.has_begun = false;
        }
    }

    /// Gets ready for some stages of that step, and returns the factorizations that this took.
    pub fn prepare(&mut self, imex: &mut Imex, stages: Stages) -> u64 {
        self.is_long = stages.alpha() >= LONG_ALPHA;
        let mut slow = self.slow.as_mut().filter(|_| self.is_long);
        let has_searched = slow.as_mut().is_some_and(|slow| slow.search(imex, &mut self.blocks));
        let has_factored = self.blocks.prepare(imex, stages);
        if let Some(slow) = slow {
            slow.prepare(imex, &mut self.blocks, stages);
        }
        u64::from(has_searched) + u64::from(has_factored)
    }

    pub fn apply(&mut self, imex: &Imex, r: &[f64], out: &mut [f64]) {
        self.blocks.apply(imex, r, out);
        if let Some(Slow { deflation: Some(deflation), .. }) = self.slow.as_ref().filter(|_| self.is_long) {
            deflation.correct(&imex.world, out);
        }
    }
}
