//! The ranks beyond those with shells. They hold coupled systems for the others, and answer to the root.

use crate::parallel::{Packet, Phase, World};
use crate::solver::preconditioner::coupled::Holder;

/// A request of the root's is a bundle of one packet, and one for the holder has at least two.
#[derive(Clone, Copy)]
enum Call {
    Report,
    Leave,
}

/// Answers until the root sends it away. `report` gives its figures.
pub fn serve(world: &World, report: impl Fn() -> Vec<f64>) {
    let mut holder = Holder::default();
    let mut has_left = false;
    while !has_left {
        world.answer(&mut |requests| match requests[0].1.parts() {
            1 => {
                let [call] = requests[0].1.clone().unbundle()[0].take_array::<usize, 1>();
                has_left = call == Call::Leave as usize;
                vec![Packet::default().with(&report())]
            }
            _ => Phase::Solve.time(|| holder.answer(requests)),
        });
    }
}

/// The answers of all, on the root of the ranks with shells.
fn call(owners: &World, call: Call) -> Vec<Packet> {
    let spares = owners.size()..if owners.is_root() { owners.whole().size() } else { 0 };
    let request = |rank| (rank, Packet::bundle([Packet::default().with(&[call as usize])]));
    let callers = |rank: usize| if spares.contains(&rank) { vec![0] } else { vec![] };
    owners.whole().ask(spares.clone().map(request).collect(), &callers, &mut |_| vec![], || ())
}

/// Their figures, one rank after another.
pub fn reports(owners: &World) -> Vec<f64> {
    call(owners, Call::Report).iter_mut().flat_map(|answer| answer.take().to_vec()).collect()
}

/// No other request may be under way.
pub fn dismiss(owners: &World) {
    call(owners, Call::Leave);
}
