//! The `spacetime`, `equations`, `solver` and `output` sections.

use super::horizon::{Horizons, length, round};
use super::reader::{Reader, refusal, scalar};
use super::tree::Value;
use super::{InputError, Output, defaults, keys, limits};
use crate::evolution::setup::{Domain, Equations, Profile, Setup, Solver};
use crate::io::text::{self, excerpt};
use crate::physics::kerr_schild::KerrSchild;
use crate::physics::teukolsky::Pulse;

pub fn hole(reader: &Reader, warnings: &mut Vec<InputError>) -> Result<KerrSchild, InputError> {
    let mass = reader.number("spacetime.mass")?.unwrap_or(defaults::MASS);
    let spin = reader.vector("spacetime.spin")?.unwrap_or_default();
    let (size, stable) = (round(length(spin), 4), limits::STABLE_SPIN);
    if length(spin) >= 1.0 {
        let message =
            format!("has magnitude {size}, which leaves no horizon; it is J/M^2, and stable up to {stable}");
        return Err(reader.error("spacetime.spin", message));
    }
    if size > stable {
        let message = format!(
            "has magnitude {size}; runs are known to be stable only up to {stable}, so watch the constraints"
        );
        warnings.push(reader.error("spacetime.spin", message));
    }
    Ok(KerrSchild { mass, spin })
}

pub fn pulse(
    reader: &Reader,
    mass: f64,
    domain: &Domain,
    warnings: &mut Vec<InputError>,
) -> Result<Option<Pulse>, InputError> {
    if reader.node("spacetime.pulse").is_none() {
        return Ok(None);
    }
    let usual = defaults::PULSE;
    let pulse = Pulse {
        amplitude: reader.number("spacetime.pulse.amplitude")?.unwrap_or(usual.amplitude * mass.powi(5)),
        radius: reader.number("spacetime.pulse.radius")?.unwrap_or(usual.radius * mass),
        width: reader.number("spacetime.pulse.width")?.unwrap_or(usual.width * mass),
        m: reader.whole("spacetime.pulse.m")?.map_or(usual.m, |m| m as i32),
        parity: reader.word("spacetime.pulse.parity", &keys::PARITIES)?.unwrap_or(usual.parity),
    };
    let (outer, reach) = (domain.edges[domain.shells()], round(pulse.radius + 3.0 * pulse.width, 6));
    if reach > outer {
        let message =
            format!("reaches r = {reach}, so the outer boundary at {outer} cuts it off; enlarge the domain");
        warnings.push(reader.error("spacetime.pulse", message));
    }
    Ok(Some(pulse))
}

pub fn equations(reader: &Reader) -> Result<Equations, InputError> {
    Ok(Equations {
        outer_boundary: reader
            .word("equations.outer_boundary", &keys::BOUNDARIES)?
            .unwrap_or(defaults::OUTER_BOUNDARY),
        split: reader.word("equations.split", &keys::SPLITS)?.unwrap_or(defaults::SPLIT),
        viscosity: reader.number("equations.viscosity")?.unwrap_or(defaults::VISCOSITY),
        gamma0: profile(reader, "equations.gamma0")?.unwrap_or(defaults::GAMMA0),
        gamma0_explicit: profile(reader, "equations.gamma0_explicit")?.unwrap_or(Profile::ZERO),
        gamma1: reader.number("equations.gamma1")?.unwrap_or(defaults::GAMMA1),
        gamma2: profile(reader, "equations.gamma2")?.unwrap_or(defaults::GAMMA2),
    })
}

