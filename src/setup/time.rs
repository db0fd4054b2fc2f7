//! The `time` section: the stepper, its steps, and the split by region.

use serde::{Deserialize, Serialize, Serializer};
use serde_yaml::Value;

use super::domain::DomainKeys;
use super::equations::Equations;
use super::keys::{Auto, Complaint, Kind, LENGTH, refuse, required};
use super::scheme::{STEPPER, Scheme};
use super::spacetime::Spacetime;
use super::spelling::round;

/// The longest steps, in masses, for which Radau IIA of 3 stages and of 5 is faster on a wave than with more.
const SHORT_STEPS: [f64; 2] = [1.5, 4.0];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ReferenceFrame {
    /// Only as given; it resolves to one of the others.
    Auto,
    Inertial,
    /// One that turns about z with the boundary data.
    Corotating,
}

/// Where the explicit region starts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ExplicitBeyond {
    /// Every shell is IMEX, unless the scheme is explicit.
    Nowhere,
    /// At this edge.
    Edge(f64),
    Auto,
}

section! {
    pub struct Time(spacetime: &Spacetime, domain: &DomainKeys, equations: &Equations) {
        /// the time at which the run ends; 0 gives only the initial data
        #[key(Kind::Number(0.0, 1e15), "required", adjustable)]
        end: f64 = |given| required("time.end", given)?,
        /// a fixed step; without it the steps adapt
        #[key(Kind::Optional(&LENGTH, &["null", "adaptive", "never", "none", "off", "no", "false"]), "none", adjustable)]
        step: Option<f64> = |given| given.flatten(),
        /// the error allowed in a step, relative to the initial departure from the unperturbed hole
        #[key(Kind::Number(1e-15, 1.0), "5e-6", adjustable)]
        tolerance: f64 = |given| given.unwrap_or(5e-6),
        /// an error in the metric that is allowed in any case; without a pulse it alone sets the steps
        #[key(Kind::Number(1e-16, 1.0), "1e-12 with a pulse, else 1e-10", adjustable)]
        absolute_tolerance: f64 = |given| given.unwrap_or(if spacetime.problem().has_waves() { 1e-12 } else { 1e-10 }),
        /// the frame of the evolution; `auto` turns with a tide that is then steady. All output is inertial
        #[key(Kind::Word(&["auto", "inertial", "corotating"]), "auto")]
        frame: ReferenceFrame = |given| choose_frame(given.unwrap_or(ReferenceFrame::Auto), spacetime, domain.center)?,
        /// the longest adaptive step
        #[key(LENGTH, "100 M; in a tide up to 1e6 M, by its strength, its orbit and the spin; with a cloud up to 1e7 M, by its growth", adjustable)]
        max_step: f64 = |given| given.unwrap_or_else(|| longest_step(spacetime, domain, frame)),
        /// the shell edge beyond which shells are explicit
        #[key(Kind::Auto(&Kind::Optional(&LENGTH, &["none", "never", "off", "no", "false"])), "none")]
        explicit_beyond: ExplicitBeyond = |given: Auto<Option<f64>>| match given {
            Some(Auto::Choose(_)) => ExplicitBeyond::Auto,
            Some(Auto::Given(Some(radius))) => nearest_edge(&domain.all_edges(), radius)?,
            _ => ExplicitBeyond::Nowhere,
        },
        /// the scheme; `auto` is Radau IIA where steps adapt and everything is implicit, and otherwise ark4
        #[key(STEPPER, "auto")]
        stepper: Scheme = |given: Value| match given.as_ref().map(Scheme::read).transpose()?.flatten() {
            Some(scheme) => scheme,
            None if step.is_some() || equations.splits_terms() => Scheme::Ark4,
            None if matches!(explicit_beyond, ExplicitBeyond::Edge(_)) => Scheme::Ark4,
            None if spacetime.problem().pattern_frequency() != 0.0 && frame == ReferenceFrame::Inertial => Scheme::Radau { stages: 7 },
            None if spacetime.tide.is_some() && !spacetime.problem().has_waves() => Scheme::Radau { stages: 5 },
            // Without a wave the steps are few, and what counts is a cheap factorization.
            None if !spacetime.problem().has_waves() => Scheme::Radau { stages: 3 },
            None => {
                let passed = SHORT_STEPS.iter().filter(|&&short| max_step > short * spacetime.mass);
                Scheme::Radau { stages: 3 + 2 * passed.count() }
            }
        },
    }
}

