//! The warning of inflow at the excision sphere.

use serde_json::json;

use super::observer::{FileLayout, Observer};
use super::warnings::Warnings;
use crate::diagnostics::excision::Excision;
use crate::evolution::{Probe, Slice};

/// The share of its first margin against inflow at which a slow drift is reported.
const NOTICE: f64 = 0.25;

/// Looks after every step, and as often as anything else is recorded.
pub struct ExcisionWatch {
    every: f64,
    excision: Excision,
    probe: Probe,
    /// Whether light has ever entered.
    leaking: bool,
    /// In a driven run, until it is passed: the speed that gives notice of that.
    notice: Option<f64>,
}

impl ExcisionWatch {
    pub fn new(every: f64, slice: &Slice) -> Self {
        let domain = &slice.setup.domain;
        let excision = Excision::new(domain.lmax[0]);
        let at_rest = || excision.inflow(&slice.reference(0)[0].on_sphere(domain.edges[0]));
        Self {
            every,
            notice: (slice.setup.problem.is_driven() && slice.world.is_root()).then(|| NOTICE * at_rest()),
            excision,
            probe: Probe::new(domain.edges[0]),
            leaking: false,
        }
    }
}

impl Observer for ExcisionWatch {
    fn name(&self) -> &'static str {
        "excision"
    }

    fn every(&self) -> f64 {
        self.every
    }

    fn layout(&self) -> FileLayout {
        FileLayout::default()
    }

    fn observe(&mut self, slice: &Slice, warnings: &mut Warnings) -> Vec<Vec<f64>> {
        self.after_step(slice, warnings);
        vec![]
    }

    fn after_step(&mut self, slice: &Slice, warnings: &mut Warnings) {
        if self.leaking || !slice.world.is_root() {
            return;
        }
        let inflow = self.excision.inflow(&slice.section(&mut self.probe).psi);
        if self.notice.take_if(|notice| inflow > *notice).is_some() {
            warnings.raise(format!(
                "t = {}: the horizon has come most of the way to the excision sphere; start anew with a smaller \
                 domain.inner_radius before it crosses",
                slice.time
            ));
        }
        if inflow > 0.0 {
            self.leaking = true;
            warnings.raise(format!(
                "t = {}: a characteristic turned inward at the excision sphere (r = {}): light enters the \
                 domain there at speed {inflow:.1e} with no boundary condition, so later results are unsound; choose a \
                 smaller domain.inner_radius",
                slice.time, slice.setup.domain.edges[0],
            ));
        }
    }

    fn state(&self) -> Vec<f64> {
        vec![f64::from(self.leaking), f64::from(self.notice.is_none())]
    }

    fn restore(&mut self, state: &[f64]) {
        self.leaking = state[0] > 0.0;
        self.notice.take_if(|_| state.get(1) == Some(&1.0));
    }

    fn summary(&self) -> Vec<(String, serde_json::Value)> {
        vec![("inflow_at_excision".into(), json!(self.leaking))]
    }
}
