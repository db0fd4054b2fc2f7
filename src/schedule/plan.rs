//! Which shells are IMEX, and which rank owns each.

use std::ops::Range;

use super::deal::{Deal, affordable};
use super::partition::partition;
use super::{cost, memory};
use crate::physics::fields::IMEX_SLOTS;
use crate::setup::Present;
use crate::setup::{ExplicitBeyond, Output, Setup};

/// A pure function of the set-up and the number of ranks.
pub struct Plan {
    /// The shells below this are IMEX, the others explicit.
    pub imex_shells: usize,
    /// The shells of each rank that has some. Any further ranks only hold coupled systems.
    pub shares: Vec<Range<usize>>,
    pub ranks: usize,
    /// Why `explicit_beyond: auto` chose as it did.
    pub reason: Option<String>,
}

impl Plan {
    pub fn new(setup: &Setup, all_ranks: usize) -> Self {
        let shells = setup.domain.shells();
        let ranks = all_ranks.min(shells);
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
        let plans = candidates.into_iter().map(|shares| Self {
            imex_shells: split,
            shares,
            ranks: all_ranks,
            reason: reason.clone(),
        });
        let coupled = cost::coupled(setup, &affordable(setup, false, split, all_ranks).units);
        let duration = |plan: &Self| plan.duration(&costs, coupled / plan.holders().len().max(1) as f64);
        plans.min_by(|a, b| duration(a).total_cmp(&duration(b))).expect("there is a candidate")
    }

    /// The time of a stage. IMEX ranks solve together, and ranks with only explicit shells work meanwhile. The `coupled`
    /// systems take a turn of their own.
    fn duration(&self, costs: &[f64], coupled: f64) -> f64 {
        let mut solve = 0.0f64;
        let mut after = 0.0f64;
        let mut meanwhile = 0.0f64;
        for rank in 0..self.shares.len() {
            let [imex, explicit] = self.regions(rank).map(|shells| costs[shells].iter().sum::<f64>());
            solve = solve.max(imex);
            let slot = if imex > 0.0 { &mut after } else { &mut meanwhile };
            *slot = slot.max(explicit);
        }
        meanwhile.max(solve + coupled + after)
    }

    /// The predicted time of a whole run.
    pub fn seconds(&self, setup: &Setup, output: &Output, threads: usize) -> f64 {
        let costs: Vec<f64> =
            (0..setup.domain.shells()).map(|shell| cost::stage(setup, self.imex_shells, shell)).collect();
        let threads = threads.min(self.usable_threads(setup)).max(1);
        let coupled = self.coupled_costs(setup).into_iter().fold(0.0, f64::max);
        cost::seconds(setup, output, self.imex_shells, self.duration(&costs, coupled) / threads as f64)
    }

    pub fn owner(&self, shell: usize) -> usize {
        self.shares.partition_point(|share| share.end <= shell)
    }

    /// A rank's IMEX shells and its explicit ones.
    pub fn regions(&self, rank: usize) -> [Range<usize>; 2] {
        let Range { start, end } = self.shares.get(rank).cloned().unwrap_or_default();
        let split = self.imex_shells.clamp(start, end);
        [start..split, split..end]
    }

    /// The ranks that hold coupled systems: those with IMEX shells, and those with no shells.
    pub fn holders(&self) -> Vec<usize> {
        (0..self.ranks)
            .filter(|&rank| rank >= self.shares.len() || !self.regions(rank)[0].is_empty())
            .collect()
    }

    /// The coupled systems about the unperturbed hole, or about one that `has_moved` from it, with the ranks that hold them.
    pub fn deal(&self, setup: &Setup, has_moved: bool) -> Deal {
        let holders = self.holders();
        Deal::new(affordable(setup, has_moved, self.imex_shells, holders.len()), &holders, |shell| {
            self.owner(shell)
        })
    }

    /// What each rank's coupled systems cost in a stage.
    fn coupled_costs(&self, setup: &Setup) -> Vec<f64> {
        let deal = self.deal(setup, false);
        (0..self.ranks).map(|rank| cost::coupled(setup, deal.held_by(rank))).collect()
    }

    /// For each rank, its predicted share of all work, and the part of that which is coupled systems.
    pub fn loads(&self, setup: &Setup) -> Vec<[f64; 2]> {
        let own = |rank| {
            self.regions(rank)
                .into_iter()
                .flatten()
                .map(|shell| cost::stage(setup, self.imex_shells, shell))
                .sum::<f64>()
        };
        let costs: Vec<_> = self
            .coupled_costs(setup)
            .into_iter()
            .enumerate()
            .map(|(rank, coupled)| [own(rank) + coupled, coupled])
            .collect();
        let total: f64 = costs.iter().map(|cost| cost[0]).sum();
        costs.into_iter().map(|cost| cost.map(|part| part / total)).collect()
    }

    /// Each rank's predicted peak memory in bytes.
    pub fn memory(&self, setup: &Setup, threads: usize) -> Vec<f64> {
        // The blocks will be those of the hole that strong pulses leave.
        let last =
            setup.problem.final_hole(&setup.hole).map(|hole| Present::start(hole, setup.domain.shells()));
        let setup = &Setup { present: last.or(setup.present.clone()), ..setup.clone() };
        let deal = self.deal(setup, setup.problem.is_driven());
        (0..self.ranks)
            .map(|rank| {
                memory::predict(setup, self.regions(rank), threads)
                    + memory::coupled(setup, &deal, rank, self.regions(rank)[0].clone())
            })
            .collect()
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::with_cases(200) })]

        #[test]
        fn every_shell_and_every_coupled_system_has_one_rank(
            points in prop::collection::vec(5..40usize, 1..12),
            ranks in 1..12usize,
            split in 1..12usize,
        ) {
            let edges: Vec<f64> = (0..=points.len()).map(|edge| 1.9 + edge as f64).collect();
            let mut setup = Setup::on(&edges, 5, 5);
                        setup.time.explicit_beyond = ExplicitBeyond::after(&edges, split.min(points.len()));
            setup.domain.radial_points = points.clone();
            setup.hole.spin = [0.0, 0.0, 0.5];
            setup.time.stepper = crate::setup::Scheme::Radau { stages: 5 };
            let plan = Plan::new(&setup, ranks);
            prop_assert!(plan.shares.len() == ranks.min(points.len()) && plan.shares.iter().all(|share| !share.is_empty()));
            prop_assert!(plan.shares.iter().cloned().flatten().eq(0..points.len()));
            prop_assert!((0..points.len()).all(|shell| plan.shares[plan.owner(shell)].contains(&shell)));
            let shares = plan.deal(&setup, false).shares();
            prop_assert!(shares.iter().all(|share| plan.holders().contains(&share.holder) && share.owner == plan.owner(share.shell)));
            for own in shares.chunk_by(|a, b| (a.shell, a.order) == (b.shell, b.order)) {
                prop_assert!(own.iter().flat_map(|share| share.shifts.clone()).eq(0..3));
            }
            prop_assert!(!shares.is_empty());
        }
    }
}
