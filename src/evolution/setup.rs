//! Everything that defines an evolution, already checked.

use crate::physics::kerr_schild::{KerrSchild, in_frame};
use crate::physics::teukolsky::Pulse;
use crate::spectral::radial::RadialGrid;
use crate::timestep::Scheme;

/// A problem and the methods to solve it with.
#[derive(Debug, Clone, PartialEq)]
pub struct Setup {
    pub hole: KerrSchild,
    pub pulse: Option<Pulse>,
    pub domain: Domain,
    pub equations: Equations,
    pub time: Time,
    pub solver: Solver,
}

/// Concentric shells, numbered outward.
#[derive(Debug, Clone, PartialEq)]
pub struct Domain {
    pub center: [f64; 3],
    pub edges: Vec<f64>,
    /// One count per shell.
    pub radial_points: Vec<usize>,
    pub lmax: usize,
}

impl Domain {
    pub fn shells(&self) -> usize {
        self.radial_points.len()
    }

    pub fn grid(&self, shell: usize) -> RadialGrid {
        RadialGrid::new(self.edges[shell], self.edges[shell + 1], self.radial_points[shell])
    }

    /// The shell that holds a radius; radii beyond the domain go to the nearest shell.
    pub fn shell_at(&self, radius: f64) -> usize {
        self.edges[1..self.shells()].partition_point(|&edge| edge < radius)
    }

    /// The number of grid points on one sphere.
    pub fn angular_points(&self) -> usize {
        2 * (self.lmax + 1) * (self.lmax + 1)
    }

    pub fn grid_points(&self) -> usize {
        self.radial_points.iter().sum::<usize>() * self.angular_points()
    }
}

/// The free choices in the evolution equations.
#[derive(Debug, Clone, PartialEq)]
pub struct Equations {
    pub outer_boundary: OuterBoundary,
    pub split: Split,
    pub viscosity: f64,
    pub gamma0: Profile,
    /// Added to `gamma0`, and treated explicitly.
    pub gamma0_explicit: Profile,
    pub gamma1: f64,
    pub gamma2: Profile,
}

impl Equations {
    /// Whether IMEX shells treat any term explicitly.
    pub fn splits_terms(&self) -> bool {
        self.split == Split::Paper || !self.gamma0_explicit.is_zero()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OuterBoundary {
    ConstraintPreserving,
    Dirichlet,
    Frozen,
}

/// What IMEX shells treat explicitly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Split {
    None,
    /// The terms of the Π equation that are neither principal nor constraint damping.
    Paper,
}

/// The function `constant` + `over_r` / r + `gaussian` exp(-r² / `width`²) of the grid radius.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Profile {
    pub constant: f64,
    pub over_r: f64,
    pub gaussian: f64,
    pub width: f64,
}

impl Profile {
    pub const ZERO: Self = Self { constant: 0.0, over_r: 0.0, gaussian: 0.0, width: 1.0 };

    pub fn at(&self, r: f64) -> f64 {
        self.constant + self.over_r / r + self.gaussian * (-(r / self.width).powi(2)).exp()
    }

    pub fn is_zero(&self) -> bool {
        [self.constant, self.over_r, self.gaussian] == [0.0; 3]
    }
}

/// How far to evolve, and in what steps.
#[derive(Debug, Clone, PartialEq)]
pub struct Time {
    pub end: f64,
    pub scheme: Scheme,
    /// Fixed steps; without it they adapt.
    pub step: Option<f64>,
    /// The error allowed in a step, relative to the departure from the unperturbed hole.
    pub tolerance: f64,
    /// The error allowed in a step in any case, in the metric.
    pub absolute_tolerance: f64,
    pub max_step: f64,
    pub explicit_beyond: ExplicitBeyond,
}

/// Where the explicit region starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ExplicitBeyond {
    /// Every shell is IMEX, unless the scheme is explicit.
    Nowhere,
    /// This many inner shells are IMEX.
    Shell(usize),
    Auto,
}

/// Choices for the implicit solves.
#[derive(Debug, Clone, PartialEq)]
pub struct Solver {
    /// The error allowed in a stage, relative like `Time::tolerance`; by default it follows the step's.
    pub tolerance: Option<f64>,
    /// Whether every Newton iteration uses GMRES, and not only those that the preconditioner alone fails.
    pub always_krylov: bool,
    /// The most Newton-Krylov iterations in a stage.
    pub max_iterations: usize,
    /// A factor on ψ in each first guess; the paper uses 1.00001.
    pub guess_scale: f64,
}

impl Setup {
    /// Whether the unperturbed hole is the same all over each sphere of the grid.
    pub fn is_spherical(&self) -> bool {
        self.hole.spin == [0.0; 3] && self.domain.center == [0.0; 3]
    }

    /// The hole and the position of a grid point, both along the point's unit vectors `frame`.
    pub fn seen_from(&self, radius: f64, frame: &[[f64; 3]; 3]) -> (KerrSchild, [f64; 3]) {
        let [x, y, z] = in_frame(self.domain.center, frame);
        (self.hole.in_frame(frame), [x + radius, y, z])
    }

    /// The defaults on a given domain.
    #[cfg(test)]
    pub fn on(edges: &[f64], points: usize, lmax: usize) -> Self {
        let falling = Profile { over_r: 4.0, ..Profile::ZERO };
        Self {
            hole: KerrSchild { mass: 1.0, spin: [0.0; 3] },
            pulse: None,
            domain: Domain {
                center: [0.0; 3],
                edges: edges.to_vec(),
                radial_points: vec![points; edges.len() - 1],
                lmax,
            },
            equations: Equations {
                outer_boundary: OuterBoundary::ConstraintPreserving,
                split: Split::None,
                viscosity: 4.0,
                gamma0: falling,
                gamma0_explicit: Profile::ZERO,
                gamma1: 0.0,
                gamma2: falling,
            },
            time: Time {
                end: 1.0,
                scheme: Scheme::Ark4,
                step: None,
                tolerance: 1e-4,
                absolute_tolerance: 1e-10,
                max_step: 100.0,
                explicit_beyond: ExplicitBeyond::Nowhere,
            },
            solver: Solver { tolerance: None, always_krylov: false, max_iterations: 12, guess_scale: 1.0 },
        }
    }
}
