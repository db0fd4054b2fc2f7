//! The `time` section: the stepper, its steps, and the split by region.

use super::horizon::round;
use super::reader::{Reader, scalar, squash, unknown_word};
use super::tree::Value;
use super::{InputError, defaults, keys};
use crate::evolution::setup::{Domain, ExplicitBeyond, Time};
use crate::timestep::{Nodes, Scheme};

pub fn read(
    reader: &Reader,
    mass: f64,
    domain: &Domain,
    warnings: &mut Vec<InputError>,
) -> Result<Time, InputError> {
    let scheme = scheme(reader)?;
    let step = if reader.says("time.step", &["adaptive"]) { None } else { reader.optional("time.step")? };
    if step.is_none() && !scheme.adapts() {
        let message = format!("{} has no error estimate to adapt its steps by; set time.step", name(scheme));
        return Err(reader.error("time.stepper", message));
    }
    let mut explicit_beyond = explicit_beyond(reader, domain)?;
    if explicit_beyond != ExplicitBeyond::Nowhere && scheme == Scheme::Dp5 {
        warnings.push(
            reader.error("time.explicit_beyond", "has no effect, since with dp5 every shell is explicit"),
        );
        explicit_beyond = ExplicitBeyond::Nowhere;
    }
    if matches!(explicit_beyond, ExplicitBeyond::Shell(_)) && !scheme.splits_by_region() {
        let message = format!(
            "is not stable with the stepper {}; choose another, such as ark4, or leave it out",
            name(scheme)
        );
        return Err(reader.error("time.explicit_beyond", message));
    }
    Ok(Time {
        end: reader.required("time.end", reader.number("time.end")?)?,
        scheme,
        step,
        tolerance: reader.number("time.tolerance")?.unwrap_or(defaults::TOLERANCE),
        absolute_tolerance: reader
            .number("time.absolute_tolerance")?
            .unwrap_or(defaults::absolute_tolerance(reader.node("spacetime.pulse").is_some())),
        max_step: reader.number("time.max_step")?.unwrap_or(defaults::MAX_STEP * mass),
        explicit_beyond,
    })
}

fn scheme(reader: &Reader) -> Result<Scheme, InputError> {
    const KEY: &str = "time.stepper";
    let Some(node) = reader.node(KEY) else { return Ok(defaults::SCHEME) };
    let (nodes, count) = if let Value::Map(_) = node.value {
        let nodes =
            reader.required("time.stepper.nodes", reader.word("time.stepper.nodes", &keys::NODES)?)?;
        (nodes, reader.required("time.stepper.count", reader.count("time.stepper.count")?)?)
    } else {
        let typed = squash(scalar(node, KEY)?);
        if let Some((_, scheme)) = keys::SCHEMES.iter().find(|(name, _)| squash(name) == typed) {
            return Ok(*scheme);
        }
        let family = |(name, nodes)| Some((nodes, typed.strip_prefix(&squash(name))?.parse().ok()?));
        keys::SISDC_NAMES.into_iter().zip(keys::NODES).find_map(family).ok_or_else(|| {
            let named = keys::SCHEMES.map(|(name, _)| name);
            unknown_word(node, KEY, &[&named[..], &["glo-sisdc3", "grr-sisdc2"]].concat())
        })?
    };
    let least = if matches!(nodes, Nodes::Lobatto | Nodes::RadauLeft) { 2 } else { 1 };
    if !(least..=keys::SISDC_NODES).contains(&count) {
        let (family, most) = (keys::word("time.stepper.nodes", &keys::NODES, nodes), keys::SISDC_NODES);
        return Err(
            reader.error(KEY, format!("has a node count of {count}; {family} takes from {least} to {most}"))
        );
    }
    let corrections = reader.count("time.stepper.corrections")?;
    Ok(corrections.map_or(Scheme::sisdc(nodes, count), |corrections| Scheme::Sisdc {
        nodes,
        count,
        corrections,
    }))
}

/// A scheme as an input spells it.
pub fn name(scheme: Scheme) -> String {
    match scheme {
        Scheme::Sisdc { nodes, count, .. } if scheme == Scheme::sisdc(nodes, count) => {
            let family = keys::NODES.iter().position(|&listed| listed == nodes).expect("listed nodes");
            format!("{}{count}", keys::SISDC_NAMES[family])
        }
        Scheme::Sisdc { nodes, count, corrections } => {
            let nodes = keys::word("time.stepper.nodes", &keys::NODES, nodes);
            format!("{{nodes: {nodes}, count: {count}, corrections: {corrections}}}")
        }
        _ => keys::SCHEMES.iter().find(|(_, listed)| *listed == scheme).expect("a listed scheme").0.into(),
    }
}

fn explicit_beyond(reader: &Reader, domain: &Domain) -> Result<ExplicitBeyond, InputError> {
    const KEY: &str = "time.explicit_beyond";
    if reader.says(KEY, &["auto"]) {
        return Ok(ExplicitBeyond::Auto);
    }
    let Some(radius) = reader.optional(KEY)? else { return Ok(ExplicitBeyond::Nowhere) };
    let edges = &domain.edges;
    let distance = |i: &usize| (edges[*i] - radius).abs();
    let nearest = (0..edges.len()).min_by(|i, j| distance(i).total_cmp(&distance(j))).unwrap_or(0);
    // Five digits are enough to name an edge such as 5.7721566.
    if distance(&nearest) > 1e-4 * radius {
        let shell = domain.shell_at(radius);
        let around = (shell.max(1)..=shell + 1).map(|i| round(edges[i], 6).to_string());
        let around = around.collect::<Vec<_>>().join(" or ");
        return Err(reader
            .error(KEY, format!("{radius} is not at a shell edge; choose one, such as {around}, or auto")));
    }
    match nearest {
        0 => Err(reader
            .error(KEY, format!("{radius} leaves no IMEX shell; for an explicit run use time.stepper dp5"))),
        shells if shells == domain.shells() => Ok(ExplicitBeyond::Nowhere),
        shells => Ok(ExplicitBeyond::Shell(shells)),
    }
}
