//! The method behind each scheme, and what can be known of it without running it.

use super::method::Method;
use super::radau::Radau;
use super::runge_kutta::RungeKutta;
use super::sisdc::Sisdc;
use super::tableau::{ARK3, ARK4, ARK437, DP5, Tableau};
use super::vectors::Vectors;
use crate::setup::{Nodes, Scheme};

enum Family {
    RungeKutta(&'static Tableau),
    Radau(usize),
    Sisdc { nodes: Nodes, count: usize, corrections: usize },
}

impl Scheme {
    fn family(self) -> Family {
        match self {
            Self::Dp5 => Family::RungeKutta(&DP5),
            Self::Ark3 => Family::RungeKutta(&ARK3),
            Self::Ark4 => Family::RungeKutta(&ARK4),
            Self::Ark437 => Family::RungeKutta(&ARK437),
            Self::Radau { stages } => Family::Radau(stages),
            Self::ImexEuler => Family::Sisdc { nodes: Nodes::RadauRight, count: 1, corrections: 0 },
            Self::Sisdc { nodes, count, corrections } => Family::Sisdc { nodes, count, corrections },
        }
    }

    pub(super) fn method(self, vectors: &mut Vectors) -> Box<dyn Method + Send + Sync> {
        match self.family() {
            Family::RungeKutta(tableau) => Box::new(RungeKutta::new(tableau, vectors)),
            Family::Radau(stages) => Box::new(Radau::new(stages, vectors)),
            Family::Sisdc { nodes, count, corrections } => {
                let embedded = self.order().checked_sub(predictor_order(nodes) + 1);
                Box::new(Sisdc::new(nodes, count, corrections, embedded, vectors))
            }
        }
    }

    pub fn order(self) -> usize {
        match self.family() {
            Family::RungeKutta(tableau) => tableau.order,
            Family::Radau(stages) => 2 * stages - 1,
            Family::Sisdc { nodes, count, corrections } => {
                nodes.order(count).min(predictor_order(nodes) + corrections)
            }
        }
    }

    /// The implicit solves in a step.
    pub fn solves(self) -> usize {
        match self.family() {
            Family::RungeKutta(tableau) => tableau.implicit.len(),
            Family::Radau(_) => 1,
            Family::Sisdc { nodes, count, corrections } => {
                (count - usize::from(nodes.has_start())) * (corrections + 1)
            }
        }
    }

    /// The stages that a solve finds together.
    pub fn coupled_stages(self) -> usize {
        if let Self::Radau { stages } = self { stages } else { 1 }
    }

    /// The power of the step in the error estimate.
    pub(super) fn estimate_order(self) -> usize {
        if let Self::Radau { stages } = self { stages } else { self.order() }
    }

    /// The factorizations that are worth keeping: those of a step's solves, and of one earlier size if that is small.
    pub fn factorizations(self) -> usize {
        match self.family() {
            Family::RungeKutta(_) => 2 * usize::from(!self.is_explicit()),
            Family::Radau(_) => 1,
            Family::Sisdc { nodes, count, .. } => count + usize::from(!nodes.has_start()),
        }
    }

    /// The evaluations of f_E in a step.
    pub fn explicit_evaluations(self) -> usize {
        match self.family() {
            Family::RungeKutta(tableau) => tableau.stages() - usize::from(self.is_explicit()),
            Family::Radau(_) => 0,
            Family::Sisdc { nodes, .. } => self.solves() + usize::from(!nodes.has_end()),
        }
    }

    /// The numbers held for each entry, the state among them, where the system has that many `parts`:
    /// 2 where both f_I and f_E live, and otherwise 1.
    pub fn vectors(self, parts: usize) -> usize {
        match self.family() {
            Family::RungeKutta(tableau) => 3 + parts * tableau.stages(),
            Family::Radau(stages) => 4 + stages,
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
            Family::RungeKutta(_) | Family::Radau(_) => true,
            Family::Sisdc { nodes, .. } => self.order() > predictor_order(nodes),
        }
    }

    /// Whether the scheme is stable with stiff implicit shells inside explicit ones. A step that ends
    /// with a quadrature and not with a solve leaves the condition between the two unmet.
    pub fn splits_by_region(self) -> bool {
        match self.family() {
            Family::RungeKutta(_) => !self.is_explicit(),
            Family::Radau(_) => false,
            Family::Sisdc { nodes, .. } => nodes.has_end(),
        }
    }
}

/// The order of SISDC without corrections. The quadrature update gains one.
fn predictor_order(nodes: Nodes) -> usize {
    if nodes.has_end() { 1 } else { 2 }
}
