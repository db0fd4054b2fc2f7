//! Every key of an input, with its help text and its bounds.

use std::fmt;

use super::limits;
use crate::evolution::setup::{OuterBoundary, Split};
use crate::spectral::tensor::Parity;
use crate::timestep::{Nodes, Scheme};

pub struct Key {
    pub name: &'static str,
    pub help: &'static str,
    pub kind: Kind,
}

/// What a key accepts. Bounds include their ends.
pub enum Kind {
    Section(&'static [Key]),
    Number(f64, f64),
    Whole(i64, i64),
    Word(&'static [&'static str]),
    /// A number, or a profile of the radius.
    Profile,
    Stepper,
}

use Kind::{Number, Section, Whole, Word};

/// The version of the input format.
pub const FORMAT_VERSION: i64 = 1;
/// The keys that `domain.edges` replaces.
pub const SPACED_DOMAIN: [&str; 4] = ["inner_radius", "outer_radius", "shells", "spacing"];

// Each `Word` key lists its words in the order of these values.
pub const PARITIES: [Parity; 2] = [Parity::Even, Parity::Odd];
pub const SPACINGS: [super::Spacing; 2] = [super::Spacing::Equal, super::Spacing::Geometric];
pub const BOUNDARIES: [OuterBoundary; 3] =
    [OuterBoundary::ConstraintPreserving, OuterBoundary::Dirichlet, OuterBoundary::Frozen];
pub const SPLITS: [Split; 2] = [Split::None, Split::Paper];
pub const NODES: [Nodes; 4] = [Nodes::Lobatto, Nodes::RadauRight, Nodes::RadauLeft, Nodes::Legendre];
pub const ALWAYS_KRYLOV: [bool; 2] = [false, true];

pub const SCHEMES: [(&str, Scheme); 5] = [
    ("ark4", Scheme::Ark4),
    ("ark437", Scheme::Ark437),
    ("ark3", Scheme::Ark3),
    ("dp5", Scheme::Dp5),
    ("imex-euler", Scheme::ImexEuler),
];
/// The names of the SISDC families, which a node count completes, in the order of `NODES`.
pub const SISDC_NAMES: [&str; 4] = ["glo-sisdc", "grr-sisdc", "grl-sisdc", "gle-sisdc"];

pub const SISDC_NODES: usize = 12;
pub const GREATEST_RATE: f64 = 1e12;

const LENGTH: Kind = Number(1e-12, 1e15);
const SIGNED_LENGTH: Kind = Number(-1e15, 1e15);
const RATE: Kind = Number(0.0, GREATEST_RATE);

const fn key(name: &'static str, kind: Kind, help: &'static str) -> Key {
    Key { name, help, kind }
}

pub const INPUT: &[Key] = &[
    key("format_version", Whole(1, i32::MAX as i64), "the version of this format"),
    key("spacetime", Section(SPACETIME), "the hole and the pulse"),
    key("domain", Section(DOMAIN), "the grid of concentric shells"),
    key("equations", Section(EQUATIONS), "boundary condition and damping"),
    key("time", Section(TIME), "the stepper and its steps"),
    key("solver", Section(SOLVER), "the implicit solves"),
    key("output", Section(OUTPUT), "what is written, and how often"),
];

const SPACETIME: &[Key] = &[
    key("mass", Number(1e-6, 1e6), "the mass M of the hole, which is at the origin"),
    key("spin", Number(-1.0, 1.0), "the dimensionless spin vector, [x, y, z]"),
    key("pulse", Section(PULSE), "an ingoing Teukolsky wave; leave it out for an undisturbed hole"),
];

const PULSE: &[Key] = &[
    key("amplitude", Number(-1e40, 1e40), "A in the profile A exp(-(r - radius)^2 / width^2)"),
    key("radius", LENGTH, "where the pulse starts"),
    key("width", LENGTH, "the width of the pulse"),
    key("m", Whole(-2, 2), "the azimuthal order: cos(m phi), or sin(|m| phi) if negative"),
    key("parity", Word(&["even", "odd"]), "the parity of the pulse"),
];

const DOMAIN: &[Key] = &[
    key("center", SIGNED_LENGTH, "the centre of the shells, [x, y, z]"),
    key("inner_radius", LENGTH, "the radius of the excision sphere, inside the horizon"),
    key("outer_radius", LENGTH, "the radius of the outer boundary"),
    key("shells", Whole(1, limits::SHELLS as i64), "the number of shells"),
    key("spacing", Word(&["equal", "geometric"]), "whether the shells have one width or one ratio of radii"),
    key("edges", LENGTH, "a list of all the shells' edges, in place of the four keys above"),
    key(
        "radial_points",
        Whole(4, limits::RADIAL_POINTS as i64),
        "points in each shell, or a list with one per shell",
    ),
    key("lmax", Whole(2, limits::LMAX as i64), "the highest degree of the spherical harmonics"),
];

const EQUATIONS: &[Key] = &[
    key(
        "outer_boundary",
        Word(&["constraint-preserving", "dirichlet", "frozen"]),
        "the outer boundary condition",
    ),
    key("split", Word(&["none", "paper"]), "which terms IMEX shells treat explicitly"),
    key("viscosity", Number(0.0, 1e3), "the strength of the spectral viscosity on Pi"),
    key("gamma0", Kind::Profile, "the damping of the gauge constraint"),
    key("gamma0_explicit", Kind::Profile, "added to gamma0, and treated explicitly"),
    key(
        "gamma1",
        Number(-1.0, 1.0),
        "in explicit shells, the metric is advected by (1 + gamma1) times the shift",
    ),
    key("gamma2", Kind::Profile, "in explicit shells, the damping of the constraint on Phi"),
];

