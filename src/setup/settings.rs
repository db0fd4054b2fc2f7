//! A whole input with its defaults filled in, and the problem that it describes.

use serde_yaml::Mapping;

use super::degrees;
use super::domain::{Domain, DomainKeys};
use super::equations::Equations;
use super::keys::{self, Auto, Complaint, Kind, PerShell, refuse};
use super::output::Output;
use super::problem::Problem;
use super::solver::Solver;
use super::spacetime::Spacetime;
use super::time::{ReferenceFrame, Time};
use crate::physics::kerr::{Frame, Kerr, in_frame};
use crate::physics::pulse::Pulse;

/// The version of the input format.
pub const FORMAT_VERSION: i64 = 2;

section! {
    /// The sections that fix the problem. `output` follows in [`Settings`], once the degrees are chosen.
    pub struct Sections() {
        /// the version of this format
        #[key(Kind::Whole(1, i32::MAX as i64), "2")]
        format_version: i64 = |_given| FORMAT_VERSION,
        /// the relative error wanted in the wave, or in a tide's rates; it chooses what the input leaves out of the grid and the tolerances
        #[key(Kind::Number(1e-15, 0.5), "none")]
        accuracy: Option<f64> = |given: f64| given,
        /// the hole and what disturbs it
        #[key(Kind::Section(Spacetime::KEYS), "")]
        spacetime: Spacetime = |given: Mapping| Spacetime::resolve(&given.unwrap_or_default())?,
        /// the grid of concentric shells
        #[key(Kind::Section(DomainKeys::KEYS), "")]
        domain: DomainKeys = |given: Mapping| DomainKeys::resolve(&given.unwrap_or_default(), &spacetime.hole())?,
        /// the boundary condition and the damping
        #[key(Kind::Section(Equations::KEYS), "")]
        equations: Equations = |given: Mapping| Equations::resolve(&given.unwrap_or_default(), &spacetime)?,
        /// the stepper and its steps
        #[key(Kind::Section(Time::KEYS), "")]
        time: Time = |given: Mapping| Time::resolve(&given.unwrap_or_default(), &spacetime, &domain, &equations)?,
        /// the implicit solves
        #[key(Kind::Section(Solver::KEYS), "")]
        solver: Solver = |given: Mapping| Solver::resolve(&given.unwrap_or_default())?,
    }
}

const OUTPUT: keys::Key = keys::Key {
    name: "output",
    help: "what is written, and how often",
    kind: Kind::Section(Output::KEYS),
    default: "",
    adjustable: false,
};

/// Every key of an input, resolved.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
pub struct Settings {
    #[serde(flatten)]
    pub sections: Sections,
    pub output: Output,
}

impl Settings {
    pub const KEYS: &[keys::Key] = &{
        let mut all = [OUTPUT; Sections::KEYS.len() + 1];
        all.split_at_mut(Sections::KEYS.len()).0.copy_from_slice(Sections::KEYS);
        all
    };

    /// The settings that a user's checked values stand for, and their set-up. `check` may refuse the set-up
    /// before the output is fitted to it.
    pub fn resolve(
        values: &Mapping,
        check: impl FnOnce(&Sections, &Setup) -> Result<(), Complaint>,
    ) -> Result<(Self, Setup), Complaint> {
        let mut sections = Sections::resolve(values)?;
        let output: Mapping = keys::given(values, OUTPUT.name).unwrap_or_default();
        let setup = sections.setup(keys::given(&output, "wave_lmax").unwrap_or(0))?;
        sections.domain.lmax = Some(Auto::Given(PerShell::of(&setup.domain.lmax)));
        sections.domain.radial_points = PerShell::of(&setup.domain.radial_points);
        check(&sections, &setup)?;
        let output = Output::resolve(&output, &sections.spacetime, &setup.domain, setup.time.end)?;
        Ok((Self { sections, output }, setup))
    }
}

