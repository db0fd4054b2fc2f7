//! A whole input with its defaults filled in, and the problem that it describes.

use serde_yaml::Mapping;

use super::accuracy::cloud::CloudModel;
use super::degrees;
use super::domain::{Domain, DomainKeys};
use super::equations::Equations;
use super::follow::{Follow, Handover, Present};
use super::keys::{self, Auto, Complaint, Kind, PerShell, refuse};
use super::output::Output;
use super::problem::Problem;
use super::solver::Solver;
use super::spacetime::Spacetime;
use super::time::{ExplicitBeyond, ReferenceFrame, Time};
use crate::physics::fields::Content;
use crate::physics::kerr::{Frame, Kerr, in_frame};
use crate::physics::pulse::Pulse;
use crate::physics::ramp::Ramp;
use crate::spectral::vectors::symmetry::Symmetry;

/// The version of the input format.
pub const FORMAT_VERSION: i64 = 2;
/// The error that a cloud's degrees may leave, without `accuracy`.
const CLOUD_GOAL: f64 = 1e-4;

section! {
    /// The sections that fix the problem. `output` follows in [`Settings`], once the degrees are chosen.
    pub struct Sections() {
        /// the version of this format
        #[key(Kind::Whole(1, i32::MAX as i64), "2")]
        format_version: i64 = |_given| FORMAT_VERSION,
        /// the relative error wanted in the wave, or in the rates of a tide or a cloud; it chooses what the input leaves out of the grid and the tolerances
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
        if problem.has_cloud() && center != [0.0; 3] {
            return refuse(
                "domain.center",
                "is off the hole, and spacetime.scalar.cloud needs the symmetry of a centred grid; leave it out",
            );
        }
        let edges = domain.all_edges();
        let inner_edges = &edges[..edges.len() - 1];
        let radial_points = domain.radial_points.expand("domain.radial_points", inner_edges.len())?;
        let lmax = match (domain.lmax, problem.cloud(&hole)) {
            (Some(Auto::Given(lmax)), _) => lmax.expand("domain.lmax", inner_edges.len())?,
            (_, Some(cloud)) => {
                let edges: Vec<f64> = edges.iter().map(|edge| edge / hole.mass).collect();
                CloudModel::new(cloud, &hole)
                    .degrees(&edges, CLOUD_GOAL)
                    .iter()
                    .map(|&lmax| lmax.max(least))
                    .collect()
            }
            (None, _) => degrees::usual(&hole, center, &problem.waves(), inner_edges),
            (Some(Auto::Choose(_)), _) => {
                let chosen = degrees::automatic(
                    &hole,
                    center,
                    &problem.waves(),
                    inner_edges,
                    time.tolerance,
                    equations.well_balanced,
                );
                let shells = chosen.into_iter().zip(&edges[1..]);
                shells.map(|(lmax, &radius)| problem.driven_lmax(&hole, radius, lmax).max(least)).collect()
            }
        };
        let held = lmax.iter().copied().min().expect("there is a shell");
        let too_high = |l: usize| {
            format!("{l} is above the grid's degree of {held}; raise domain.lmax, or set it to auto")
        };
        if let Some((path, Pulse { l, .. })) =
            spacetime.named_pulses().iter().find(|(_, pulse)| pulse.l > held)
        {
            return refuse(&format!("{path}.l"), too_high(*l));
        }
        if let Some(field) = problem.scalar.filter(|field| field.l > held) {
            let seed = if problem.has_cloud() { "cloud" } else { "pulse" };
            return refuse(&format!("spacetime.scalar.{seed}.l"), too_high(field.l));
        }
        let follow = if center == [0.0; 3] { domain.follow } else { Follow::Never };
        Ok(Setup {
            follow,
            present: (follow == Follow::Always).then(|| Present::start(hole, lmax.len())),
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

/// In stages whose α is this many masses or more, the hole's slow modes hold up a solve.
pub const LONG_ALPHA: f64 = 100.0;
/// In a frame that turns faster than this over the mass, only those along z are slow.
const SLOW_FREQUENCY: f64 = 2e-3;

/// A problem and the methods to solve it with. A run starts from its input's, and then owns its `domain` and its `present` hole,
/// which its checkpoints keep.
#[derive(Debug, Clone, PartialEq)]
pub struct Setup {
    /// The relative error that the input asks for.
    pub accuracy: Option<f64>,
    /// The input's hole. It is the first reference, and its mass is the unit of all numerical work.
    pub hole: Kerr,
    /// There is none until the hole has changed, or the grid follows it.
    pub present: Option<Present>,
    /// Never, if the domain is off the hole.
    pub follow: Follow,
    pub problem: Problem,
    pub domain: Domain,
    pub equations: Equations,
    pub time: Time,
    pub solver: Solver,
}

impl Setup {
    /// Whether the unperturbed hole is the same all over each sphere of the grid.
    pub fn is_spherical(&self) -> bool {
        [self.hole, self.reference()].iter().all(|hole| hole.spin == [0.0; 3])
            && self.domain.center == [0.0; 3]
    }

    pub fn is_axisymmetric(&self) -> bool {
        [self.hole, self.reference()].iter().all(|hole| hole.is_axisymmetric(self.domain.center))
    }

    /// Whether the problem and the grid are their own images in the hole's centre.
    pub fn is_even_under_inversion(&self) -> bool {
        self.domain.center == [0.0; 3] && self.problem.is_even_under_inversion()
    }

    /// Whether a symmetry keeps the spin along z.
    pub fn is_upright(&self) -> bool {
        self.is_axisymmetric() && self.problem.has_even_orders()
    }

    pub fn handover(&self) -> Option<Handover> {
        self.present.as_ref()?.handover
    }

    /// The stationary hole that fixes the gauge.
    pub fn reference(&self) -> Kerr {
        self.handover().map_or(self.hole, |handover| handover.hole)
    }

    /// Whether that hole's truncation error is subtracted from the equations.
    pub fn is_well_balanced(&self) -> bool {
        self.equations.well_balanced || self.handover().is_some()
    }

    /// Over this the brake on a translated grid sets in.
    pub fn braking(&self) -> Option<Ramp> {
        let start = self.present.as_ref().filter(|_| self.is_translated())?.since;
        Some(Ramp { start, duration: self.domain.outer_radius() })
    }

    /// The time at which the boundary data have risen, and any new gauge and brake have set in.
    pub fn ramps_end(&self) -> f64 {
        let handover = self.handover().map(|handover| handover.of_boundary(self.domain.outer_radius()));
        handover.iter().chain(&self.braking()).map(Ramp::end).fold(self.problem.rise_time(), f64::max)
    }

    /// The time from which the equations stand still in the frame of the evolution.
    pub fn steady_from(&self) -> f64 {
        let is_turning = self.problem.pattern_frequency() != self.frame_frequency();
        if is_turning { f64::INFINITY } else { self.ramps_end() }
    }

    /// How many modes of the mass, the spin, the position and the velocity stages past [`LONG_ALPHA`] deflate, about the unperturbed
    /// hole or one that `has_moved` from it.
    pub fn slow_modes(&self, has_moved: bool) -> usize {
        let longest = self.time.step.unwrap_or(self.time.max_step);
        let can_be_long = !self.time.stepper.is_explicit() && longest > LONG_ALPHA * self.hole.mass;
        // A cloud's preconditioner is exact.
        if !can_be_long || self.problem.has_cloud() || !(has_moved || self.problem.is_driven()) {
            return 0;
        }
        let symmetry = self.symmetry();
        let circles = self.frame_frequency().abs() * self.hole.mass > SLOW_FREQUENCY;
        let axes = if symmetry.half_turn || circles { 1 } else { 3 };
        // The brake of a translated grid damps the position and the velocity.
        let is_free = !symmetry.inversion && !self.is_translated();
        1 + axes + if is_free { 2 * axes } else { 0 }
    }

    /// The hole that the blocks are made for.
    pub fn present_hole(&self) -> Kerr {
        self.present.as_ref().map_or(self.hole, |present| present.hole)
    }

    /// Whether the grid has begun to follow the hole.
    pub fn is_following(&self) -> bool {
        self.present.is_some() && self.follow != Follow::Never
    }

    /// Whether the problem's symmetry is kept exactly. An undisturbed hole is a test of stability, and keeps none.
    pub fn is_held_by_symmetry(&self) -> bool {
        !self.problem.is_quiet() && self.is_even_under_inversion()
    }

    /// The coefficients that are evolved.
    pub fn symmetry(&self) -> Symmetry {
        let inversion = self.is_held_by_symmetry();
        let Problem { pulses, tide, scalar } = &self.problem;
        let half_turn = inversion && self.is_upright();
        let axial =
            half_turn && scalar.is_some() && tide.is_none() && pulses.iter().all(|pulse| pulse.m == 0);
        Symmetry { inversion, half_turn, axial, like: (0, 0) }
    }

    /// Those of a scalar field.
    pub fn scalar_symmetry(&self) -> Symmetry {
        Symmetry { like: self.problem.scalar.map_or((0, 0), |field| (field.l, field.m)), ..self.symmetry() }
    }

    /// The fields of a shell.
    pub fn content(&self, first_order: bool) -> Content {
        Content { first_order, has_scalar: self.problem.scalar.is_some() }
    }

    /// Whether the grid moves with the hole.
    pub fn is_translated(&self) -> bool {
        self.is_following() && !self.is_held_by_symmetry()
    }

    /// The same on other edges. Each shell stays IMEX or explicit.
    pub fn with_domain(&self, domain: Domain) -> Self {
        let mut setup = self.clone();
        if let ExplicitBeyond::Edge(radius) = &mut setup.time.explicit_beyond {
            *radius = domain.edges[self.domain.edges.partition_point(|edge| edge < radius)];
        }
        Self { domain, ..setup }
    }

    /// The angular frequency at which the frame of the evolution turns about z.
    pub fn frame_frequency(&self) -> f64 {
        if self.time.frame == ReferenceFrame::Corotating { self.problem.pattern_frequency() } else { 0.0 }
    }

    /// The reference hole and the position of a grid point, both along the point's unit vectors `frame`.
    pub fn seen_from(&self, radius: f64, frame: &Frame) -> (Kerr, [f64; 3]) {
        let [x, y, z] = in_frame(self.domain.center, frame);
        (self.reference().in_frame(frame), [x + radius, y, z])
    }

    /// The same problem for a hole of mass 1. All numerical work is done on that, so no result depends on
    /// the unit of mass.
    pub fn in_units_of_mass(&self) -> Self {
        let mass = self.hole.mass;
        Self {
            accuracy: self.accuracy,
            hole: Kerr { mass: 1.0, ..self.hole },
            present: self.present.as_ref().map(|present| present.in_units_of(mass)),
            follow: self.follow,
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
