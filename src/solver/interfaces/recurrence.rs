//! The recurrence x_(s+1) = a_s + B_s x_s, from x_0 = 0, along the shells of all ranks.
//!
//! Each rank sweeps its own shells twice. In between, the ranks find their inflows by recursive doubling
//! (Stone 1973, J. ACM 20, 27), in about log₂(ranks) messages each.

use super::signal::{Signal, Transfer};
use crate::parallel::World;

pub struct Recurrence {
    /// +1 if the recurrence runs toward higher ranks, else -1.
    direction: isize,
    /// B for this rank's shells, in the order of the recurrence.
    steps: Vec<Transfer>,
    /// For round k: what the inflow 2^k ranks upstream adds to this rank's.
    rounds: Vec<Transfer>,
}

impl Recurrence {
    /// Collective.
    pub fn new(world: &World, direction: isize, steps: Vec<Transfer>) -> Self {
        let upstream = |distance: isize, own: &Transfer| {
            let [theirs] = Transfer::pass(world, direction * distance, [own]);
            theirs
        };
        let mut rounds = vec![];
        if world.size() > 2 {
            rounds
                .push(upstream(1, &steps[1..].iter().fold(steps[0].clone(), |across, step| step * &across)));
            while (1 << rounds.len()) < world.size() - 1 {
                let last = &rounds[rounds.len() - 1];
                rounds.push(last * &upstream(1 << (rounds.len() - 1), last));
            }
        }
        Self { direction, steps, rounds }
    }

    /// Takes `x[1..]` from the a of this rank's shells to their outflows, and sets `x[0]` to the rank's
    /// inflow. Some `work` fills the wait for that. Collective.
    pub fn solve(
        &self,
        world: &World,
        x: &mut [Signal],
        [carried, next]: &mut [Signal; 2],
        work: impl FnOnce(),
    ) {
        x[0].clear();
        for (s, step) in self.steps.iter().enumerate().skip(1) {
            let (done, rest) = x.split_at_mut(s + 1);
            rest[0].add(step, &done[s]);
        }
        let (inflow, outflows) = x.split_first_mut().expect("a rank has a shell");
        let [downstream, upstream] = [self.direction, -self.direction].map(|offset| world.neighbour(offset));
        let outflow = &outflows[outflows.len() - 1].values;
        world.exchange([(downstream, outflow)], [(upstream, &mut inflow.values)], work);
        for (k, round) in self.rounds.iter().enumerate() {
            next.clear();
            world.pass(self.direction << k, &inflow.values, &mut next.values);
            inflow.add(round, next);
        }
        if upstream.is_some() {
            carried.set(inflow);
            for (step, outflow) in self.steps.iter().zip(outflows) {
                next.clear();
                next.add(step, carried);
                std::mem::swap(carried, next);
                crate::scalar::sums::add(&mut outflow.values, 1.0, &carried.values);
            }
        }
    }
}
