//! The `domain` section, and whether its spheres suit the hole.

use super::horizon::{Horizons, round};
use super::reader::Reader;
use super::tree::Value;
use super::{InputError, Spacing, defaults, keys, limits};
use crate::evolution::setup::Domain;
use crate::physics::kerr_schild::KerrSchild;

/// The domain, and its spacing unless the edges were listed.
pub fn read(
    reader: &Reader,
    hole: &KerrSchild,
    warnings: &mut Vec<InputError>,
) -> Result<(Domain, Option<Spacing>), InputError> {
    let center = reader.vector("domain.center")?.unwrap_or_default();
    let horizons = Horizons::new(hole, center);
    let points = reader.list("domain.radial_points")?.unwrap_or(vec![defaults::RADIAL_POINTS as f64]);
    let per_shell =
        reader.node("domain.radial_points").is_some_and(|node| matches!(node.value, Value::List(_)));

    let (edges, spacing) = match reader.list("domain.edges")? {
        Some(edges) => (listed_edges(reader, edges)?, None),
        None => {
            let spacing = reader.word("domain.spacing", &keys::SPACINGS)?.unwrap_or(Spacing::Equal);
            let listed = (per_shell && !points.is_empty()).then_some(points.len().min(limits::SHELLS));
            (spaced_edges(reader, hole, &horizons, spacing, listed)?, Some(spacing))
        }
    };
    let shells = edges.len() - 1;
    if per_shell && points.len() != shells {
        let message =
            format!("lists {} counts for {shells} shells; give one per shell, or one number", points.len());
        return Err(reader.error("domain.radial_points", message));
    }
    let radial_points = points.iter().cycle().take(shells).map(|&count| count as usize).collect();
    let lmax = reader.count("domain.lmax")?.unwrap_or(defaults::LMAX);
    let domain = Domain { center, edges, radial_points, lmax };
    if domain.grid_points() > limits::GRID_POINTS {
        let (points, limit) = (domain.grid_points(), limits::GRID_POINTS);
        let message = format!(
            "has {points} grid points, past the limit of {limit}; lower lmax, radial_points or shells"
        );
        return Err(reader.error("domain", message));
    }

    let key = |name| if spacing.is_some() { name } else { "domain.edges" };
    check_excision(reader, key("domain.inner_radius"), domain.edges[0], &horizons)?;
    let (outer, equator) = (domain.edges[shells], round(horizons.equator(), 4));
    if horizons.span(outer).0 <= horizons.outer {
        let message =
            format!("puts the outer boundary, at {outer}, inside the horizon (r = {equator}); move it out");
        return Err(reader.error(key("domain.outer_radius"), message));
    }
    if let Some(edge) = domain.edges.windows(2).find(|pair| pair[1] - pair[0] < 1e-6 * pair[1]) {
        let message = format!("makes the shell at r = {} thinner than 1e-6 of its radius; widen it", edge[0]);
        return Err(reader.error(key("domain.shells"), message));
    }
    // Inside the horizon nothing travels outward, so matching both ways across an interface is ill-posed.
    let (least, most) = horizons.span(domain.edges[1]);
    let complain = |relation: &str| {
        let edge = round(domain.edges[1], 6);
        let message = format!(
            "puts an interface, at {edge}, {relation} the horizon (r = {equator}); \
             widen the first shell, with fewer shells or with domain.edges"
        );
        reader.error(key("domain.shells"), message)
    };
    if most <= horizons.outer {
        return Err(complain("inside"));
    } else if least <= horizons.outer {
        warnings.push(complain("across"));
    }
    Ok((domain, spacing))
}

fn listed_edges(reader: &Reader, edges: Vec<f64>) -> Result<Vec<f64>, InputError> {
    let paths = keys::SPACED_DOMAIN.map(|name| format!("domain.{name}"));
    if let Some(path) = paths.iter().find(|path| reader.node(path).is_some()) {
        return Err(
            reader.error(path, "conflicts with domain.edges, which fixes every shell; keep one of them")
        );
    }
    if !(2..=limits::SHELLS + 1).contains(&edges.len()) {
        let message = format!("lists {} radii; give from 2 to {}", edges.len(), limits::SHELLS + 1);
        return Err(reader.error("domain.edges", message));
    }
    if let Some(pair) = edges.windows(2).find(|pair| pair[0] >= pair[1]) {
        let message =
            format!("has {} after {}; list increasing radii, with decimal points", pair[1], pair[0]);
        return Err(reader.error("domain.edges", message));
    }
    Ok(edges)
}

fn spaced_edges(
    reader: &Reader,
    hole: &KerrSchild,
    horizons: &Horizons,
    spacing: Spacing,
    listed_shells: Option<usize>,
) -> Result<Vec<f64>, InputError> {
    let outer = reader.required("domain.outer_radius", reader.number("domain.outer_radius")?)?;
    let inner = reader.number("domain.inner_radius")?.or_else(|| horizons.excision_radius());
    let inner =
        inner.ok_or_else(|| reader.error("domain.inner_radius", format!("has no default; {NO_ROOM}")))?;
    if outer <= inner {
        return Err(reader.error(
            "domain.outer_radius",
            format!("{outer} is not beyond the inner radius {inner}; raise it"),
        ));
    }
    let enough = match spacing {
        Spacing::Equal => (outer - inner) / (defaults::SHELL_WIDTH * hole.mass),
        Spacing::Geometric => (outer / inner).log(defaults::SHELL_RATIO),
    };
    let enough = ((enough - 1e-9).ceil() as usize).clamp(1, limits::SHELLS);
    let shells = reader.count("domain.shells")?.or(listed_shells).unwrap_or(enough);
    // Rounding makes the edges the numbers a user would type, 41.9 for one, on any machine.
    let interface = |i: usize| {
        let part = i as f64 / shells as f64;
        let edge = match spacing {
            Spacing::Equal => inner + part * (outer - inner),
            Spacing::Geometric => inner * (outer / inner).powf(part),
        };
        round(edge, 12)
    };
    Ok([inner].into_iter().chain((1..shells).map(interface)).chain([outer]).collect())
}

const NO_ROOM: &str =
    "no sphere fits between the horizons, so move domain.center toward the origin or lower spacetime.spin";

/// Only between the two horizons does every characteristic leave the domain, so that no condition is needed.
fn check_excision(reader: &Reader, key: &str, radius: f64, horizons: &Horizons) -> Result<(), InputError> {
    let advice = |direction: &str| match horizons.excision_radius() {
        Some(fitting) => format!("choose a {direction} one, such as {fitting}"),
        None => NO_ROOM.into(),
    };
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
    Err(reader.error(key, format!("{subject} {problem}")))
}
