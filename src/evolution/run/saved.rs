//! An evolution in a form that does not depend on the ranks, the threads or the instruction set.
//!
//! A shell's array holds, each as `[slot][mode][point]`: the state, any rate that the stepper carries over, and any
//! state about which the preconditioner was rebuilt. The last shell's is followed by the initial ψ_ab, Π_ab and Φ_kab
//! on the outer boundary, as `[slot][mode]`.
//!
//! It can be restored on another grid, and about another reference hole. That is how a run replaces either.

use serde::{Deserialize, Serialize};

use super::system::{History, System};
use crate::evolution::equations::rates::Rates;
use crate::evolution::error::EvolutionError;
use crate::evolution::tolerances::Departure;
use crate::parallel::World;
use crate::physics::fields::{EXPLICIT_SLOTS, Field};
use crate::physics::kerr::Kerr;
use crate::scalar::sums::dot;
use crate::setup::{Domain, Setup};
use crate::spectral::basis::harmonics::mode_count;
use crate::spectral::vectors::layout::copy_shared_modes;
use crate::timestep::{Memory, StepperState};

/// All of an evolution but its arrays. The root's is complete.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RunState {
    /// The run's own, in the user's units.
    pub grid: Domain,
    pub reference: Kerr,
    /// The length, in the user's units, that is 1 in the arrays and in the numbers below.
    pub unit: f64,
    pub stepper: StepperState,
    pub departure: Departure,
    pub history: History,
    /// Whether the arrays hold a rate, and a state for the preconditioner.
    pub has_rate: bool,
    pub has_base_state: bool,
}

impl RunState {
    /// That of a run which has not begun.
    pub fn start(setup: &Setup) -> Self {
        Self {
            grid: setup.domain.clone(),
            reference: setup.hole,
            unit: setup.hole.mass,
            stepper: StepperState::START,
            departure: Departure::default(),
            history: History::default(),
            has_rate: false,
            has_base_state: false,
        }
    }

    /// An input's set-up, with the grid and the reference hole that the run now has.
    pub fn setup(&self, input: &Setup) -> Setup {
        Setup { hole: self.reference, domain: self.grid.clone(), ..input.clone() }
    }
}

/// All that a resumed run needs.
pub struct Saved {
    pub state: RunState,
    /// One array for each of this rank's shells.
    pub shells: Vec<Vec<f64>>,
}

/// What a run starts from.
pub(super) struct Restored {
    pub memory: Memory<Vec<f64>>,
    pub departure: Departure,
    pub history: History,
    /// See [`System::base_state`].
    pub base_state: Option<Vec<f64>>,
}

impl Saved {
    pub(super) fn new(setup: &Setup, memory: Memory<&[f64]>, system: &System) -> Self {
        let state = RunState {
            stepper: memory.stepper,
            departure: system.tolerances.departure,
            history: system.history,
            has_rate: memory.vectors.len() > 1,
            has_base_state: system.base_state.is_some(),
            ..RunState::start(setup)
        };
        let mut vectors = memory.vectors;
        vectors.extend(system.base_state.as_deref());
        let mut shells: Vec<Vec<f64>> = vec![];
        for region in system.rates.regions() {
            let extract =
                |shell, u| region.layout.extract(&[(1.0, region.own(u))], shell, 0..region.layout.slots);
            let array = |shell| vectors.iter().map(|u| extract(shell, u)).collect::<Vec<_>>().concat();
            shells.extend((0..region.shells.len()).map(array));
        }
        shells.last_mut().expect("a rank has a shell").extend(&system.rates.boundary_data);
        Self { state, shells }
    }

