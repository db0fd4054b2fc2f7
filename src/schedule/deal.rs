//! Which rank holds each coupled system.
//!
//! They are solved in a turn of their own, so each holder gets as many entries, whatever its shells cost. Consecutive ones stay
//! together, since the shifts of an order share their equations.

use faer::c32;

use super::coupling::{Coupling, Unit};
use super::partition::partition;
use crate::setup::Setup;
use crate::solver::preconditioner::coupled::Share;

/// The most bytes of factors that a rank holds.
const BUDGET: f64 = 2e9;

pub struct Deal {
    pub coupling: Coupling,
    /// For each unit, its owner and its holder.
    ranks: Vec<[usize; 2]>,
}

/// For each unit, which of so many holders gets it.
fn places(Coupling { extents, units }: &Coupling, holders: usize) -> Vec<usize> {
    let mut places = vec![0; units.len()];
    // Some serve only in long steps.
    for is_always in [true, false] {
        let is_own = |&index: &usize| (extents[units[index].shell].from == 0.0) == is_always;
        let own: Vec<usize> = (0..units.len()).filter(is_own).collect();
        let costs: Vec<f64> = own.iter().map(|&index| units[index].factors).collect();
        let Some(dearest) = costs.iter().copied().reduce(f64::max) else { continue };
        // More holders than this would only add messages. The first ranks have other duties.
        let count = holders.min((costs.iter().sum::<f64>() / dearest).ceil() as usize).min(own.len());
        for (run, place) in partition(&costs, 0..own.len(), count).into_iter().zip(holders - count..) {
            own[run].iter().for_each(|&index| places[index] = place);
        }
    }
    places
}

/// As much of the coupling on the shells below `split` as so many ranks can hold.
pub(super) fn affordable(setup: &Setup, has_moved: bool, split: usize, holders: usize) -> Coupling {
    let entry = (setup.time.stepper.factorizations() * size_of::<c32>()) as f64;
    let mut coupling = Coupling::new(setup, has_moved, split);
    loop {
        let mut bytes = vec![0.0; holders];
        for (unit, place) in coupling.units.iter().zip(places(&coupling, holders)) {
            bytes[place] += entry * unit.factors;
        }
        if bytes.iter().all(|&held| held <= BUDGET) {
            return coupling;
        }
        coupling = coupling.narrowed(setup);
    }
}

impl Deal {
    pub(super) fn new(coupling: Coupling, holders: &[usize], owner: impl Fn(usize) -> usize) -> Self {
        let dealt = coupling.units.iter().zip(places(&coupling, holders.len()));
        let ranks = dealt.map(|(unit, place)| [owner(unit.shell), holders[place]]).collect();
        Self { coupling, ranks }
    }

    pub(super) fn held_by(&self, rank: usize) -> impl Iterator<Item = &Unit> {
        self.coupling
            .units
            .iter()
            .zip(&self.ranks)
            .filter(move |(_, [_, holder])| *holder == rank)
            .map(|(unit, _)| unit)
    }

    pub fn shares(&self) -> Vec<Share> {
        let mut shares: Vec<Share> = vec![];
        for (&Unit { shell, order, shift, .. }, &[owner, holder]) in
            self.coupling.units.iter().zip(&self.ranks)
        {
            match shares
                .last_mut()
                .filter(|last| (last.shell, last.order, last.holder) == (shell, order, holder))
            {
                Some(last) => last.shifts.end += 1,
                None => shares.push(Share { shell, order, shifts: shift..shift + 1, owner, holder }),
            }
        }
        shares
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schedule::Plan;
    use crate::setup::Scheme;

    #[test]
    fn no_rank_holds_more_than_the_budget_and_more_ranks_hold_more() {
        let mut setup = Setup::on(&[1.2, 2.0, 4.0, 8.0], 41, 31);
        setup.hole.spin = [0.0, 0.0, 0.95];
        setup.time.stepper = Scheme::Radau { stages: 7 };
        let mut before = 0.0;
        for ranks in [1, 2, 3, 5] {
            let deal = Plan::new(&setup, ranks).deal(&setup, false);
            let held = |rank| deal.held_by(rank).map(|unit| 8.0 * unit.factors).sum::<f64>();
            let most = (0..ranks).map(held).fold(0.0, f64::max);
            let all: f64 = (0..ranks).map(held).sum();
            assert!(0.6 * BUDGET < most && most <= BUDGET && all > before, "{ranks}: {most:e} of {all:e}");
            before = all;
        }
    }
}
