//! A rank's two regions together, and the faces that pass between regions and ranks.

use super::background::Metric;
use super::explicit::Explicit;
use super::fields::{FIELDS, PI};
use super::imex::Imex;
use super::outer::OuterCondition;
use super::region::Region;
use crate::parallel::World;
use crate::scalar::sums::add;
use crate::schedule::Plan;
use crate::setup::Setup;
use crate::solver::joins::Side;
use crate::spectral::harmonics::mode_count;

/// One side of a rank.
#[derive(Default)]
struct Border {
    /// The length of the face of the shell beyond.
    length: usize,
    /// The faces for the neighbour and from it; each may be followed by its tangent.
    sent: Vec<f64>,
    received: Vec<f64>,
}

impl Border {
    fn expect(&mut self, tangent: Option<&[f64]>) {
        self.received.resize((1 + usize::from(tangent.is_some())) * self.length, 0.0);
    }
}

/// The equations on this rank. The IMEX region's entries come first in a state.
pub struct Rates {
    pub imex: Option<Imex>,
    pub explicit: Option<Explicit>,
    /// If this rank has the outer boundary: the initial fields there, to which its conditions refer.
    pub boundary_data: Vec<f64>,
    world: World,
    /// The shells below this are IMEX.
    split: usize,
    inner: Border,
    outer: Border,
    /// What is subtracted from f_E, if anything.
    offset: Vec<f64>,
    /// The explicit shells' rates at a stage, short of the penalties, if they were found during its solve.
    ahead: Vec<f64>,
    is_ahead: bool,
}

/// Fills `out` with a region's face, and then with that of any tangent.
fn faces(region: &Region, side: Side, u: &[f64], tangent: Option<&[f64]>, out: &mut Vec<f64>) {
    out.clear();
    std::iter::once(u).chain(tangent).for_each(|u| region.face(region.own(u), side, out));
}

impl Rates {
    /// The boundary starts out referring to the `background`. Collective.
    pub fn new(setup: &Setup, plan: &Plan, world: &World, background: &Metric) -> Self {
        let ([inner, outer], share) = (plan.regions(world.rank()), &plan.shares[world.rank()]);
        let imex = world.subgroup(!inner.is_empty()).map(|group| {
            let region = Region::new(setup, background, inner, false, 0);
            let hole = region.state(background);
            Imex::new(setup, region, &hole, group)
        });
        let explicit = (!outer.is_empty()).then(|| {
            let start = imex.as_ref().map_or(0, |imex| imex.region.entries.end);
            let region = Region::new(setup, background, outer, true, start);
            let hole = region.state(background);
            Explicit::new(setup, region, &hole)
        });
        let border = |shell: Option<usize>| Border {
            length: shell
                .and_then(|shell| setup.domain.lmax.get(shell))
                .map_or(0, |&lmax| FIELDS * mode_count(lmax)),
            ..Border::default()
        };
        let mut rates = Self {
            imex,
            explicit,
            boundary_data: vec![],
            world: world.clone(),
            split: plan.imex_shells,
            inner: border(share.start.checked_sub(1)),
            outer: border(Some(share.end)),
            offset: vec![],
            ahead: vec![],
            is_ahead: false,
        };
        if setup.equations.well_balanced {
            rates.balance(&rates.state(background));
        }
        rates
    }

    /// Makes every rate and condition vanish for the unperturbed state. Collective.
    fn balance(&mut self, hole: &[f64]) {
        let mut rate = vec![0.0; hole.len()];
        self.explicit_rate(hole, None, &mut rate);
        self.offset = rate;
        self.pass_inward(hole, None);
        self.imex.iter_mut().for_each(|imex| imex.balance(&hole[imex.region.entries.clone()]));
    }

    pub fn regions(&self) -> impl Iterator<Item = &Region> {
        self.imex.iter().map(|imex| &imex.region).chain(self.explicit.iter().map(|explicit| &explicit.region))
    }

    pub fn size(&self) -> usize {
        self.regions().map(|region| region.entries.len()).sum()
    }

    /// The state with given ψ_ab and Π_ab, and with Φ_kab = ∂_k ψ_ab.
    pub fn state(&self, metric: &Metric) -> Vec<f64> {
        self.regions().map(|region| region.state(metric)).collect::<Vec<_>>().concat()
    }

    /// The outer boundary, if this rank has it.
    pub fn boundary(&mut self) -> Option<&mut OuterCondition> {
        let outer = self.explicit.as_mut().map(|e| &mut e.outer).or(self.imex.as_mut().map(|i| &mut i.outer));
        outer?.as_mut().filter(|outer| outer.is_outer_boundary())
    }

    /// Gives the outer boundary, if this rank has it, the fields that its conditions refer to.
    pub fn set_boundary(&mut self, face: &[f64]) {
        if let Some(boundary) = self.boundary() {
            boundary.set_beyond([face]);
            self.boundary_data = face.to_vec();
        }
    }

