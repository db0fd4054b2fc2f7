//! The block-tridiagonal system for the signals between shells.
//!
//! Shell s sends i_s inward and o_s outward. Each is what the shell would send if alone, i⁰ and o⁰, plus its
//! response to what it receives:
//!
//! ```text
//! i_s = i⁰_s + R_s o_(s-1) + T_s i_(s+1)        o_s = o⁰_s + T'_s o_(s-1) + R'_s i_(s+1)
//! ```
//! All shells from s on act together as a mirror, i_s = p_s + G_s o_(s-1). One recurrence inward gives p, and one
//! outward gives o. Work and memory are proportional to a rank's own shells. The mirrors are built from outside,
//! where no spin couples the degrees, so they stay small for as long as they can.

use super::recurrence::Recurrence;
use super::signal::{Channel, Signal, Transfer};
use crate::parallel::World;

/// The response of a shell, or of several in a row: R, T, T' and R'.
#[derive(Clone)]
pub struct Scattering {
    pub reflect_in: Transfer,
    pub transmit_in: Transfer,
    pub transmit_out: Transfer,
    pub reflect_out: Transfer,
}

impl Scattering {
    /// The response of these shells together with the `outer` ones next to them: Redheffer's star product.
    fn then(&self, outer: &Self) -> Self {
        let echoes = (&outer.reflect_in * &self.reflect_out).resolvent();
        let returned = &(&echoes * &outer.reflect_in) * &self.transmit_out;
        let through = &echoes * &outer.transmit_in;
        Self {
            reflect_in: &self.reflect_in + &(&self.transmit_in * &returned),
            transmit_in: &self.transmit_in * &through,
            transmit_out: &outer.transmit_out * &(&self.transmit_out + &(&self.reflect_out * &returned)),
            reflect_out: &outer.reflect_out + &(&outer.transmit_out * &(&self.reflect_out * &through)),
        }
    }
}

/// The mirror G that the shells of all higher ranks make, by recursive doubling. Collective.
fn outer_mirror(world: &World, responses: &[Scattering]) -> Transfer {
    let (last, others) = responses.split_last().expect("a rank has a shell");
    let mut span = last.clone();
    // No rank needs the response of the first, which is the dearest.
    if world.rank() > 0 {
        span = others.iter().rfold(span, |span, inner| inner.then(&span));
    }
    for distance in
        std::iter::successors(Some(1), |d| Some(2 * d)).take_while(|&d| d + 1 < world.size() as isize)
    {
        let own = [&span.reflect_in, &span.transmit_in, &span.transmit_out, &span.reflect_out];
        let [reflect_in, transmit_in, transmit_out, reflect_out] = Transfer::pass(world, -distance, own);
        if world.rank() > 0 && world.neighbour(distance).is_some() {
            span = span.then(&Scattering { reflect_in, transmit_in, transmit_out, reflect_out });
        }
    }
    let [mirror] = Transfer::pass(world, -1, [&span.reflect_in]);
    mirror
}

struct Shell {
    /// G_(s+1).
    mirror: Transfer,
    /// M = (1 - R' G_(s+1))⁻¹, the sum of all echoes between the shell and that mirror.
    echoes: Transfer,
    /// M R'.
    returned: Transfer,
    /// T G_(s+1) M.
    turned: Transfer,
}

/// The factored system.
pub struct Interfaces {
    shells: Vec<Shell>,
    outward: Recurrence,
    inward: Recurrence,
}

/// The signals of a rank's shells.
pub struct Signals {
    /// For each shell, inner side first: what it would send if alone, and after the solve what it receives.
    pub edges: Vec<[Signal; 2]>,
    outward: Vec<Signal>,
    /// From the outermost shell inward.
    inward: Vec<Signal>,
    spare: [Signal; 2],
}

impl Signals {
    pub fn new(shells: usize, channels: &[Channel]) -> Self {
        let zeros = Signal::zeros(channels);
        let spare = [zeros.clone(), zeros.clone()];
        let chain = vec![zeros; shells + 1];
        Self { edges: vec![spare.clone(); shells], outward: chain.clone(), inward: chain, spare }
    }
}

impl Interfaces {
    /// Collective.
    pub fn new(world: &World, responses: &[Scattering]) -> Self {
        let mut mirror = outer_mirror(world, responses);
        let mut shells = vec![];
        let mut outward = vec![];
        let mut inward = vec![];
        for Scattering { reflect_in, transmit_in, transmit_out, reflect_out } in responses.iter().rev() {
            let echoes = (reflect_out * &mirror).resolvent();
            let turned = &(transmit_in * &mirror) * &echoes;
            inward.push(transmit_in + &(&turned * reflect_out));
            outward.push(&echoes * transmit_out);
            let mirror = std::mem::replace(&mut mirror, reflect_in + &(&turned * transmit_out));
            shells.push(Shell { mirror, returned: &echoes * reflect_out, echoes, turned });
        }
        shells.reverse();
        outward.reverse();
        Self {
            shells,
            outward: Recurrence::new(world, 1, outward),
            inward: Recurrence::new(world, -1, inward),
        }
    }

    /// Some `work` fills the wait for the inner ranks, whose coupled degrees take longest. Collective.
    pub fn solve(
        &self,
        world: &World,
        Signals { edges, outward, inward, spare }: &mut Signals,
        work: impl FnOnce(),
    ) {
        let count = self.shells.len();
        for (s, (shell, [i, o])) in self.shells.iter().zip(&*edges).enumerate() {
            inward[count - s].set(i);
            inward[count - s].add(&shell.turned, o);
            outward[s + 1].clear();
            outward[s + 1].add(&shell.echoes, o);
        }
        self.inward.solve(world, inward, spare, || ());
        for (s, shell) in self.shells.iter().enumerate() {
            outward[s + 1].add(&shell.returned, &inward[count - s - 1]);
        }
        self.outward.solve(world, outward, spare, work);
        for (s, (shell, [from_inner, from_outer])) in self.shells.iter().zip(edges).enumerate() {
            from_outer.set(&inward[count - s - 1]);
            from_outer.add(&shell.mirror, &outward[s + 1]);
            from_inner.set(&outward[s]);
        }
    }
}
