//! Initial data, the IMEX and explicit regions, and the scheduler.

pub mod setup;

use std::ops::Range;

use crate::parallel::World;
use crate::petsc::Petsc;
use crate::spectral::field::ShellField;
use setup::Setup;

/// Which shells are IMEX, and which rank owns each. A pure function of the set-up and the rank count.
pub struct Plan {
    /// The shells below this are IMEX, the others explicit.
    pub imex_shells: usize,
    /// The shells of each rank.
    pub shares: Vec<Range<usize>>,
    /// Why `explicit_beyond: auto` chose as it did.
    pub reason: Option<String>,
}

impl Plan {
    /// Needs 1 ≤ ranks ≤ shells.
    pub fn new(_setup: &Setup, _ranks: usize) -> Self {
        todo!()
    }
    pub fn owner(&self, _shell: usize) -> usize {
        todo!()
    }
    /// A rank's predicted share of the work; the shares sum to 1.
    pub fn load(&self, _setup: &Setup, _rank: usize) -> f64 {
        todo!()
    }
    /// A rank's predicted peak memory in bytes.
    pub fn memory(&self, _setup: &Setup, _rank: usize, _threads: usize) -> f64 {
        todo!()
    }
}

/// Why an evolution cannot go on. Every rank gets the same error from the same call.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct EvolutionError(String);

/// Work done since t = 0; the same on every rank.
#[derive(Debug, Clone, Copy, Default)]
pub struct Counters {
    pub steps: u64,
    pub rejected_steps: u64,
    pub rhs_evaluations: u64,
    pub implicit_solves: u64,
    pub newton_iterations: u64,
    pub krylov_iterations: u64,
    pub factorizations: u64,
}

/// All that a resumed run needs, in a form that does not depend on the ranks.
pub struct Saved {
    /// Named numbers, the same on every rank: time, step control, solver memory, counters.
    pub scalars: std::collections::BTreeMap<String, f64>,
    /// One array for each of this rank's shells.
    pub shells: Vec<Vec<f64>>,
}

/// A running evolution. Methods that take `&mut self`, and the constructors, are collective.
pub struct Evolution {}

impl Evolution {
    /// Solves for the initial data. Threads come from rayon's global pool.
    pub fn start(_setup: &Setup, _world: &World, _petsc: &Petsc) -> Result<Self, EvolutionError> {
        todo!()
    }
    pub fn resume(
        _setup: &Setup,
        _world: &World,
        _petsc: &Petsc,
        _saved: Saved,
    ) -> Result<Self, EvolutionError> {
        todo!()
    }
    pub fn save(&self) -> Saved {
        todo!()
    }
    /// Takes one accepted step, which never passes `time.end`, and returns its size.
    pub fn step(&mut self) -> Result<f64, EvolutionError> {
        todo!()
    }
    pub fn time(&self) -> f64 {
        todo!()
    }
    pub fn finished(&self) -> bool {
        todo!()
    }
    pub fn counters(&self) -> Counters {
        todo!()
    }
    pub fn plan(&self) -> &Plan {
        todo!()
    }
    /// The fields at a time within the last step, by dense output.
    pub fn slice(&self, _time: f64) -> Slice<'_> {
        todo!()
    }
}

/// This rank's part of the fields at one time. Making one costs nothing; each method reads what it needs.
pub struct Slice<'a> {
    pub time: f64,
    pub setup: &'a Setup,
    pub plan: &'a Plan,
    pub world: &'a World,
}

impl Slice<'_> {
    /// The shells that this rank owns.
    pub fn shells(&self) -> Range<usize> {
        self.plan.shares[self.world.rank()].clone()
    }
    /// ψ_ab on one of this rank's shells.
    pub fn psi(&self, _shell: usize) -> ShellField {
        todo!()
    }
    /// Π_ab on one of this rank's shells.
    pub fn pi(&self, _shell: usize) -> ShellField {
        todo!()
    }
    /// Φ_kab on one of this rank's shells: evolved if the shell is explicit, else the gradient of ψ_ab.
    pub fn phi(&self, _shell: usize) -> ShellField {
        todo!()
    }
    /// ψ_ab and Π_ab of the unperturbed hole on one of this rank's shells.
    pub fn background(&self, _shell: usize) -> [ShellField; 2] {
        todo!()
    }
}
