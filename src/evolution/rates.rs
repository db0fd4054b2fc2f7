//! A rank's two regions together, and the faces that pass between regions and ranks.

use std::sync::Arc;

use super::closure::Closure;
use super::explicit::Explicit;
use super::imex::Imex;
use super::initial::Metric;
use super::plan::Plan;
use super::region::{FIELDS, PI, PSI, Region};
use super::setup::Setup;
use crate::parallel::World;
use crate::solver::joins::Side;
use crate::spectral::angular::AngularGrid;

/// The equations on this rank. The IMEX region's entries come first in a state.
pub struct Rates {
    pub imex: Option<Imex>,
    pub explicit: Option<Explicit>,
    world: World,
    /// The shells below this are IMEX.
    split: usize,
    /// The faces for the inner and the outer neighbour, and from them; each may be followed by a tangent.
    sent: [Vec<f64>; 2],
    received: [Vec<f64>; 2],
    /// The explicit shells' rates at a stage, short of the penalties, if they were found during its solve.
    ahead: Vec<f64>,
    is_ahead: bool,
}

/// Fills `out` with a region's face, and then with that of any tangent.
fn faces(region: &Region, side: Side, vectors: [Option<&[f64]>; 2], out: &mut Vec<f64>) {
    let length = FIELDS * region.layout.modes();
    out.resize(vectors.iter().flatten().count() * length, 0.0);
    for (u, out) in vectors.into_iter().flatten().zip(out.chunks_exact_mut(length)) {
        region.face(&u[region.entries.clone()], side, out);
    }
}

impl Rates {
    /// Collective.
    pub fn new(
        setup: &Setup,
        plan: &Plan,
        world: &World,
        grid: &Arc<AngularGrid>,
        background: &Metric,
    ) -> Self {
        let [inner, outer] = plan.regions(world.rank());
        let imex = world
            .subgroup(!inner.is_empty())
            .map(|group| Imex::new(setup, Region::new(setup, (grid, background), inner, false, 0), group));
        let start = imex.as_ref().map_or(0, |imex| imex.region.entries.end);
        let explicit = (!outer.is_empty())
            .then(|| Explicit::new(setup, Region::new(setup, (grid, background), outer, true, start)));
        let (sent, received) = Default::default();
        Self {
            imex,
            explicit,
            world: world.clone(),
            split: plan.imex_shells,
            sent,
            received,
            ahead: vec![],
            is_ahead: false,
        }
    }

    pub fn regions(&self) -> impl Iterator<Item = &Arc<Region>> {
        self.imex.iter().map(|imex| &imex.region).chain(self.explicit.iter().map(|explicit| &explicit.region))
    }

    pub fn size(&self) -> usize {
        self.regions().map(|region| region.entries.len()).sum()
    }

    /// The state with given ψ_ab and Π_ab, and with Φ_kab = ∂_k ψ_ab.
    pub fn state(&self, metric: &Metric) -> Vec<f64> {
        let mut u = vec![0.0; self.size()];
        for region in self.regions() {
            let u = &mut u[region.entries.clone()];
            for (own, shell) in region.shells.clone().enumerate() {
                let [psi, pi] = metric.fields(shell);
                region.layout.insert(u, own, PSI.start, &psi.coefficients);
                region.layout.insert(u, own, PI.start, &pi.coefficients);
                if region.first_order {
                    region.layout.insert(u, own, PI.end, &psi.gradient().coefficients);
                }
            }
        }
        u
    }

    /// The outer boundary, if this rank has it.
    pub fn boundary(&self) -> Option<&Closure> {
        let closure = self.explicit.as_ref().map(|e| &e.closure).or(self.imex.as_ref().map(|i| &i.closure));
        closure?.as_ref().filter(|closure| closure.is_outer_boundary())
    }

    /// Gives the outer boundary, if this rank has it, the initial fields that its conditions refer to.
    pub fn set_boundary(&mut self, face: &[f64]) {
        let closure =
            self.explicit.as_mut().map(|e| &mut e.closure).or(self.imex.as_mut().map(|i| &mut i.closure));
        closure.into_iter().flatten().filter(|c| c.is_outer_boundary()).for_each(|c| c.set_beyond(face));
    }

    /// Makes the outer boundary refer to a state.
    pub fn set_boundary_from(&mut self, u: &[f64]) {
        let mut face = vec![];
        faces(self.regions().last().expect("a rank has a shell"), Side::Outer, [Some(u), None], &mut face);
        self.set_boundary(&face);
    }

