//! Which degrees of a shell are solved for together, and in which steps.
//!
//! The spin couples degrees at a radius r with the strength a M / r². The constants set the work and not the result;
//! `scripts/test --slow tests/test_spin.py` prints the iterations that they give.

use crate::physics::kerr::{Coordinates, length};
use crate::setup::{Setup, falloff};
use crate::solver::jacobian::helical::Pattern;
use crate::solver::jacobian::orders::Order;
use crate::solver::jacobian::spherical::Sector;
use crate::solver::preconditioner::coupled::Extent;
use crate::solver::preconditioner::coupled::band;
use crate::spectral::basis::tensor::TensorType;
use crate::timestep::Stages;

/// From the first strength on, the blocks for each degree fail at high orders, so all degrees are coupled. From the
/// second on, coupling the low ones saves iterations at any step.
const STRENGTHS: [f64; 2] = [0.12, 0.02];
/// Those that hold most of a wave, and the hole's mass, spin and motion.
const LOW_DEGREES: usize = 6;
/// The mass and the spin neither grow nor decay, but where their degrees are not coupled they seem to, at about the
/// strength's square over r. This is the most that α times that may be.
const FALSE_DECAY: f64 = 3e-4;
/// The coupling that is left out of a band, over that within a degree.
const LEFT_OUT: f64 = 0.005;
/// The narrowest band, and the widest.
const LEAST_REACH: usize = 2;
const MOST_REACH: usize = 6;
/// The spin that is allowed for once the hole has moved.
const GAINED_SPIN: f64 = 0.1;

/// That about the unperturbed hole, or about one that `has_moved` from it. The α is in units of the mass.
fn wanted(setup: &Setup, shell: usize, has_moved: bool) -> Extent {
    let mut hole = setup.present_hole();
    let is_unmeasured = has_moved && (setup.present.is_none() || setup.problem.is_driven());
    let gauge_spin = length(setup.reference().spin) * setup.reference().mass / hole.mass;
    hole.spin =
        [0.0, 0.0, length(hole.spin).max(gauge_spin).max(if is_unmeasured { GAINED_SPIN } else { 0.0 })];
    // In the gauge of the reference hole, mass that is gained adds to every areal radius.
    let reference = setup.reference();
    let gained = hole.mass - reference.mass;
    // Spin that is gained does not leave the horizons round.
    if setup.present.is_some() && length(setup.present_hole().spin) > length(reference.spin) + GAINED_SPIN {
        hole.coordinates = Coordinates::KerrSchild;
    }
    let edges = [0, shell, shell + 1].map(|edge| setup.domain.edges[edge] + gained);
    let radius = edges[1] / hole.mass;
    let all = setup.domain.lmax[shell] + 1;
    let strength = hole.spin[2] / (radius * radius);
    let from = if strength > STRENGTHS[1] {
        0.0
    } else {
        FALSE_DECAY * edges[1] / setup.hole.mass / (strength * strength)
    };
    if from > setup.time.step.unwrap_or(setup.time.max_step) / setup.hole.mass {
        return Extent::default();
    }
    // What is left out falls off across a wide shell and not across a thin one, so that has the band of a wide one.
    let inmost = edges[1].min(edges[2] / 2.0).max(edges[0]);
    let is_enough = |&reach: &usize| falloff(&hole, [0.0; 3], inmost).powi(reach as i32 + 1) < LEFT_OUT;
    Extent {
        degrees: if strength > STRENGTHS[0] { all } else { all.min(LOW_DEGREES) },
        reach: (LEAST_REACH..MOST_REACH).find(is_enough).unwrap_or(MOST_REACH),
        from,
    }
}

/// The unknowns of a shell that are all factored together, if there is a cloud.
pub(super) fn dense_size(setup: &Setup, shell: usize) -> f64 {
    let scalar = setup.content(false).scalar();
    let patterns = scalar.map_or(0, |scalar| {
        Pattern::all(setup.domain.lmax[shell], true, scalar, setup.scalar_symmetry().like).len()
    });
    (patterns * setup.domain.radial_points[shell]) as f64
}

/// One shift of one order on one shell, which is the least that a rank can hold.
pub(super) struct Unit {
    pub shell: usize,
    pub order: usize,
    pub shift: usize,
    /// The entries of its factors; of its equations, which all shifts share; and of its part of the interfaces.
    pub factors: f64,
    pub equations: f64,
    pub interfaces: f64,
}

/// What is coupled on a set-up's IMEX shells.
pub struct Coupling {
    pub extents: Vec<Extent>,
    pub(super) units: Vec<Unit>,
}

fn units(setup: &Setup, orders: &[Order], shell: usize, Extent { degrees, reach, .. }: Extent) -> Vec<Unit> {
    /// Of the eight terms of the equations, four are full and four only multiply by a scalar.
    const TERMS: f64 = 4.7;
    /// The matrices of an interface, in double precision.
    const INTERFACES: f64 = 12.0;
    let points = setup.domain.radial_points[shell] as f64;
    let of_order = |(index, order): (usize, &Order)| {
        let own: Vec<usize> = order.harmonics(degrees).iter().map(|harmonic| harmonic.l).collect();
        let banded = (0..own.len()).map(|b| band(&own, b, reach).len()).sum::<usize>() as f64;
        let full = own.len().pow(2) as f64;
        let unit = |shift: usize| {
            let copies = order.copies(Stages::parts(shift).len()) as f64;
            // Beside the band are the responses to both sides.
            let factors = copies * points * (points * banded + 2.0 * full);
            Unit {
                shell,
                order: index,
                shift,
                factors,
                equations: TERMS * points * banded,
                interfaces: copies * INTERFACES * full,
            }
        };
        (0..setup.time.stepper.coupled_stages().div_ceil(2)).map(unit).collect::<Vec<_>>()
    };
    Order::within(orders, degrees).iter().enumerate().flat_map(of_order).collect()
}

impl Coupling {
    /// All that the shells below `split` would gain from.
    pub(super) fn new(setup: &Setup, has_moved: bool, split: usize) -> Self {
        let own = |shell| {
            if setup.problem.has_cloud() { Extent::default() } else { wanted(setup, shell, has_moved) }
        };
        Self::of(setup, (0..split).map(own).collect())
    }

    fn of(setup: &Setup, extents: Vec<Extent>) -> Self {
        let degrees = extents.iter().map(|extent| extent.degrees).max().unwrap_or(0);
        let orders = Order::all(&Sector::both(TensorType::metric().slots()), degrees, setup.symmetry());
        let own = |(shell, &extent): (usize, &Extent)| units(setup, &orders, shell, extent);
        Self { units: extents.iter().enumerate().flat_map(own).collect(), extents }
    }

    /// A little less: the bands of the dearest shells narrow, and then their highest degrees are left out.
    pub(super) fn narrowed(mut self, setup: &Setup) -> Self {
        let mut sizes = vec![0.0; self.extents.len()];
        self.units.iter().for_each(|unit| sizes[unit.shell] += unit.factors);
        let dearest = sizes.iter().copied().fold(0.0, f64::max);
        for (extent, _) in self.extents.iter_mut().zip(sizes).filter(|&(_, size)| size > 0.9 * dearest) {
            *(if extent.reach > LEAST_REACH { &mut extent.reach } else { &mut extent.degrees }) -= 1;
        }
        Self::of(setup, self.extents)
    }
}
