//! Refusals and warnings of tides that the model, the domain or the precision cannot hold.

use crate::physics::horizons::Horizons;
use crate::physics::tide::{Drift, Tide};
use crate::setup::keys::{Complaint, refuse};
use crate::setup::spelling::round;
use crate::setup::{Domain, OuterBoundary, Settings, Setup};

/// The greatest E r² and w r of a tide at the outer boundary, and the least times that light crosses the domain
/// while it rises.
const STRONG_TIDE: f64 = 0.1;
const QUICK_TIDE: f64 = 0.5;
const CROSSINGS: f64 = 3.0;
/// The greatest speed of an orbit. The magnetic tide and the corrections to Newton's go as its square.
const FASTEST_ORBIT: f64 = 0.3;
/// The least separation over the outer radius. The octupole that is left out goes as the inverse of that.
const NEAREST_COMPANION: f64 = 3.0;
/// The greatest share of a tide's fluxes that may be rounding error.
const RATE_ERROR: f64 = 0.03;
/// The least E M² that stands out of the rounding error of the horizon's curvature.
const LEAST_STRENGTH: f64 = 1e-10;
/// The share of the gap between the horizon and the excision sphere that a falling hole may use up.
const FALL_SHARE: f64 = 0.5;

/// The greatest E r² at the outer boundary, and the least radius of that in masses.
const STRONGEST_TIDE: f64 = 0.3;
const NEAREST_TIDE: f64 = 6.0;
/// The e-folds of its fall that a hole may go through where no symmetry holds it in a tide.
const LONGEST_FALL: f64 = 6.0;

const KEY: &str = "spacetime.tide";

pub fn refuse_unworkable(setup: &Setup) -> Result<(), Complaint> {
    let (Some(tide), outer) = (setup.problem.tide, setup.domain.outer_radius()) else { return Ok(()) };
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
    if setup.is_even_under_inversion() || setup.time.end * tide.fall_rate() <= LONGEST_FALL {
        return Ok(());
    }
    let (key, cause) = match setup.domain.center == [0.0; 3] {
        true => {
            ("spacetime", "has a pulse that is odd under inversion (even parity and odd l, or the reverse)")
        }
        false => ("domain.center", "is off the hole"),
    };
    let most = round(LONGEST_FALL / tide.fall_rate(), 3);
    refuse(
        key,
        format!(
            "{cause}, which would push the hole off the tide's saddle; change that, or end before t = {most}"
        ),
    )
}

pub fn warnings(settings: &Settings, setup: &Setup) -> Vec<Complaint> {
    let Some(tide) = &setup.problem.tide else { return vec![] };
    let keys = settings.sections.spacetime.tide.as_ref();
    let orbit =
        keys.and_then(|keys| keys.separation).map(|separation| of_orbit(tide, separation, &setup.domain));
    let own = of_boundary(tide, &setup.domain).into_iter().chain(orbit.into_iter().flatten());
    let mut all: Vec<_> =
        own.chain(of_precision(tide, setup)).map(|message| Complaint::new(KEY, message)).collect();
    all.extend(of_fall(tide, setup).map(|message| Complaint::new("domain.center", message)));
    all
}

fn of_boundary(tide: &Tide, domain: &Domain) -> Vec<String> {
    let mut all = vec![];
    let outer = domain.outer_radius();
    let size = tide.strength.abs() * outer * outer;
    let speed = tide.frequency.abs() * outer;
    if size > STRONG_TIDE {
        all.push(format!(
            "is too strong for the domain: E r^2 = {size:.2} at the outer boundary, and its strength is right only to second order in that; weaken it, or move the boundary in"
        ));
    }
    if speed > QUICK_TIDE {
        all.push(format!(
            "is too quick for the domain: its pattern moves at {speed:.2} times the speed of light at the outer boundary, where it is a wave; slow it, or move the boundary in"
        ));
    }
    if tide.turn_on < CROSSINGS * outer {
        all.push(format!(
            "rises so abruptly that it sends in a wave; give it a turn_on of {} or more",
            round(CROSSINGS * outer, 3)
        ));
    }
    all
}

fn of_orbit(tide: &Tide, separation: f64, domain: &Domain) -> Vec<String> {
    let mut all = vec![];
    let speed = tide.frequency * separation;
    let outer = domain.outer_radius();
    if speed > FASTEST_ORBIT {
        all.push(format!(
            "is an orbit at {speed:.2} times the speed of light, too fast for Newton's tide without its magnetic part; \
             give it a separation of {} or more, or give a plain strength and frequency",
            round(1.01 * separation * (speed / FASTEST_ORBIT).powi(2), 3)
        ));
    }
    if separation < NEAREST_COMPANION * outer {
        all.push(format!(
            "has its companion at a separation of {separation}, {} the outer boundary at {outer}, so its field is no \
             quadrupole there; move it out to {} or more, or move the boundary in",
            if separation <= outer { "inside" } else { "near" },
            round(NEAREST_COMPANION * outer, 6)
        ));
    }
    all
}

fn of_precision(tide: &Tide, setup: &Setup) -> Option<String> {
    let strength = tide.in_units_of(setup.hole.mass).strength.abs();
    let least =
        LEAST_STRENGTH.max(if setup.time.step.is_none() { setup.time.absolute_tolerance } else { 0.0 });
    if 0.0 < strength && strength < least {
        let noise = if least > LEAST_STRENGTH {
            "time.absolute_tolerance"
        } else {
            "the rounding error of the metric"
        };
        return Some(format!(
            "has E M^2 = {strength:.1e}, which is near {noise}; strengthen it, and scale the result"
        ));
    }
    if setup.problem.rate_rounding(&setup.hole) > RATE_ERROR {
        return Some(
            "shears the horizon so little that its fluxes are near rounding; strengthen it, and scale them as its square".into(),
        );
    }
    let drift = tide.drift(&setup.hole);
    let rates = [("mass", drift.heating), ("spin", drift.torque)].into_iter();
    let faint = rates.filter(|&(_, rate)| 0.0 < rate && rate < Drift::LEAST_SOUND);
    let faint: Vec<_> = faint.map(|(name, rate)| format!("the hole's {name} by {rate:.1e} per M")).collect();
    // `accuracy` is that of the fluxes, and promises nothing of the slopes.
    (!faint.is_empty() && setup.accuracy.is_none()).then(|| {
        format!(
            "should change {}, and rounding makes both mass and spin creep by about 3e-14 per M; read the rates from \
             Fluxes.dat and not from their slopes, and set accuracy to choose a grid for them",
            faint.join(", and "),
        )
    })
}

/// The tide is centred on the domain, so a hole that starts off that centre falls away from it.
fn of_fall(tide: &Tide, setup: &Setup) -> Option<String> {
    let horizons = Horizons::new(&setup.hole, setup.domain.center);
    let gap = horizons.outer - horizons.span(setup.domain.edges[0]).1;
    let room = 1.0 + FALL_SHARE * gap / horizons.offset();
    // The distance, over the first one, grows as d'' = 2 E(t) d at most.
    let mut times = (1..=1000).map(|i| setup.time.end * f64::from(i) / 1000.0);
    let step = setup.time.end / 1000.0;
    let mut distance = 1.0;
    let mut speed = 0.0;
    let latest = times.find(|&time| {
        speed += step * tide.fall_rate().powi(2) * tide.rise(time) * distance;
        distance += step * speed;
        distance > room
    })?;
    Some(format!(
        "is {} off the hole, which will fall off the tide's saddle and near the excision sphere by about t = {}; centre \
         the domain on the hole, or end before then",
        round(horizons.offset(), 3),
        round(latest, 2)
    ))
}
