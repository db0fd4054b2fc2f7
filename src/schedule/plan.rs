//! Which shells are IMEX, and which rank owns each.

use std::ops::Range;

use super::{cost, memory};
use crate::physics::fields::IMEX_SLOTS;
use crate::setup::{ExplicitBeyond, Output, Setup};

/// The halvings that find the least cost of a rank, which leave it exact to rounding.
const BISECTIONS: usize = 50;

/// A pure function of the set-up and the number of ranks.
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
    pub fn new(setup: &Setup, ranks: usize) -> Self {
        let shells = setup.domain.shells();
        let (split, reason) = match setup.time.explicit_beyond {
            _ if setup.time.stepper.is_explicit() => (0, None),
            ExplicitBeyond::Edge(radius) => (setup.domain.edges.partition_point(|&edge| edge < radius), None),
            ExplicitBeyond::Auto if setup.time.stepper.splits_by_region() => {
                let (split, reason) = cost::best_split(setup);
                (split, Some(reason))
            }
            ExplicitBeyond::Auto => {
                let stepper = setup.time.stepper;
                (
                    shells,
                    Some(format!(
                        "explicit_beyond: auto: every shell is IMEX, since the stepper is {stepper}"
                    )),
                )
            }
            ExplicitBeyond::Nowhere => (shells, None),
        };
        let costs: Vec<f64> = (0..shells).map(|shell| cost::stage(setup, split, shell)).collect();
        let mut candidates = vec![partition(&costs, 0..shells, ranks)];
        // A rank with both kinds of shell holds up the solves of the others, so ranks of one kind may be better.
        let fair = (ranks as f64 * costs[..split].iter().sum::<f64>() / costs.iter().sum::<f64>()) as usize;
        for inner in [fair, fair + 1] {
            if (1..=split.min(ranks - 1)).contains(&inner) && ranks - inner <= shells - split {
                candidates.push(
                    [partition(&costs, 0..split, inner), partition(&costs, split..shells, ranks - inner)]
                        .concat(),
                );
            }
        }
        let plans =
            candidates.into_iter().map(|shares| Self { imex_shells: split, shares, reason: reason.clone() });
        plans.min_by(|a, b| a.duration(&costs).total_cmp(&b.duration(&costs))).expect("there is a candidate")
    }

    /// The time of a stage. IMEX ranks solve together, and ranks with only explicit shells work meanwhile.
    fn duration(&self, costs: &[f64]) -> f64 {
        let mut solve = 0.0f64;
        let mut after = 0.0f64;
        let mut meanwhile = 0.0f64;
        for rank in 0..self.shares.len() {
            let [imex, explicit] = self.regions(rank).map(|shells| costs[shells].iter().sum::<f64>());
            solve = solve.max(imex);
            let slot = if imex > 0.0 { &mut after } else { &mut meanwhile };
            *slot = slot.max(explicit);
        }
        meanwhile.max(solve + after)
    }

    /// The predicted time of a whole run.
    pub fn seconds(&self, setup: &Setup, output: &Output, threads: usize) -> f64 {
        let costs: Vec<f64> =
            (0..setup.domain.shells()).map(|shell| cost::stage(setup, self.imex_shells, shell)).collect();
        let threads = threads.min(self.usable_threads(setup)).max(1);
        cost::seconds(setup, output, self.imex_shells, self.duration(&costs) / threads as f64)
    }

    pub fn owner(&self, shell: usize) -> usize {
        self.shares.partition_point(|share| share.end <= shell)
    }

    /// A rank's IMEX shells and its explicit ones.
    pub fn regions(&self, rank: usize) -> [Range<usize>; 2] {
        let Range { start, end } = self.shares[rank];
        let split = self.imex_shells.clamp(start, end);
        [start..split, split..end]
    }

    /// A rank's predicted share of the work; the shares sum to 1.
    pub fn load(&self, setup: &Setup, rank: usize) -> f64 {
        let cost = |shells: Range<usize>| {
            shells.map(|shell| cost::stage(setup, self.imex_shells, shell)).sum::<f64>()
        };
        cost(self.shares[rank].clone()) / cost(0..setup.domain.shells())
    }

    /// A rank's predicted peak memory in bytes.
    pub fn memory(&self, setup: &Setup, rank: usize, threads: usize) -> f64 {
        memory::predict(setup, self.regions(rank), threads)
    }

    /// A bound on the entries of a solve over all ranks, with the lanes that pad a shell to whole batches.
    pub fn unknowns(&self, setup: &Setup) -> u64 {
        let domain = &setup.domain;
        let stages = setup.time.stepper.coupled_stages();
        let shell =
            |shell: usize| domain.radial_points[shell].next_multiple_of(8) * (domain.lmax[shell] + 1).pow(2);
        ((0..self.imex_shells).map(shell).sum::<usize>() * IMEX_SLOTS * stages) as u64
    }
}

