//! An evolution in a form that does not depend on the ranks, the threads or the instruction set.
//!
//! A shell's array holds each of the stepper's vectors as `[slot][mode][point]`, and then any state about which
//! the preconditioner was rebuilt. The last shell's is followed by the initial ψ_ab, Π_ab and Φ_kab on the outer
//! boundary, as `[slot][mode]`. All are in units of the hole's mass; those of format version 1 are in the user's.

use std::collections::BTreeMap;

use super::error::EvolutionError;
use super::fields::{FIELDS, PSI};
use super::rates::Rates;
use super::staleness::Staleness;
use super::system::{History, System, Work};
use super::tolerances::Departure;
use crate::parallel::World;
use crate::solver::convergence::Experience;
use crate::solver::newton::Effort;
use crate::spectral::harmonics::mode_count;
use crate::timestep::{Memory, TIME_SCALARS};

/// All that a resumed run needs.
pub struct Saved {
    /// Named numbers: time, step control, solver memory, counters. The root's are complete.
    pub scalars: BTreeMap<String, f64>,
    /// One array for each of this rank's shells.
    pub shells: Vec<Vec<f64>>,
}

/// What a run starts from.
pub(super) struct Restored {
    pub memory: Memory<Vec<f64>>,
    pub departure: Departure,
    pub history: History,
    /// See [`System::reference`].
    pub reference: Option<Vec<f64>>,
}

impl Saved {
    pub(super) fn new(memory: Memory<&[f64]>, system: &System) -> Self {
        let History { work: Work { rates, solves, factorizations, effort }, experience, settled, staleness } =
            system.history;
        let own = [
            ("vectors", memory.vectors.len() as f64),
            ("references", f64::from(u8::from(system.reference.is_some()))),
            ("wasted_iterations", staleness.wasted as f64),
            ("fitting_iterations", staleness.fitting as f64),
            ("renewed", f64::from(u8::from(staleness.is_new))),
            ("in_units_of_mass", 1.0),
            ("settled", f64::from(u8::from(settled))),
            ("departure", system.tolerances.departure.volume),
            ("euclidean_departure", system.tolerances.departure.euclidean),
            ("contraction", experience.contraction),
            ("contraction_alpha", experience.contraction_alpha),
            ("noise", experience.noise),
            ("noise_alpha", experience.noise_alpha),
            ("rates", rates as f64),
            ("solves", solves as f64),
            ("factorizations", factorizations as f64),
            ("residuals", effort.residuals as f64),
            ("newton_iterations", effort.newton as f64),
            ("krylov_iterations", effort.krylov as f64),
        ];
        let mut scalars = memory.scalars;
        scalars.extend(own.map(|(name, value)| (name.to_owned(), value)));
        let (mut shells, mut vectors) = (Vec::<Vec<f64>>::new(), memory.vectors);
        vectors.extend(system.reference.as_deref());
        for region in system.rates.regions() {
            let extract =
                |shell, u| region.layout.extract(&[(1.0, region.own(u))], shell, 0..region.layout.slots);
            let array = |shell| vectors.iter().map(|u| extract(shell, u)).collect::<Vec<_>>().concat();
            shells.extend((0..region.shells.len()).map(array));
        }
        shells.last_mut().expect("a rank has a shell").extend(&system.rates.boundary_data);
        Self { scalars, shells }
    }

    fn get(&self, name: &str) -> f64 {
        self.scalars.get(name).copied().unwrap_or(0.0)
    }

    /// Restores the boundary data of `rates`, and returns the rest. Collective.
    pub(super) fn restore(
        mut self,
        rates: &mut Rates,
        world: &World,
        mass: f64,
    ) -> Result<Restored, EvolutionError> {
        let unit = if self.get("in_units_of_mass") == 0.0 { mass } else { 1.0 };
        self.scalars
            .iter_mut()
            .filter(|(name, _)| TIME_SCALARS.contains(&name.as_str()))
            .for_each(|(_, time)| *time = (*time / unit).min(f64::MAX));
        let count = |name: &str| self.get(name) as u64;
        let effort = Effort {
            residuals: count("residuals"),
            newton: count("newton_iterations"),
            krylov: count("krylov_iterations"),
        };
        let history = History {
            work: Work {
                rates: count("rates"),
                solves: count("solves"),
                factorizations: count("factorizations"),
                effort,
            },
            experience: Experience {
                contraction: self.get("contraction").max(f64::EPSILON),
                contraction_alpha: self.get("contraction_alpha"),
                noise: self.get("noise"),
                noise_alpha: self.get("noise_alpha"),
            },
            settled: count("settled") + count("steps") > 0,
            staleness: Staleness {
                fitting: count("fitting_iterations"),
                wasted: count("wasted_iterations"),
                is_new: count("renewed") > 0,
            },
        };
        let departure = Departure {
            volume: self.get("departure") / unit.powf(1.5),
            euclidean: self.get("euclidean_departure"),
        };
        let vectors = self.vectors(rates, unit);
        match (world.any(vectors.is_none()), vectors) {
            (false, Some(mut vectors)) => {
                let reference = vectors.pop_if(|_| self.get("references") > 0.0);
                Ok(Restored {
                    memory: Memory { scalars: self.scalars, vectors },
                    departure,
                    history,
                    reference,
                })
            }
            _ => {
                Err(EvolutionError::Failed("the checkpoint's arrays do not fit the grid of its input".into()))
            }
        }
    }

    /// The vectors, from arrays in which the hole has the mass `unit`.
    fn vectors(&self, rates: &mut Rates, unit: f64) -> Option<Vec<Vec<f64>>> {
        // The second vector is a rate, and every slot past ψ a derivative.
        let converted = |values: &[f64], slots: usize, is_rate: usize| -> Vec<f64> {
            let factor =
                |i: usize| unit.powi(is_rate as i32 + i32::from(i >= values.len() / slots * PSI.end));
            values.iter().enumerate().map(|(i, value)| value * factor(i)).collect()
        };
        let count = Some(self.get("vectors") as usize).filter(|count| (1..=2).contains(count))?
            + usize::from(self.get("references") > 0.0);
        let (mut vectors, mut arrays) = (vec![vec![0.0; rates.size()]; count], self.shells.iter());
        let (mut rest, mut modes): (&[f64], _) = (&[], 0);
        for region in rates.regions() {
            let layout = &region.layout;
            for (shell, grid) in layout.grids.iter().enumerate() {
                (rest, modes) =
                    (arrays.next().filter(|_| rest.is_empty())?, mode_count(layout.lmax_of(shell)));
                for (index, u) in vectors.iter_mut().enumerate() {
                    let values = rest.split_off(..layout.slots * modes * grid.points())?;
                    layout.insert(
                        &mut u[region.entries.clone()],
                        shell,
                        0,
                        &converted(values, layout.slots, index),
                    );
                }
            }
        }
        (rest.len() == FIELDS * modes * usize::from(rates.boundary().is_some())).then(|| {
            rates.set_boundary(&converted(rest, FIELDS, 0));
            vectors
        })
    }
}
