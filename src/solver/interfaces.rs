//! The block-tridiagonal system for the signals between shells.
//!
//! Shell s sends i_s inward and o_s outward. Each is what the shell would send if alone, i⁰ and o⁰, plus its
//! response to what it receives:
//!
//! ```text
//! i_s = i⁰_s + R_s o_(s-1) + T_s i_(s+1)        o_s = o⁰_s + T'_s o_(s-1) + R'_s i_(s+1)
//! ```
//! All shells up to s together act as a mirror, o_s = p_s + G_s i_(s+1). One recurrence outward gives p, and
//! one inward gives i. Work and memory are proportional to a rank's own shells.

use super::recurrence::Recurrence;
use super::signal::{Signal, Transfer};
use crate::parallel::World;

/// A shell's response, as `[side it sends to][side it receives from]`, inner first.
pub type Scattering = [[Transfer; 2]; 2];

struct Shell {
    /// G_(s-1).
    mirror: Transfer,
    /// M = (1 - R G_(s-1))⁻¹, the sum of all echoes between the shell and that mirror.
    echoes: Transfer,
    /// M R.
    returned: Transfer,
    /// T' G_(s-1) M.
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
    pub fn new(shells: usize, lmax: usize) -> Self {
        let (spare, chain) =
            ([Signal::zeros(lmax), Signal::zeros(lmax)], vec![Signal::zeros(lmax); shells + 1]);
        Self { edges: vec![spare.clone(); shells], outward: chain.clone(), inward: chain, spare }
    }
}

impl Interfaces {
    /// Collective.
    pub fn new(world: &World, responses: &[Scattering], lmax: usize) -> Self {
        let mut mirror = Transfer::zeros(lmax);
        world.exchange([(None, &[])], [(world.neighbour(-1), mirror.flat_mut())], || ());
        let (mut shells, mut outward, mut inward) = (vec![], vec![], vec![]);
        for [[reflect_in, transmit_in], [transmit_out, reflect_out]] in responses {
            let echoes = (reflect_in * &mirror).resolvent();
            let turned = &(transmit_out * &mirror) * &echoes;
            outward.push(transmit_out + &(&turned * reflect_in));
            inward.push(&echoes * transmit_in);
            let mirror = std::mem::replace(&mut mirror, reflect_out + &(&turned * transmit_in));
            shells.push(Shell { mirror, returned: &echoes * reflect_in, echoes, turned });
        }
        world.exchange([(world.neighbour(1), mirror.flat())], [(None, &mut [])], || ());
        inward.reverse();
        Self {
            shells,
            outward: Recurrence::new(world, 1, outward, lmax),
            inward: Recurrence::new(world, -1, inward, lmax),
        }
    }

    /// Collective.
    pub fn solve(&self, world: &World, Signals { edges, outward, inward, spare }: &mut Signals) {
        let count = self.shells.len();
        for (s, (shell, [i, o])) in self.shells.iter().zip(&*edges).enumerate() {
            outward[s + 1].set(o);
            outward[s + 1].add(&shell.turned, i);
        }
        self.outward.solve(world, outward, spare);
        for (s, (shell, [i, _])) in self.shells.iter().zip(&*edges).enumerate() {
            inward[count - s].clear();
            inward[count - s].add(&shell.echoes, i);
            inward[count - s].add(&shell.returned, &outward[s]);
        }
        self.inward.solve(world, inward, spare);
        for (s, (shell, [from_inner, from_outer])) in self.shells.iter().zip(edges).enumerate() {
            from_inner.set(&outward[s]);
            from_inner.add(&shell.mirror, &inward[count - s]);
            from_outer.set(&inward[count - s - 1]);
        }
    }
}