const PROFILE: &[Key] = &[
    key("constant", RATE, "the constant term"),
    key("over_r", RATE, "the coefficient of 1/r"),
    key("gaussian", RATE, "the coefficient of exp(-r^2 / width^2)"),
    key("width", LENGTH, "the width of the Gaussian"),
];

const TIME: &[Key] = &[
    key("end", Number(0.0, 1e15), "the time at which the run ends; 0 gives only the initial data"),
    key("stepper", Kind::Stepper, "the time-stepping scheme"),
    key("step", LENGTH, "a fixed step; without it the steps adapt"),
    key("tolerance", Number(1e-15, 1.0), "the error allowed in a step, relative to the perturbation"),
    key("absolute_tolerance", Number(1e-16, 1.0), "the error allowed in a step in any case"),
    key("max_step", LENGTH, "the longest adaptive step"),
    key("explicit_beyond", LENGTH, "the shell edge beyond which shells are explicit, or auto, or none"),
];

const SISDC: &[Key] = &[
    key("nodes", Word(&["lobatto", "radau-right", "radau-left", "legendre"]), "the Gauss quadrature"),
    key("count", Whole(1, SISDC_NODES as i64), "the number of nodes"),
    key("corrections", Whole(0, 32), "correction sweeps; by default, enough for the quadrature's order"),
];

const SOLVER: &[Key] = &[
    key("tolerance", Number(1e-16, 1.0), "the error allowed in a stage; by default it follows the step's"),
    key(
        "method",
        Word(&["auto", "newton-krylov"]),
        "auto turns to GMRES only where the preconditioner is slow",
    ),
    key("max_iterations", Whole(1, 1000), "the most Newton-Krylov iterations in a stage"),
    key(
        "guess_scale",
        Number(0.5, 2.0),
        "a factor on the metric in each first guess; the paper uses 1.00001",
    ),
];

const OUTPUT: &[Key] = &[
    key("every", LENGTH, "the time between rows of the time series; it never shortens a step"),
    key("constraints_every", LENGTH, "the time between constraint norms"),
    key("horizon_every", LENGTH, "the time between horizon finds, or never"),
    key("wave_radii", LENGTH, "a list of the radii at which waves are extracted"),
    key("wave_lmax", Whole(2, limits::LMAX as i64), "the highest degree of the extracted waves"),
    key("snapshot_every", LENGTH, "the time between snapshots, besides the first and last, or never"),
    key("checkpoint_every", LENGTH, "the evolution time between checkpoints, or never"),
];

impl Kind {
    /// The keys that may stand below a key of this kind.
    pub fn children(&self) -> &'static [Key] {
        match self {
            Section(keys) => keys,
            Self::Profile => PROFILE,
            Self::Stepper => SISDC,
            _ => &[],
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let short = |x: f64| {
            if x == 0.0 || (1e-3..1e4).contains(&x.abs()) { format!("{x}") } else { format!("{x:e}") }
        };
        let names = |keys: &[Key]| keys.iter().map(|key| key.name).collect::<Vec<_>>().join(", ");
        match self {
            Section(keys) => write!(f, "a section with the keys {}", names(keys)),
            Number(least, most) => write!(f, "a number from {} to {}", short(*least), short(*most)),
            Whole(least, most) => write!(f, "a whole number from {least} to {most}"),
            Word(words) => write!(f, "one of {}", words.join(", ")),
            Self::Profile => write!(f, "a number, a form such as 4/r, or {{{}}}", names(PROFILE)),
            Self::Stepper => {
                let named = SCHEMES.map(|(name, _)| name).join(", ");
                write!(f, "one of {named}, glo-sisdc3, grr-sisdc2, or {{{}}}", names(SISDC))
            }
        }
    }
}

/// The key at a dotted path, which must exist.
pub fn find(path: &str) -> &'static Key {
    let below = |keys: &'static [Key], name| keys.iter().find(|key| key.name == name);
    let mut names = path.split('.');
    let first = names.next().and_then(|name| below(INPUT, name));
    first
        .and_then(|first| names.try_fold(first, |key, name| below(key.kind.children(), name)))
        .expect("a listed key")
}

/// Every key with its dotted path, each section before its keys.
pub fn all() -> Vec<(String, &'static Key)> {
    fn collect(prefix: &str, keys: &'static [Key], found: &mut Vec<(String, &'static Key)>) {
        for key in keys {
            found.push((format!("{prefix}{}", key.name), key));
            collect(&format!("{prefix}{}.", key.name), key.kind.children(), found);
        }
    }
    let mut found = Vec::new();
    collect("", INPUT, &mut found);
    found
}

/// The word for a value of a `Word` key.
pub fn word<T: PartialEq>(path: &str, values: &[T], value: T) -> &'static str {
    let Word(words) = find(path).kind else { unreachable!("{path} takes a word") };
    words[values.iter().position(|listed| *listed == value).expect("a listed value")]
}

/// The reference that `imexbh init --keys` prints.
pub fn reference() -> String {
    let describe = |(path, key): (String, &Key)| match key.kind {
        Section(_) => format!("\n{path}: {}\n", key.help),
        _ => format!("  {path}: {}\n      {}\n", key.help, key.kind),
    };
    all().into_iter().map(describe).collect()
}
