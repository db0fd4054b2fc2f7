//! An input with every default filled in: as YAML, and compared with another for `resume`.

use super::{Input, InputError, keys, time};
use crate::evolution::setup::{ExplicitBeyond, Profile, Setup};

/// What `resume` may change, besides the `solver` section. None of it alters the stored fields or the files' layout.
const ADJUSTABLE: [&str; 10] = [
    "time.end",
    "time.step",
    "time.tolerance",
    "time.absolute_tolerance",
    "time.max_step",
    "output.every",
    "output.constraints_every",
    "output.horizon_every",
    "output.snapshot_every",
    "output.checkpoint_every",
];

impl Input {
    /// The input with every default filled in. It reads back bit for bit.
    pub fn to_yaml(&self) -> String {
        let mut yaml = String::new();
        let mut open = Vec::new();
        for (path, value) in self.entries() {
            let mut sections: Vec<&str> = path.split('.').collect();
            let name = sections.pop().unwrap_or(path);
            let shared = sections.iter().zip(&open).take_while(|(new, old)| new == old).count();
            for (depth, section) in sections.iter().enumerate().skip(shared) {
                yaml += &format!("{}{section}:\n", "  ".repeat(depth));
            }
            let note =
                if self.scheduled && path == "time.explicit_beyond" { "  # chosen by auto" } else { "" };
            yaml += &format!("{}{name}: {value}{note}\n", "  ".repeat(sections.len()));
            open = sections;
        }
        yaml
    }

    /// Refuses, by key, whatever would keep this input from continuing the run that `original` began.
    pub fn check_resume(&self, original: &Self) -> Result<(), InputError> {
        let (now, before) = (self.entries(), original.entries());
        let value = |entries: &[(&str, String)], path: &str| {
            entries.iter().find(|(listed, _)| *listed == path).map(|(_, value)| value.clone())
        };
        let fixed = |path: &&str| !ADJUSTABLE.contains(path) && !path.starts_with("solver.");
        let mut paths = now.iter().chain(&before).map(|(path, _)| *path).filter(fixed);
        let Some(path) = paths.find(|path| value(&now, path) != value(&before, path)) else { return Ok(()) };
        let [new, old] = [&now, &before].map(|entries| value(entries, path).unwrap_or("not set".into()));
        let message = format!(
            "{path} cannot change in a resumed run (it was {old}, and would be {new}); start a new run. \
             Only the end time, steps, tolerances, cadences and solver keys can change"
        );
        Err(InputError::new(self.place(path), message))
    }

    /// Every key that applies, with its value as YAML.
    fn entries(&self) -> Vec<(&'static str, String)> {
        fn word<T: PartialEq>(path: &'static str, values: &[T], value: T) -> (&'static str, String) {
            (path, keys::word(path, values, value).into())
        }
        let Setup { hole, pulse, domain, equations, time, solver } = &self.setup;
        let output = &self.output;
        let or = |value: Option<f64>, absent: &str| value.map_or(absent.into(), number);

        let mut entries = vec![
            ("format_version", keys::FORMAT_VERSION.to_string()),
            ("spacetime.mass", number(hole.mass)),
            ("spacetime.spin", list(&hole.spin)),
        ];
        if let Some(pulse) = pulse {
            entries.extend([
                ("spacetime.pulse.amplitude", number(pulse.amplitude)),
                ("spacetime.pulse.radius", number(pulse.radius)),
                ("spacetime.pulse.width", number(pulse.width)),
                ("spacetime.pulse.m", pulse.m.to_string()),
                word("spacetime.pulse.parity", &keys::PARITIES, pulse.parity),
            ]);
        }
        entries.push(("domain.center", list(&domain.center)));
        match self.spacing {
            Some(spacing) => entries.extend([
                ("domain.inner_radius", number(domain.edges[0])),
                ("domain.outer_radius", number(domain.edges[domain.shells()])),
                ("domain.shells", domain.shells().to_string()),
                word("domain.spacing", &keys::SPACINGS, spacing),
            ]),
            None => entries.push(("domain.edges", list(&domain.edges))),
        }
        let points = &domain.radial_points;
        let uniform = points.iter().all(|&count| count == points[0]);
        let explicit_beyond = match time.explicit_beyond {
            ExplicitBeyond::Nowhere => "none".into(),
            ExplicitBeyond::Shell(shells) => number(domain.edges[shells]),
            ExplicitBeyond::Auto => "auto".into(),
        };
        entries.extend([
            ("domain.radial_points", if uniform { points[0].to_string() } else { format!("{points:?}") }),
            ("domain.lmax", domain.lmax.to_string()),
            word("equations.outer_boundary", &keys::BOUNDARIES, equations.outer_boundary),
            word("equations.split", &keys::SPLITS, equations.split),
            ("equations.viscosity", number(equations.viscosity)),
            ("equations.gamma0", profile(equations.gamma0)),
            ("equations.gamma0_explicit", profile(equations.gamma0_explicit)),
            ("equations.gamma1", number(equations.gamma1)),
            ("equations.gamma2", profile(equations.gamma2)),
            ("time.end", number(time.end)),
            ("time.stepper", time::name(time.scheme)),
            ("time.step", or(time.step, "null")),
            ("time.tolerance", number(time.tolerance)),
            ("time.absolute_tolerance", number(time.absolute_tolerance)),
            ("time.max_step", number(time.max_step)),
            ("time.explicit_beyond", explicit_beyond),
            ("solver.tolerance", or(solver.tolerance, "auto")),
            word("solver.method", &keys::ALWAYS_KRYLOV, solver.always_krylov),
            ("solver.max_iterations", solver.max_iterations.to_string()),
            ("solver.guess_scale", number(solver.guess_scale)),
            ("output.every", number(output.every)),
            ("output.constraints_every", number(output.constraints_every)),
            ("output.horizon_every", or(output.horizon_every, "never")),
            ("output.wave_radii", list(&output.wave_radii)),
            ("output.wave_lmax", output.wave_lmax.to_string()),
            ("output.snapshot_every", or(output.snapshot_every, "never")),
            ("output.checkpoint_every", or(output.checkpoint_every, "never")),
        ]);
        entries
    }
}

/// The shortest digits that read back exactly, with the point and signed exponent that PyYAML needs in a float.
fn number(value: f64) -> String {
    let text = format!("{value:?}");
    let Some((digits, exponent)) = text.split_once('e') else { return text };
    let point = if digits.contains('.') { "" } else { ".0" };
    let sign = if exponent.starts_with('-') { "" } else { "+" };
    format!("{digits}{point}e{sign}{exponent}")
}

fn list(values: &[f64]) -> String {
    format!("[{}]", values.iter().copied().map(number).collect::<Vec<_>>().join(", "))
}

fn profile(Profile { constant, over_r, gaussian, width }: Profile) -> String {
    match (constant != 0.0, over_r != 0.0, gaussian != 0.0) {
        (_, false, false) => number(constant),
        (false, true, false) => format!("{}/r", number(over_r)),
        _ => {
            let [constant, over_r, gaussian, width] = [constant, over_r, gaussian, width].map(number);
            format!("{{constant: {constant}, over_r: {over_r}, gaussian: {gaussian}, width: {width}}}")
        }
    }
}
