//! Passes the tasks of a rank's coupled systems to the ranks that hold them.

use std::ops::Range;

use super::holder::{Holder, Task};
use crate::parallel::{Packet, World};

/// Some shifts of one order on one shell. The ranks are those of the whole job.
#[derive(Debug, Clone)]
pub struct Share {
    pub shell: usize,
    pub order: usize,
    pub shifts: Range<usize>,
    pub owner: usize,
    pub holder: usize,
}

pub(super) struct Dealer {
    world: World,
    /// The holder of each of this rank's shares.
    holders: Vec<usize>,
    /// Each holder with an owner that calls on it, in order.
    calls: Vec<[usize; 2]>,
    own: Holder,
}

impl Dealer {
    /// From the shares of all ranks.
    pub fn new(world: &World, shares: &[Share]) -> Self {
        let mut calls: Vec<_> = shares.iter().map(|share| [share.holder, share.owner]).collect();
        calls.sort_unstable();
        calls.dedup();
        let holders =
            shares.iter().filter(|share| share.owner == world.rank()).map(|share| share.holder).collect();
        Self { world: world.whole().clone(), holders, calls, own: Holder::default() }
    }

    /// From a request for each of this rank's shares to its answer. Collective.
    pub fn ask(&mut self, task: Task, requests: Vec<Packet>) -> Vec<Packet> {
        self.ask_during(task, requests, || ())
    }

    /// The same, with some `work` to do while the requests travel. Collective.
    pub fn ask_during(&mut self, task: Task, requests: Vec<Packet>, work: impl FnOnce()) -> Vec<Packet> {
        let Self { world, holders, calls, own } = self;
        let asked: Vec<usize> =
            calls.iter().filter(|[_, owner]| *owner == world.rank()).map(|[holder, _]| *holder).collect();
        let position = |holder: &usize| asked.partition_point(|other| other < holder);
        let mut bundles: Vec<_> =
            asked.iter().map(|_| vec![Packet::default().with(&[task as usize])]).collect();
        holders.iter().zip(requests).for_each(|(holder, request)| bundles[position(holder)].push(request));
        let requests = asked.iter().copied().zip(bundles.into_iter().map(Packet::bundle)).collect();
        let callers = |rank: usize| {
            calls.iter().filter(|[holder, _]| *holder == rank).map(|[_, owner]| *owner).collect()
        };
        let answers = world.ask(requests, &callers, &mut |requests| own.answer(requests), work);
        let mut answers: Vec<_> = answers.into_iter().map(|answer| answer.unbundle().into_iter()).collect();
        holders.iter().map(|holder| answers[position(holder)].next().expect("each is answered")).collect()
    }
}