impl Sections {
    /// `lmax: auto` gives every shell at least the degree `least`.
    fn setup(&self, least: usize) -> Result<Setup, Complaint> {
        let Self { accuracy, spacetime, domain, equations, time, solver, .. } = self.clone();
        let hole = spacetime.hole();
        let problem = spacetime.problem();
        let center = domain.center;
        let edges = domain.all_edges();
        let inner_edges = &edges[..edges.len() - 1];
        let radial_points = domain.radial_points.expand("domain.radial_points", inner_edges.len())?;
        let lmax = match domain.lmax {
            None => degrees::usual(&hole, center, &problem.pulses, inner_edges),
            Some(Auto::Given(lmax)) => lmax.expand("domain.lmax", inner_edges.len())?,
            Some(Auto::Choose(_)) => {
                let chosen = degrees::automatic(
                    &hole,
                    center,
                    &problem.pulses,
                    inner_edges,
                    time.tolerance,
                    equations.well_balanced,
                );
                let shells = chosen.into_iter().zip(&edges[1..]);
                shells.map(|(lmax, &radius)| problem.driven_lmax(&hole, radius, lmax).max(least)).collect()
            }
        };
        let held = lmax.iter().copied().min().expect("there is a shell");
        if let Some((path, Pulse { l, .. })) =
            spacetime.named_pulses().iter().find(|(_, pulse)| pulse.l > held)
        {
            return refuse(
                &format!("{path}.l"),
                format!("{l} is above the grid's degree of {held}; raise domain.lmax, or set it to auto"),
            );
        }
        Ok(Setup {
            accuracy,
            hole,
            problem,
            domain: Domain { center, edges, radial_points, lmax },
            equations,
            time,
            solver,
        })
    }
}

/// A problem and the methods to solve it with. A run starts from its input's, and then owns its `hole` and its `domain`,
/// which its checkpoints keep.
#[derive(Debug, Clone, PartialEq)]
pub struct Setup {
    /// The relative error that the input asks for.
    pub accuracy: Option<f64>,
    /// The reference hole, whose mass is also the unit of all numerical work.
    pub hole: Kerr,
    pub problem: Problem,
    pub domain: Domain,
    pub equations: Equations,
    pub time: Time,
    pub solver: Solver,
}

impl Setup {
    /// Whether the unperturbed hole is the same all over each sphere of the grid.
    pub fn is_spherical(&self) -> bool {
        self.hole.spin == [0.0; 3] && self.domain.center == [0.0; 3]
    }

    pub fn is_axisymmetric(&self) -> bool {
        self.hole.is_axisymmetric(self.domain.center)
    }

    /// Whether the problem and the grid are their own images in the hole's centre.
    pub fn is_even_under_inversion(&self) -> bool {
        self.domain.center == [0.0; 3] && self.problem.is_even_under_inversion()
    }

    /// The angular frequency at which the frame of the evolution turns about z.
    pub fn frame_frequency(&self) -> f64 {
        if self.time.frame == ReferenceFrame::Corotating { self.problem.pattern_frequency() } else { 0.0 }
    }

    /// The hole and the position of a grid point, both along the point's unit vectors `frame`.
    pub fn seen_from(&self, radius: f64, frame: &Frame) -> (Kerr, [f64; 3]) {
        let [x, y, z] = in_frame(self.domain.center, frame);
        (self.hole.in_frame(frame), [x + radius, y, z])
    }

    /// The same problem for a hole of mass 1. All numerical work is done on that, so no result depends on
    /// the unit of mass.
    pub fn in_units_of_mass(&self) -> Self {
        let mass = self.hole.mass;
        Self {
            accuracy: self.accuracy,
            hole: Kerr { mass: 1.0, ..self.hole },
            problem: self.problem.in_units_of(mass),
            domain: self.domain.in_units_of(mass),
            equations: self.equations.in_units_of(mass),
            time: self.time.in_units_of(mass),
            solver: self.solver.clone(),
        }
    }

    /// The defaults on a given domain, with ARK4.
    pub fn on(edges: &[f64], points: usize, lmax: usize) -> Self {
        let text = format!(
            "domain: {{edges: {edges:?}, radial_points: {points}, lmax: {lmax}}}\ntime: {{end: 1, stepper: ark4}}"
        );
        let values = serde_yaml::from_str(&text).expect("this is YAML");
        Settings::resolve(&values, |_, _| Ok(())).expect("a valid domain").1
    }
}