fn longest_step(spacetime: &Spacetime, domain: &DomainKeys, frame: ReferenceFrame) -> f64 {
    let problem = spacetime.problem();
    let frequency = if frame == ReferenceFrame::Inertial { problem.pattern_frequency() } else { 0.0 };
    problem.longest_step(
        &spacetime.hole(),
        *domain.all_edges().last().expect("a domain has edges"),
        frequency,
    )
}

fn choose_frame(
    given: ReferenceFrame,
    spacetime: &Spacetime,
    center: [f64; 3],
) -> Result<ReferenceFrame, Complaint> {
    let problem = spacetime.problem();
    let is_symmetric = spacetime.hole().is_axisymmetric(center);
    match given {
        ReferenceFrame::Auto if is_symmetric && problem.pattern_frequency() != 0.0 => {
            Ok(ReferenceFrame::Corotating)
        }
        ReferenceFrame::Auto => Ok(ReferenceFrame::Inertial),
        ReferenceFrame::Corotating if problem.tide.is_none() => {
            refuse("time.frame", "has no tide to turn with; add spacetime.tide, or choose inertial")
        }
        ReferenceFrame::Corotating if !is_symmetric => refuse(
            "time.frame",
            "can turn only about the hole's own axis; put the spin and domain.center along z, or choose inertial",
        ),
        given => Ok(given),
    }
}

fn nearest_edge(edges: &[f64], radius: f64) -> Result<ExplicitBeyond, Complaint> {
    const KEY: &str = "time.explicit_beyond";
    let distance = |i: &usize| (edges[*i] - radius).abs();
    let nearest = (0..edges.len()).min_by(|i, j| distance(i).total_cmp(&distance(j))).unwrap_or(0);
    // Five digits are enough to name an edge such as 5.7721566.
    if distance(&nearest) > 1e-4 * radius {
        let shell = edges[1..edges.len() - 1].partition_point(|&edge| edge < radius);
        let around: Vec<_> = (shell.max(1)..=shell + 1).map(|i| round(edges[i], 6).to_string()).collect();
        return refuse(
            KEY,
            format!("{radius} is not at a shell edge; choose one, such as {}, or auto", around.join(" or ")),
        );
    }
    match nearest {
        0 => refuse(KEY, format!("{radius} leaves no IMEX shell; for an explicit run use time.stepper dp5")),
        shells => Ok(ExplicitBeyond::after(edges, shells)),
    }
}

impl ExplicitBeyond {
    /// The split after so many IMEX shells.
    pub fn after(edges: &[f64], shells: usize) -> Self {
        if shells + 1 == edges.len() { Self::Nowhere } else { Self::Edge(edges[shells]) }
    }
}

impl Serialize for ExplicitBeyond {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Nowhere => serializer.serialize_none(),
            Self::Edge(radius) => radius.serialize(serializer),
            Self::Auto => "auto".serialize(serializer),
        }
    }
}

impl Time {
    pub fn in_units_of(&self, length: f64) -> Self {
        Self {
            end: self.end / length,
            step: self.step.map(|step| step / length),
            max_step: self.max_step / length,
            explicit_beyond: match self.explicit_beyond {
                ExplicitBeyond::Edge(radius) => ExplicitBeyond::Edge(radius / length),
                other => other,
            },
            ..*self
        }
    }
}
