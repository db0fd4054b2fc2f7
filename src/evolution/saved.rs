//! An evolution in a form that does not depend on the ranks, the threads or the instruction set.
//!
//! A shell's array holds each of the stepper's vectors as `[slot][mode][point]`. The last shell's is followed
//! by the initial ψ_ab, Π_ab and Φ_kab on the outer boundary, as `[slot][mode]`.

use std::collections::BTreeMap;

use super::EvolutionError;
use super::rates::Rates;
use super::region::FIELDS;
use super::system::{Departure, System, Work};
use crate::parallel::World;
use crate::solver::newton::Effort;
use crate::timestep::Memory;

/// All that a resumed run needs.
pub struct Saved {
    /// Named numbers: time, step control, solver memory, counters. The root's are complete.
    pub scalars: BTreeMap<String, f64>,
    /// One array for each of this rank's shells.
    pub shells: Vec<Vec<f64>>,
}

impl Saved {
    pub(super) fn new(memory: Memory<&[f64]>, system: &System, departure: Departure) -> Self {
        let Work { rates, solves, factorizations, effort } = system.work;
        let own = [
            ("vectors", memory.vectors.len() as f64),
            ("departure", departure.volume),
            ("euclidean_departure", departure.euclidean),
            ("contraction", system.contraction().unwrap_or(0.0)),
            ("rates", rates as f64),
            ("solves", solves as f64),
            ("factorizations", factorizations as f64),
            ("residuals", effort.residuals as f64),
            ("newton_iterations", effort.newton as f64),
            ("krylov_iterations", effort.krylov as f64),
        ];
        let mut scalars = memory.scalars;
        scalars.extend(own.map(|(name, value)| (name.to_owned(), value)));
        let mut shells: Vec<Vec<f64>> = vec![];
        for region in system.rates.regions() {
            let (layout, own) = (&region.layout, &region.entries);
            let extract =
                |shell, u: &[f64]| layout.extract(&[(1.0, &u[own.clone()])], shell, 0..layout.slots);
            let array = |shell| memory.vectors.iter().map(|u| extract(shell, u)).collect::<Vec<_>>().concat();
            shells.extend((0..region.shells.len()).map(array));
        }
        if let (Some(boundary), Some(last)) = (system.rates.boundary(), shells.last_mut()) {
            last.extend(boundary.beyond());
        }
        Self { scalars, shells }
    }

    fn get(&self, name: &str) -> f64 {
        self.scalars.get(name).copied().unwrap_or(0.0)
    }

    pub(super) fn departure(&self) -> Departure {
        Departure { volume: self.get("departure"), euclidean: self.get("euclidean_departure") }
    }

    /// Restores a system, and returns the memory of its stepper. Collective.
    pub(super) fn restore(
        self,
        system: &mut System,
        world: &World,
    ) -> Result<Memory<Vec<f64>>, EvolutionError> {
        let count = |name: &str| self.get(name) as u64;
        system.work = Work {
            rates: count("rates"),
            solves: count("solves"),
            factorizations: count("factorizations"),
            effort: Effort {
                residuals: count("residuals"),
                newton: count("newton_iterations"),
                krylov: count("krylov_iterations"),
            },
        };
        system.set_contraction(self.get("contraction"));
        let vectors = self.vectors(&mut system.rates);
        match (world.any(vectors.is_none()), vectors) {
            (false, Some(vectors)) => Ok(Memory { scalars: self.scalars, vectors }),
            _ => {
                Err(EvolutionError::Failed("the checkpoint's arrays do not fit the grid of its input".into()))
            }
        }
    }

    fn vectors(&self, rates: &mut Rates) -> Option<Vec<Vec<f64>>> {
        let count = Some(self.get("vectors") as usize).filter(|count| (1..=2).contains(count))?;
        let (mut vectors, mut arrays) = (vec![vec![0.0; rates.size()]; count], self.shells.iter());
        let (mut rest, mut face): (&[f64], _) = (&[], 0);
        for region in rates.regions() {
            let layout = &region.layout;
            face = FIELDS * layout.modes();
            for (shell, grid) in layout.grids.iter().enumerate() {
                rest = arrays.next().filter(|_| rest.is_empty())?;
                for u in &mut vectors {
                    let values = rest.split_off(..layout.slots * layout.modes() * grid.points())?;
                    layout.insert(&mut u[region.entries.clone()], shell, 0, values);
                }
            }
        }
        rates.set_boundary(rest);
        (rest.len() == face * usize::from(rates.boundary().is_some())).then_some(vectors)
    }
}
