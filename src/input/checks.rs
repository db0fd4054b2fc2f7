//! Set-ups that cannot work, though each key is within its bounds.

use crate::physics::horizons::Horizons;
use crate::setup::keys::{Complaint, refuse};
use crate::setup::spelling::round;
use crate::setup::{ExplicitBeyond, OuterBoundary, Problem, Scheme, Setup, Split, excision_radius};

const MOST_GRID_POINTS: usize = 1_000_000_000;
/// The greatest E r² at the outer boundary, and the least radius of that in masses.
const STRONGEST_TIDE: f64 = 0.3;
const NEAREST_TIDE: f64 = 6.0;
/// The e-folds of its fall that a hole may go through where no symmetry holds it in a tide.
const LONGEST_FALL: f64 = 6.0;

pub fn refuse_unworkable(problem: &Problem, setup: &Setup) -> Result<(), Complaint> {
    let (domain, key) = (&setup.domain, |name| problem.domain.key_of(name));
    let horizons = Horizons::new(&setup.hole, domain.center);
    check_excision(&key("inner_radius"), setup, &horizons)?;
    if domain.grid_points() > MOST_GRID_POINTS {
        let points = domain.grid_points();
        return refuse(
            "domain",
            format!(
                "has {points} grid points, past the limit of {MOST_GRID_POINTS}; lower lmax, radial_points or shells"
            ),
        );
    }
    let (outer, equator) = (domain.outer_radius(), round(horizons.equator(), 4));
    if horizons.span(outer).0 <= horizons.outer {
        return refuse(
            &key("outer_radius"),
            format!("puts the outer boundary, at {outer}, inside the horizon (r = {equator}); move it out"),
        );
    }
    if let Some(edge) = domain.edges.windows(2).find(|pair| pair[1] - pair[0] < 1e-6 * pair[1]) {
        return refuse(
            &key("shells"),
            format!("makes the shell at r = {} thinner than 1e-6 of its radius; widen it", edge[0]),
        );
    }
    // Inside the horizon nothing travels outward, so matching both ways across an interface is ill-posed.
    if horizons.span(domain.edges[1]).1 <= horizons.outer {
        return Err(first_interface(problem, setup, "inside"));
    }
    check_tide(setup)?;
    check_stepper(setup)
}

fn check_tide(setup: &Setup) -> Result<(), Complaint> {
    let (Some(tide), outer) = (setup.tide, setup.domain.outer_radius()) else { return Ok(()) };
    if setup.equations.outer_boundary != OuterBoundary::ConstraintPreserving {
        return refuse(
            "equations.outer_boundary",
            "would let a tide break the constraints; choose constraint-preserving",
        );
    }
    if tide.strength.abs() * outer * outer > STRONGEST_TIDE {
        let most = STRONGEST_TIDE / (outer * outer);
        return refuse(
            "spacetime.tide",
            format!(
                "is as strong as the whole metric at the outer boundary; move that in, or keep its strength below {most:.1e}"
            ),
        );
    }
    if outer < NEAREST_TIDE * setup.hole.mass {
        return refuse(
            "spacetime.tide",
            format!("needs an outer boundary at {} or beyond", round(NEAREST_TIDE * setup.hole.mass, 6)),
        );
    }
    match setup.breaks_inversion().filter(|_| setup.time.end * tide.fall_rate() > LONGEST_FALL) {
        Some(key) => {
            let cause = if key == "spacetime" {
                "has a pulse that is odd under inversion (even parity and odd l, or the reverse), which"
            } else {
                "is off the hole, which"
            };
            let most = round(LONGEST_FALL / tide.fall_rate(), 3);
            refuse(
                key,
                format!(
                    "{cause} would push the hole off the tide's saddle; change that, or end before t = {most}"
                ),
            )
        }
        None => Ok(()),
    }
}

/// The complaint that the first interface is in some `relation` to the horizon.
pub fn first_interface(problem: &Problem, setup: &Setup, relation: &str) -> Complaint {
    let edge = round(setup.domain.edges[1], 6);
    let equator = round(Horizons::new(&setup.hole, setup.domain.center).equator(), 4);
    let message = format!(
        "puts an interface, at {edge}, {relation} the horizon (r = {equator}); \
         widen the first shell, with fewer shells or with domain.edges"
    );
    Complaint::new(&problem.domain.key_of("shells"), message)
}

/// Only between the two horizons does every characteristic leave the domain, so that no condition is needed.
fn check_excision(key: &str, setup: &Setup, horizons: &Horizons) -> Result<(), Complaint> {
    let advice = |direction: &str| match excision_radius(&setup.hole, setup.domain.center) {
        Ok(fitting) => format!("choose a {direction} one, such as {fitting}"),
        Err(cause) => cause.into(),
    };
    let radius = setup.domain.edges[0];
    let (least, most) = horizons.span(radius);
    let problem = if most >= horizons.outer {
        let verb = if least >= horizons.outer { "is" } else { "reaches" };
        format!("{verb} outside the horizon (r = {}); {}", round(horizons.outer, 4), advice("smaller"))
    } else if !horizons.encloses_inner(radius) {
        format!("does not enclose the singularity and the inner horizon; {}", advice("larger"))
    } else {
        return Ok(());
    };
    let subject =
        if key == "domain.edges" { format!("starts at {radius}, which") } else { radius.to_string() };
    refuse(key, format!("{subject} {problem}"))
}

fn check_stepper(Setup { time, equations, .. }: &Setup) -> Result<(), Complaint> {
    let (scheme, is_split) = (time.stepper, matches!(time.explicit_beyond, ExplicitBeyond::Edge(_)));
    if time.step.is_none() && !scheme.adapts() {
        return refuse(
            "time.stepper",
            format!("{scheme} has no error estimate to adapt its steps by; set time.step"),
        );
    }
    if let Scheme::Radau { .. } = scheme {
        let parts = [
            ("time.explicit_beyond", is_split),
            ("equations.split", equations.split != Split::None),
            ("equations.gamma0_explicit", !equations.gamma0_explicit.is_zero()),
        ];
        if let Some((key, _)) = parts.iter().find(|(_, is_explicit)| *is_explicit) {
            return refuse(
                key,
                format!(
                    "needs a stepper with an explicit part, and {scheme} has none; choose ark4 or auto, or leave it out"
                ),
            );
        }
    }
    if is_split && !scheme.is_explicit() && !scheme.splits_by_region() {
        return refuse(
            "time.explicit_beyond",
            format!("is not stable with the stepper {scheme}; choose another, such as ark4, or leave it out"),
        );
    }
    Ok(())
}
