//! `Horizons.h5`, and the warnings of a lost horizon and of inflow at the excision sphere.

use serde_json::json;

use crate::diagnostics::horizon::{Horizon, HorizonFinder};
use crate::evolution::Slice;
use crate::evolution::setup::Setup;
use crate::io::observer::{Layout, Observer, Table};

pub struct HorizonSeries {
    every: f64,
    finder: HorizonFinder,
    last: Option<Horizon>,
    /// Whether the last search failed, and whether light has ever entered through the excision sphere.
    lost: bool,
    leaking: bool,
}

impl HorizonSeries {
    pub fn new(every: f64, setup: &Setup) -> Self {
        let finder = HorizonFinder::new(&setup.hole, &setup.domain);
        Self { every, finder, last: None, lost: false, leaking: false }
    }
}

impl Observer for HorizonSeries {
    fn name(&self) -> &'static str {
        "horizon"
    }

    fn every(&self) -> f64 {
        self.every
    }

    fn layout(&self) -> Layout {
        let table = |name: &str, columns: &[&str]| {
            Table::new(format!("AhA.dir/{name}.dat"), &[&["Time"], columns].concat())
        };
        let tables = vec![
            table("Area", &["Area"]),
            table("ArealMass", &["ArealMass"]),
            table("ChristodoulouMass", &["ChristodoulouMass"]),
            table("CoordCenterInertial", &["x", "y", "z"]),
            table("DimensionfulInertialSpin", &["Sx", "Sy", "Sz"]),
            table("chiInertial", &["chix", "chiy", "chiz"]),
            table("RicciScalar", &["Min", "Max"]),
        ];
        Layout { file: "Horizons.h5".into(), tables, attributes: vec![] }
    }

    fn observe(&mut self, slice: &Slice) -> Vec<Vec<f64>> {
        let Some(sighting) = self.finder.observe(slice) else { return vec![] };
        let time = slice.time;
        if sighting.inflow > 0.0 && !self.leaking {
            self.leaking = true;
            log::warn!(
                "t = {time}: a characteristic turned inward at the excision sphere (r = {}): light enters the \
                 domain there at speed {:.1e} with no boundary condition, so later results are unsound; choose a \
                 smaller domain.inner_radius",
                slice.setup.domain.edges[0],
                sighting.inflow,
            );
        }
        match (&sighting.horizon, self.lost) {
            (Err(cause), false) => log::warn!("t = {time}: the apparent horizon AhA is lost: {cause}"),
            (Ok(_), true) => log::warn!("t = {time}: the apparent horizon AhA is found again"),
            _ => {}
        }
        self.lost = sighting.horizon.is_err();
        self.last = sighting.horizon.ok();
        let Some(horizon) = &self.last else { return vec![] };
        let rows: [&[f64]; 7] = [
            &[horizon.area],
            &[horizon.irreducible_mass()],
            &[horizon.christodoulou_mass()],
            &horizon.center,
            &horizon.spin,
            &horizon.dimensionless_spin(),
            &horizon.ricci,
        ];
        rows.map(|row| [&[time], row].concat()).into()
    }

    fn state(&self) -> Vec<f64> {
        let last = self.last.iter().flat_map(|h| [&[h.area][..], &h.center, &h.spin, &h.ricci].concat());
        [self.lost, self.leaking]
            .map(f64::from)
            .into_iter()
            .chain(self.finder.shape.clone())
            .chain(last)
            .collect()
    }

    fn restore(&mut self, state: &[f64]) {
        let (shape, last) = state[2..].split_at(self.finder.shape.len());
        (self.lost, self.leaking, self.finder.shape) = (state[0] > 0.0, state[1] > 0.0, shape.to_vec());
        self.last = last.try_into().ok().map(|[area, x, y, z, sx, sy, sz, least, greatest]: [f64; 9]| {
            Horizon { area, center: [x, y, z], spin: [sx, sy, sz], ricci: [least, greatest] }
        });
    }

    fn summary(&self) -> Vec<(String, serde_json::Value)> {
        let horizon = self.last.as_ref().map(|horizon| {
            json!({
                "irreducible_mass": horizon.irreducible_mass(),
                "christodoulou_mass": horizon.christodoulou_mass(),
                "dimensionless_spin": horizon.dimensionless_spin(),
            })
        });
        vec![("horizon".into(), json!(horizon)), ("inflow_at_excision".into(), json!(self.leaking))]
    }
}