fn profile(reader: &Reader, path: &str) -> Result<Option<Profile>, InputError> {
    let Some(node) = reader.node(path) else { return Ok(None) };
    if let Value::Map(_) = node.value {
        let term = |name| Ok(reader.number(&format!("{path}.{name}"))?.unwrap_or(0.0));
        let (constant, over_r, gaussian) = (term("constant")?, term("over_r")?, term("gaussian")?);
        let key = format!("{path}.width");
        let width = reader.number(&key)?;
        let width = if gaussian == 0.0 { Profile::ZERO.width } else { reader.required(&key, width)? };
        return Ok(Some(Profile { constant, over_r, gaussian, width }));
    }
    let typed = scalar(node, path)?;
    let refuse = |cause: &str| refusal(node, path, format!("`{}` {cause}", excerpt(typed)));
    let over_r = typed.strip_suffix(['r', 'R']).and_then(|rest| rest.trim_end().strip_suffix('/'));
    let value = text::number(over_r.unwrap_or(typed)).map_err(refuse)? + 0.0;
    if !(0.0..=keys::GREATEST_RATE).contains(&value) {
        return Err(refuse(&format!("is not from 0 to {:e}", keys::GREATEST_RATE)));
    }
    Ok(Some(match over_r {
        Some(_) => Profile { over_r: value, ..Profile::ZERO },
        None => Profile { constant: value, ..Profile::ZERO },
    }))
}

pub fn solver(reader: &Reader) -> Result<Solver, InputError> {
    Ok(Solver {
        tolerance: if reader.says("solver.tolerance", &["auto"]) {
            None
        } else {
            reader.number("solver.tolerance")?
        },
        always_krylov: reader.word("solver.method", &keys::ALWAYS_KRYLOV)?.unwrap_or(false),
        max_iterations: reader.count("solver.max_iterations")?.unwrap_or(defaults::MAX_ITERATIONS),
        guess_scale: reader.number("solver.guess_scale")?.unwrap_or(defaults::GUESS_SCALE),
    })
}

pub fn output(reader: &Reader, setup: &Setup) -> Result<Output, InputError> {
    let every = reader.number("output.every")?.unwrap_or(defaults::EVERY * setup.hole.mass);
    let lmax = setup.domain.lmax;
    let wave_lmax = reader.count("output.wave_lmax")?.unwrap_or(defaults::WAVE_LMAX.min(lmax));
    if wave_lmax > lmax {
        return Err(reader
            .error("output.wave_lmax", format!("{wave_lmax} exceeds domain.lmax; choose at most {lmax}")));
    }
    let finds_horizon = !reader.is_off("output.horizon_every");
    Ok(Output {
        every,
        constraints_every: reader.number("output.constraints_every")?.unwrap_or(every),
        horizon_every: reader.optional("output.horizon_every")?.or(finds_horizon.then_some(every)),
        wave_radii: wave_radii(reader, setup)?,
        wave_lmax,
        snapshot_every: reader.optional("output.snapshot_every")?,
        checkpoint_every: reader.optional("output.checkpoint_every")?,
    })
}

fn wave_radii(reader: &Reader, setup: &Setup) -> Result<Vec<f64>, InputError> {
    const KEY: &str = "output.wave_radii";
    let mut radii = if reader.is_off(KEY) { Vec::new() } else { reader.list(KEY)?.unwrap_or_default() };
    if radii.len() > limits::WAVE_RADII {
        return Err(
            reader.error(KEY, format!("lists {} radii; the limit is {}", radii.len(), limits::WAVE_RADII))
        );
    }
    radii.sort_by(f64::total_cmp);
    // The spheres are centred on the hole, so a displaced grid holds fewer of them.
    let horizons = Horizons::new(&setup.hole, setup.domain.center);
    let least = horizons.equator().max(2.0 * setup.hole.mass);
    let most = setup.domain.edges[setup.domain.shells()] - horizons.offset();
    if let Some(radius) = radii.iter().find(|&&radius| radius <= least || radius > most) {
        let side = if *radius > most { "outside the domain" } else { "not outside the horizon" };
        let (least, most) = (round(least, 6), round(most, 6));
        return Err(
            reader.error(KEY, format!("{radius} is {side}; choose radii above {least} and up to {most}"))
        );
    }
    if let Some(pair) = radii.windows(2).find(|pair| pair[0].round() == pair[1].round()) {
        let (name, first, second) = (pair[0].round(), pair[0], pair[1]);
        let message = format!(
            "{first} and {second} would share the group R{name:04}.dir; keep them a whole number apart"
        );
        return Err(reader.error(KEY, message));
    }
    Ok(radii)
}