/// Cuts `shells` into `parts` non-empty runs, the costliest of which costs as little as it can.
fn partition(costs: &[f64], shells: Range<usize>, parts: usize) -> Vec<Range<usize>> {
    let cut = |bound: f64| {
        let mut runs = vec![];
        let mut start = shells.start;
        let mut sum = 0.0;
        for shell in shells.clone() {
            let needed_for_the_rest = shells.end - shell + runs.len() < parts;
            if shell > start && (sum + costs[shell] > bound || needed_for_the_rest) {
                runs.push(std::mem::replace(&mut start, shell)..shell);
                sum = 0.0;
            }
            sum += costs[shell];
        }
        runs.push(start..shells.end);
        runs
    };
    let mut low = 0.0;
    let mut high = 2.0 * costs[shells.clone()].iter().sum::<f64>();
    for _ in 0..BISECTIONS {
        let middle = (low + high) / 2.0;
        *(if cut(middle).len() <= parts { &mut high } else { &mut low }) = middle;
    }
    cut(high)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The least possible cost of the costliest run, by trying every cut.
    fn optimum(costs: &[f64], parts: usize) -> f64 {
        if parts == 1 {
            return costs.iter().sum();
        }
        let with = |cut: usize| costs[..cut].iter().sum::<f64>().max(optimum(&costs[cut..], parts - 1));
        (1..=costs.len() + 1 - parts).map(with).fold(f64::INFINITY, f64::min)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::with_cases(200) })]

        #[test]
        fn no_partition_has_a_cheaper_costliest_run(costs in prop::collection::vec(1.0..100.0f64, 1..10), parts in 1..10usize) {
            let parts = parts.min(costs.len());
            let runs = partition(&costs, 0..costs.len(), parts);
            let worst = runs.iter().map(|run| costs[run.clone()].iter().sum()).fold(0.0, f64::max);
            prop_assert_eq!(runs.len(), parts);
            prop_assert!(worst < optimum(&costs, parts) + 1e-9);
        }

        #[test]
        fn every_rank_gets_shells_and_every_shell_one_rank(
            points in prop::collection::vec(5..40usize, 1..12),
            ranks in 1..12usize,
            split in 1..12usize,
        ) {
            let edges: Vec<f64> = (0..=points.len()).map(|edge| 1.9 + edge as f64).collect();
            let mut setup = Setup::on(&edges, 5, 5);
            let ranks = ranks.min(points.len());
            setup.time.explicit_beyond = ExplicitBeyond::after(&edges, split.min(points.len()));
            setup.domain.radial_points = points.clone();
            let plan = Plan::new(&setup, ranks);
            prop_assert!(plan.shares.len() == ranks && plan.shares.iter().all(|share| !share.is_empty()));
            prop_assert!(plan.shares.iter().cloned().flatten().eq(0..points.len()));
            prop_assert!((0..points.len()).all(|shell| plan.shares[plan.owner(shell)].contains(&shell)));
        }
    }
}
