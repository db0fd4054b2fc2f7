//! The YAML input: read, checked, and written again with its defaults filled in.

mod defaults;
mod domain;
mod horizon;
mod keys;
mod limits;
mod reader;
mod resolved;
mod sections;
#[cfg(test)]
mod tests;
mod time;
mod tree;

use std::path::Path;

pub use super::text::InputError;
use crate::evolution::setup::{ExplicitBeyond, Setup};
pub use keys::reference;
use reader::Reader;
use tree::Node;

/// A checked input.
#[derive(Debug, Clone)]
pub struct Input {
    pub setup: Setup,
    pub output: Output,
    /// Doubtful choices, each with its place, for one rank to log.
    pub warnings: Vec<String>,
    /// How the edges were made, unless they were listed.
    spacing: Option<Spacing>,
    /// Whether the scheduler chose `explicit_beyond`.
    scheduled: bool,
    source: Node,
}

/// What a run writes. Cadences are in evolution time, and `None` is never.
#[derive(Debug, Clone, PartialEq)]
pub struct Output {
    pub every: f64,
    pub constraints_every: f64,
    pub horizon_every: Option<f64>,
    /// Increasing, and distinct when rounded to whole numbers.
    pub wave_radii: Vec<f64>,
    pub wave_lmax: usize,
    pub snapshot_every: Option<f64>,
    pub checkpoint_every: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Spacing {
    Equal,
    Geometric,
}

impl Input {
    /// Reads a file, and applies each `KEY.PATH=VALUE` of `overrides` in turn.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self, InputError> {
        Self::parse(&super::text::read(path, limits::FILE_SIZE)?, &path.display().to_string(), overrides)
    }

    /// Like [`Input::load`], for text that messages will call `origin`.
    pub fn parse(text: &str, origin: &str, overrides: &[String]) -> Result<Self, InputError> {
        let mut source = Node::parse(text, origin)?;
        for assignment in overrides {
            source.set(assignment)?;
        }
        let reader = Reader::new(&source)?;
        let mut warnings = Vec::new();
        let hole = sections::hole(&reader, &mut warnings)?;
        let (domain, spacing) = domain::read(&reader, &hole, &mut warnings)?;
        let pulse = sections::pulse(&reader, hole.mass, &domain, &mut warnings)?;
        let equations = sections::equations(&reader)?;
        let time = time::read(&reader, hole.mass, &domain, &mut warnings)?;
        if time.explicit_beyond != ExplicitBeyond::Nowhere && equations.gamma2.is_zero() {
            warnings.push(
                reader.error("equations.gamma2", "is zero, which makes a run split by region unstable"),
            );
        }
        let setup = Setup { hole, pulse, domain, equations, time, solver: sections::solver(&reader)? };
        let output = sections::output(&reader, &setup)?;
        let warnings = warnings.iter().map(InputError::to_string).collect();
        Ok(Self { setup, output, warnings, spacing, scheduled: false, source })
    }

    /// Replaces `explicit_beyond: auto` by the scheduler's choice, `Plan::imex_shells`, so that the resolved
    /// input repeats the run exactly. Any other input is left as it is.
    pub fn record_split(&mut self, imex_shells: usize) {
        if self.setup.time.explicit_beyond == ExplicitBeyond::Auto {
            let all = imex_shells == self.setup.domain.shells();
            self.setup.time.explicit_beyond =
                if all { ExplicitBeyond::Nowhere } else { ExplicitBeyond::Shell(imex_shells) };
            self.scheduled = true;
        }
    }

    fn place(&self, path: &str) -> &str {
        self.source.place_of(path)
    }
}