    /// Sets the time of the boundary data.
    pub fn set_time(&mut self, time: f64) {
        self.boundary().into_iter().for_each(|boundary| boundary.time = time);
    }

    /// Makes the outer boundary refer to a state.
    pub fn set_boundary_from(&mut self, u: &[f64]) {
        let mut face = vec![];
        faces(self.regions().last().expect("a rank has a shell"), Side::Outer, u, None, &mut face);
        self.set_boundary(&face);
    }

    /// Writes f_E, or its change along a `tangent`, into the entries that have one. Collective.
    pub fn explicit_rate(&mut self, u: &[f64], tangent: Option<&[f64]>, rate: &mut [f64]) {
        let (inner, outer) = (&mut self.inner, &mut self.outer);
        let [inner_rank, outer_rank] = Side::BOTH.map(|side| self.world.neighbour(side.sign()));
        let (mut to_inner, mut to_outer, mut from_inner, mut from_outer) = (None, None, None, None);
        // An IMEX shell sends its face to an explicit neighbour here, and gets that one's before each solve.
        match (&self.imex, &self.explicit) {
            (Some(imex), Some(_)) => faces(&imex.region, Side::Outer, u, tangent, &mut inner.received),
            (Some(imex), None) if imex.region.shells.end == self.split => {
                to_outer =
                    outer_rank.inspect(|_| faces(&imex.region, Side::Outer, u, tangent, &mut outer.sent));
            }
            (None, Some(Explicit { region, .. })) => {
                from_inner = inner_rank.inspect(|_| inner.expect(tangent));
                to_inner = inner_rank.filter(|_| region.shells.start > self.split);
                to_inner.inspect(|_| faces(region, Side::Inner, u, tangent, &mut inner.sent));
            }
            _ => {}
        }
        if let (Some(Explicit { region, .. }), Some(_)) = (&self.explicit, outer_rank) {
            (to_outer, from_outer) = (outer_rank, outer_rank);
            faces(region, Side::Outer, u, tangent, &mut outer.sent);
            outer.expect(tangent);
        }
        let outgoing = [(to_inner, &inner.sent[..]), (to_outer, &outer.sent[..])];
        self.world.exchange(
            outgoing,
            [(from_inner, &mut inner.received), (from_outer, &mut outer.received)],
            || {
                if let Some(imex @ Imex { region, .. }) = &self.imex {
                    imex.explicit_rate(
                        region.own(u),
                        tangent.map(|v| region.own(v)),
                        &mut rate[region.entries.clone()],
                    );
                }
                if let Some(explicit) = &mut self.explicit {
                    let own = explicit.region.entries.clone();
                    match std::mem::take(&mut self.is_ahead) {
                        true => rate[own].copy_from_slice(&self.ahead),
                        false => explicit.interior(
                            &u[own.clone()],
                            tangent.map(|v| &v[own.clone()]),
                            &mut rate[own],
                        ),
                    }
                }
            },
        );
        if let Some(explicit) = &mut self.explicit {
            let (own, beyond) = (explicit.region.entries.clone(), [&inner.received[..], &outer.received]);
            explicit.penalize(&u[own.clone()], tangent.map(|v| &v[own.clone()]), beyond, &mut rate[own]);
        }
        if tangent.is_none() {
            add(rate, -1.0, &self.offset);
        }
        self.regions().for_each(|region| region.keep_symmetry(&mut rate[region.entries.clone()]));
    }

    /// Gives the last IMEX shell the face of its explicit neighbour, before a solve. Collective.
    pub fn pass_inward(&mut self, u: &[f64], tangent: Option<&[f64]>) {
        let (face, count) = (&mut self.inner.sent, 1 + usize::from(tangent.is_some()));
        let first = self.explicit.as_ref().filter(|explicit| explicit.region.shells.start == self.split);
        first.inspect(|explicit| faces(&explicit.region, Side::Inner, u, tangent, face));
        let last = self.imex.as_mut().and_then(|imex| imex.outer.as_mut());
        match (first, last.filter(|outer| !outer.is_outer_boundary())) {
            (Some(_), Some(outer)) => outer.set_beyond(face.chunks_exact(face.len() / count)),
            (Some(_), None) => {
                self.world.exchange([(self.world.neighbour(-1), face)], [(None, &mut [])], || ())
            }
            (None, Some(outer)) => {
                self.outer.expect(tangent);
                self.world.exchange(
                    [(None, &[])],
                    [(self.world.neighbour(1), &mut self.outer.received)],
                    || (),
                );
                outer.set_beyond(self.outer.received.chunks_exact(self.outer.length));
            }
            (None, None) => {}
        }
    }

    /// Gives the last IMEX shell the incoming field of its explicit neighbour, by a change of Π on the sphere
    /// between them. Collective.
    pub fn meet_explicit(&mut self, u: &mut [f64]) {
        self.pass_inward(u, None);
        if let Some(Imex { region, outer: Some(outer), .. }) = &mut self.imex
            && !outer.is_outer_boundary()
        {
            let excess = outer.apply(region, u, None);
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
