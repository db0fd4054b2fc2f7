//! How many ranks and threads a grid can keep busy.

use std::ops::Range;

use super::Plan;
use crate::scalar::simd::lanes;
use crate::setup::Setup;
use crate::spectral::transforms::operator;

/// The share of a batch's work in its longest chain of tasks: the radial derivatives, one group of components, one
/// ring, and the way back. From a profile of a right-hand side at lmax 11.
const LONGEST_CHAIN: f64 = 0.3;
/// More ranks than any grid has coupled systems for.
const MOST_HOLDERS: usize = 1 << 14;

/// The work that some shells offer to threads.
pub struct Tasks {
    /// In a right-hand side, and in a use of the preconditioner for each shift.
    pub rates: usize,
    pub blocks: usize,
    /// Past this many, a further thread has nothing to do.
    pub threads: usize,
}

impl Plan {
    pub fn tasks(&self, setup: &Setup, shells: Range<usize>) -> Tasks {
        let domain = &setup.domain;
        let imex = shells.start..shells.end.min(self.imex_shells);
        let spheres: Vec<usize> =
            shells.flat_map(|shell| vec![domain.lmax[shell]; domain.radial_points[shell]]).collect();
        let batches: Vec<usize> = spheres
            .chunk_by(|a, b| a == b)
            .flat_map(|zone| zone.chunks(lanes()))
            .map(|batch| batch[0])
            .collect();
        Tasks {
            rates: batches.iter().map(|&lmax| operator::tasks(lmax)).sum(),
            blocks: imex.map(|shell| 2 * (domain.lmax[shell] + 1)).sum(),
            threads: (batches.len() as f64 / LONGEST_CHAIN) as usize,
        }
    }

    /// The threads that the rank with the most work for them can use.
    pub fn usable_threads(&self, setup: &Setup) -> usize {
        self.shares
            .iter()
            .map(|share| self.tasks(setup, share.clone()).threads)
            .max()
            .expect("there is a rank")
    }

    /// Past this many, a further rank has nothing to do.
    pub fn usable_ranks(setup: &Setup) -> usize {
        let shells = setup.domain.shells();
        let shares = Self::new(setup, shells + MOST_HOLDERS).deal(setup, setup.problem.is_driven()).shares();
        shells + shares.iter().map(|share| share.holder).collect::<std::collections::BTreeSet<_>>().len()
    }

    /// A warning, if some ranks or threads would idle.
    pub fn idleness(&self, setup: &Setup, threads: usize) -> Option<String> {
        if self.ranks > self.shares.len()
            && let usable = Self::usable_ranks(setup)
            && self.ranks > usable
        {
            let fewer = self.ranks / self.ranks.div_ceil(usable);
            return Some(format!(
                "{} ranks are more than this grid can use; past {usable} they idle, so take {fewer} with --threads {}, or more shells",
                self.ranks,
                threads * self.ranks / fewer
            ));
        }
        let usable = self.usable_threads(setup);
        let ranks = self.ranks;
        (threads > usable).then(|| format!("--threads {threads} is more than this grid can use with {ranks} rank(s); past {usable} they idle"))
    }
}