    /// Writes f_E, or its change along a `tangent`, into the entries that have one. Collective.
    pub fn explicit_rate(&mut self, u: &[f64], tangent: Option<&[f64]>, rate: &mut [f64]) {
        let (vectors, [to_inner, to_outer]) = ([Some(u), tangent], &mut self.sent);
        let (inner, outer) = (self.world.neighbour(-1), self.world.neighbour(1));
        let [from_inner, from_outer] = &mut self.received;
        let mut ranks = [[None; 2]; 2];
        if let Some(imex) =
            self.imex.as_ref().filter(|imex| imex.closure.as_ref().is_some_and(|c| !c.is_outer_boundary()))
        {
            faces(
                &imex.region,
                Side::Outer,
                vectors,
                if self.explicit.is_some() { from_inner } else { to_outer },
            );
            ranks[0][1] = outer;
        }
        if let Some(Explicit { region, .. }) = &self.explicit {
            let (is_first, length) = (
                region.shells.start == self.split,
                (1 + usize::from(tangent.is_some())) * FIELDS * region.layout.modes(),
            );
            ranks = [[inner.filter(|_| !is_first), outer], [inner.filter(|_| self.imex.is_none()), outer]];
            for (side, face) in Side::BOTH.into_iter().zip([&mut *to_inner, to_outer]) {
                if ranks[0][side as usize].is_some() {
                    faces(region, side, vectors, face);
                }
            }
            from_inner.resize(length, 0.0);
            from_outer.resize(length, 0.0);
        }
        let outgoing = [(ranks[0][0], &to_inner[..]), (ranks[0][1], &to_outer[..])];
        self.world.exchange(outgoing, [(ranks[1][0], from_inner), (ranks[1][1], from_outer)], || {
            if let Some(imex) = &self.imex {
                let own = &imex.region.entries;
                imex.explicit_rate(&u[own.clone()], tangent.map(|v| &v[own.clone()]), &mut rate[own.clone()]);
            }
            if let Some(explicit) = &mut self.explicit {
                let own = explicit.region.entries.clone();
                match std::mem::take(&mut self.is_ahead) {
                    true => rate[own].copy_from_slice(&self.ahead),
                    false => {
                        explicit.interior(&u[own.clone()], tangent.map(|v| &v[own.clone()]), &mut rate[own])
                    }
                }
            }
        });
        if let Some(explicit) = &mut self.explicit {
            let own = explicit.region.entries.clone();
            explicit.penalize(
                &u[own.clone()],
                tangent.map(|v| &v[own.clone()]),
                [from_inner, from_outer],
                &mut rate[own],
            );
        }
    }

    /// Gives the last IMEX shell the face of its explicit neighbour, before a solve. Collective.
    pub fn pass_inward(&mut self, u: &[f64], tangent: Option<&[f64]>) {
        let ([face, _], [_, theirs]) = (&mut self.sent, &mut self.received);
        let first = self.explicit.as_ref().filter(|explicit| explicit.region.shells.start == self.split);
        first.inspect(|explicit| faces(&explicit.region, Side::Inner, [Some(u), tangent], face));
        let last =
            self.imex.as_mut().and_then(|imex| Some((imex.closure.as_mut()?, imex.region.layout.modes())));
        match (first, last.filter(|(closure, _)| !closure.is_outer_boundary())) {
            (Some(_), Some((closure, _))) => closure.set_beyond(face),
            (Some(_), None) => {
                self.world.exchange([(self.world.neighbour(-1), face)], [(None, &mut [])], || ())
            }
            (None, Some((closure, modes))) => {
                theirs.resize((1 + usize::from(tangent.is_some())) * FIELDS * modes, 0.0);
                self.world.exchange([(None, &[])], [(self.world.neighbour(1), theirs)], || ());
                closure.set_beyond(theirs);
            }
            (None, None) => {}
        }
    }

    /// Gives the last IMEX shell the incoming field of its explicit neighbour, by a change of Π on the sphere
    /// between them. Collective.
    pub fn meet_explicit(&mut self, u: &mut [f64]) {
        self.pass_inward(u, None);
        if let Some(Imex { region, closure: Some(closure), .. }) = &mut self.imex
            && !closure.is_outer_boundary()
        {
            let excess = closure.apply(region, u, None);
            let pi = region.layout.sphere_mut(u, region.edge(Side::Outer), PI.start);
            pi.zip(excess).for_each(|(pi, excess)| *pi -= excess);
        }
    }

    /// Does most of the next [`Rates::explicit_rate`], whose explicit entries must be those of `u`.
    pub fn work_ahead(&mut self, u: &[f64]) {
        if let Some(explicit) = &mut self.explicit {
            self.ahead.resize(explicit.region.entries.len(), 0.0);
            explicit.interior(&u[explicit.region.entries.clone()], None, &mut self.ahead);
            self.is_ahead = true;
        }
    }

    /// Drops any work done ahead.
    pub fn forget(&mut self) {
        self.is_ahead = false;
    }
}