    /// Restores the boundary data of `rates`, which are those of `setup`, and returns the rest. Each shell of the set-up
    /// must lie within the one that was saved. Collective.
    pub(super) fn restore(
        self,
        setup: &Setup,
        rates: &mut Rates,
        world: &World,
    ) -> Result<Restored, EvolutionError> {
        let state = &self.state;
        let unit = setup.hole.mass / state.unit;
        let vectors = self.holds(&setup.domain).then(|| self.vectors(&setup.domain, rates, unit)).flatten();
        let (false, Some(mut vectors)) = (world.any(vectors.is_none()), vectors) else {
            return Err(EvolutionError::Failed(
                "the checkpoint's arrays do not fit the grid of its input".into(),
            ));
        };
        let base_state = vectors.pop_if(|_| state.has_base_state);
        // A rate belongs to the equations that gave it.
        if (&state.grid, state.reference) != (&setup.domain, setup.hole) {
            vectors.truncate(1);
        }
        Ok(Restored {
            memory: Memory { stepper: state.stepper.in_units_of(unit), vectors },
            departure: Departure { volume: state.departure.volume / unit.powf(1.5), ..state.departure },
            history: state.history,
            base_state,
        })
    }

    /// Whether the saved grid gives the fields on another without extrapolation.
    fn holds(&self, new: &Domain) -> bool {
        let old = &self.state.grid;
        (old.center, &old.edges[1..]) == (new.center, &new.edges[1..]) && old.edges[0] <= new.edges[0]
    }

    /// The vectors on a `grid`, with lengths in a new `unit`; or none if the arrays have the wrong sizes.
    fn vectors(&self, grid: &Domain, rates: &mut Rates, unit: f64) -> Option<Vec<Vec<f64>>> {
        let state = &self.state;
        let count = 1 + usize::from(state.has_rate) + usize::from(state.has_base_state);
        let mut vectors = vec![vec![0.0; rates.size()]; count];
        let mut arrays = self.shells.iter();
        let mut rest: &[f64] = &[];
        for region in rates.regions() {
            let slots = region.layout.slots;
            for (own, shell) in region.shells.clone().enumerate() {
                rest = arrays.next().filter(|_| rest.is_empty())?;
                for (index, u) in vectors.iter_mut().enumerate() {
                    let length = slots * mode_count(state.grid.lmax[shell]) * state.grid.radial_points[shell];
                    let mut values = resampled(rest.split_off(..length)?, slots, shell, &state.grid, grid);
                    convert(&mut values, slots, unit, index == 1 && state.has_rate);
                    region.layout.insert(&mut u[region.entries.clone()], own, 0, &values);
                }
            }
        }
        let face = EXPLICIT_SLOTS * mode_count(*state.grid.lmax.last()?);
        (rest.len() == face * usize::from(rates.boundary().is_some())).then(|| {
            let mut face = rest.to_vec();
            convert(&mut face, EXPLICIT_SLOTS, unit, false);
            rates.set_boundary(&face);
            vectors
        })
    }
}

/// Changes the unit of length of some fields, or of their rates.
fn convert(values: &mut [f64], slots: usize, unit: f64, is_rate: bool) {
    for (slot, values) in values.chunks_mut((values.len() / slots).max(1)).enumerate() {
        let factor = unit.powi(i32::from(is_rate) + i32::from(Field::at(slot).is_derivative));
        values.iter_mut().for_each(|value| *value *= factor);
    }
}

/// A shell's `[slot][mode][point]` on another grid. Degrees that the old one lacks are zero.
fn resampled(values: &[f64], slots: usize, shell: usize, old: &Domain, new: &Domain) -> Vec<f64> {
    let from = old.grid(shell);
    let to = new.grid(shell);
    let moved: Vec<f64> = if from.radii == to.radii {
        values.to_vec()
    } else {
        let weights: Vec<Vec<f64>> = to.radii.iter().map(|&radius| from.interpolation(radius)).collect();
        values.chunks_exact(from.points()).flat_map(|line| weights.iter().map(|row| dot(row, line))).collect()
    };
    let mut out = vec![0.0; slots * mode_count(new.lmax[shell]) * to.points()];
    copy_shared_modes(&mut out, &moved, slots);
    out
}
