//! Set-ups that cannot work, though each key is within its bounds.

use crate::physics::horizons::Horizons;
use crate::setup::keys::{Complaint, refuse};
use crate::setup::spelling::round;
use crate::setup::{ExplicitBeyond, Scheme, Sections, Setup, Split, excision_radius};

const MOST_GRID_POINTS: usize = 1_000_000_000;

pub fn refuse_unworkable(sections: &Sections, setup: &Setup) -> Result<(), Complaint> {
    let domain = &setup.domain;
    let key = |name| sections.domain.key_of(name);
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
    let outer = domain.outer_radius();
    let equator = round(horizons.equator(), 4);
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
        return Err(first_interface(sections, setup, "inside"));
    }
    check_stepper(setup)
}

/// The complaint that the first interface is in some `relation` to the horizon.
pub fn first_interface(sections: &Sections, setup: &Setup, relation: &str) -> Complaint {
    let edge = round(setup.domain.edges[1], 6);
    let equator = round(Horizons::new(&setup.hole, setup.domain.center).equator(), 4);
    let message = format!(
        "puts an interface, at {edge}, {relation} the horizon (r = {equator}); \
         widen the first shell, with fewer shells or with domain.edges"
    );
    Complaint::new(&sections.domain.key_of("shells"), message)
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
    let scheme = time.stepper;
    let is_split = matches!(time.explicit_beyond, ExplicitBeyond::Edge(_));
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
