//! The schemes, and what can be known of each without running it.

use std::fmt;

use super::method::Method;
use super::quadrature::Nodes;
use super::runge_kutta::RungeKutta;
use super::sisdc::Sisdc;
use super::tableau::{ARK3, ARK4, ARK437, DP5, Tableau};
use super::vectors::Vectors;

/// A time-stepping scheme.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    Dp5,
    ImexEuler,
    Ark3,
    Ark4,
    /// Fourth order like `Ark4`, with one more stage and a fifth of its error on waves.
    Ark437,
    /// `count` is at least 1, and at least 2 for Lobatto nodes.
    Sisdc {
        nodes: Nodes,
        count: usize,
        corrections: usize,
    },
}

enum Family {
    RungeKutta(&'static Tableau),
    Sisdc { nodes: Nodes, count: usize, corrections: usize },
}

impl Scheme {
    /// SISDC with the paper's number of corrections, one less than the order of the nodes.
    pub fn sisdc(nodes: Nodes, count: usize) -> Self {
        Self::Sisdc { nodes, count, corrections: nodes.order(count) - 1 }
    }

    fn family(self) -> Family {
        match self {
            Self::Dp5 => Family::RungeKutta(&DP5),
            Self::Ark3 => Family::RungeKutta(&ARK3),
            Self::Ark4 => Family::RungeKutta(&ARK4),
            Self::Ark437 => Family::RungeKutta(&ARK437),
            Self::ImexEuler => Family::Sisdc { nodes: Nodes::RadauRight, count: 1, corrections: 0 },
            Self::Sisdc { nodes, count, corrections } => Family::Sisdc { nodes, count, corrections },
        }
    }

    pub(super) fn method(self, vectors: &mut Vectors) -> Box<dyn Method + Send + Sync> {
        match self.family() {
            Family::RungeKutta(tableau) => Box::new(RungeKutta::new(tableau, vectors)),
            Family::Sisdc { nodes, count, corrections } => {
                let embedded = self.order().checked_sub(predictor_order(nodes) + 1);
                Box::new(Sisdc::new(nodes, count, corrections, embedded, vectors))
            }
        }
    }

    pub fn order(self) -> usize {
        match self.family() {
            Family::RungeKutta(tableau) => tableau.order,
            Family::Sisdc { nodes, count, corrections } => {
                nodes.order(count).min(predictor_order(nodes) + corrections)
            }
        }
    }

    /// The implicit solves in a step.
    #[cfg(test)]
    pub fn solves(self) -> usize {
        match self.family() {
            Family::RungeKutta(tableau) => tableau.implicit.len(),
            Family::Sisdc { nodes, count, corrections } => {
                (count - usize::from(nodes.has_start())) * (corrections + 1)
            }
        }
    }

    /// A bound on the different values of α among a step's solves.
    pub fn diagonals(self) -> usize {
        match self.family() {
            Family::RungeKutta(_) => usize::from(!self.is_explicit()),
            Family::Sisdc { nodes, count, .. } => count - usize::from(nodes.has_start()),
        }
    }

    /// The evaluations of f_E in a step.
    #[cfg(test)]
    pub fn explicit_evaluations(self) -> usize {
        match self.family() {
            Family::RungeKutta(tableau) => tableau.stages() - usize::from(self.is_explicit()),
            Family::Sisdc { nodes, .. } => self.solves() + usize::from(!nodes.has_end()),
        }
    }

    /// The numbers held for each entry, the state among them, where the system has that many `parts`:
    /// 2 where both f_I and f_E live, and otherwise 1.
    pub fn vectors(self, parts: usize) -> usize {
        match self.family() {
            Family::RungeKutta(tableau) => 3 + parts * tableau.stages(),
            Family::Sisdc { nodes, count, .. } => {
                let substeps = count - usize::from(nodes.has_start());
                2 + usize::from(!nodes.has_end()) + 2 * substeps + parts * (substeps + 1)
            }
        }
    }

    /// Whether the scheme needs a system without an implicit part.
    pub fn is_explicit(self) -> bool {
        self == Self::Dp5
    }

    /// Whether the scheme estimates its error, and so can adapt its steps.
    pub fn adapts(self) -> bool {
        match self.family() {
            Family::RungeKutta(_) => true,
            Family::Sisdc { nodes, .. } => self.order() > predictor_order(nodes),
        }
    }

    /// Whether the scheme is stable with stiff implicit shells inside explicit ones. A step that ends
    /// with a quadrature and not with a solve leaves the condition between the two unmet.
    pub fn splits_by_region(self) -> bool {
        match self.family() {
            Family::RungeKutta(_) => !self.is_explicit(),
            Family::Sisdc { nodes, .. } => nodes.has_end(),
        }
    }
}

/// The order of SISDC without corrections. The quadrature update gains one.
fn predictor_order(nodes: Nodes) -> usize {
    if nodes.has_end() { 1 } else { 2 }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Dp5 => f.write_str("dp5"),
            Self::ImexEuler => f.write_str("imex-euler"),
            Self::Ark3 => f.write_str("ark3"),
            Self::Ark4 => f.write_str("ark4"),
            Self::Ark437 => f.write_str("ark437"),
            Self::Sisdc { nodes, count, corrections } => {
                let prefix = match nodes {
                    Nodes::Lobatto => "glo",
                    Nodes::RadauRight => "grr",
                    Nodes::RadauLeft => "grl",
                    Nodes::Legendre => "gle",
                };
                write!(f, "{prefix}-sisdc{count}")?;
                if *self != Self::sisdc(nodes, count) {
                    write!(f, " with {corrections} corrections")?;
                }
                Ok(())
            }
        }
    }
}
