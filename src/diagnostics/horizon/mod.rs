//! The apparent horizon: a surface r = h(θ, φ) about the domain's centre, and what is measured on it.
//!
//! The root searches. The ranks whose shells the surface crosses send it the fields in a thin band of radii.

mod band;
mod curvature;
mod extrema;
mod flow;
mod spin;
mod surface;
#[cfg(test)]
mod tests;

use std::array::from_fn;
use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::sphere::{Recipe, Sphere, dot};
use crate::evolution::Slice;
use crate::evolution::setup::Domain;
use crate::physics::kerr_schild::KerrSchild;
use crate::spectral::field::ShellField;
use crate::spectral::tensor::TensorType;
use band::{Band, Patch};
use flow::Found;
pub use flow::Lost;
use spin::KillingBasis;
pub use surface::Split;

/// What is measured on a horizon.
#[derive(Debug, Clone, PartialEq)]
pub struct Horizon {
    pub area: f64,
    /// The mean of the coordinates over the area.
    pub center: [f64; 3],
    /// The angular momentum.
    pub spin: [f64; 3],
    /// The least and the greatest intrinsic scalar curvature.
    pub ricci: [f64; 2],
}

impl Horizon {
    pub fn irreducible_mass(&self) -> f64 {
        (self.area / (16.0 * PI)).sqrt()
    }

    pub fn christodoulou_mass(&self) -> f64 {
        let irreducible = self.irreducible_mass();
        irreducible.hypot(dot(&self.spin, &self.spin).sqrt() / (2.0 * irreducible))
    }

    pub fn dimensionless_spin(&self) -> [f64; 3] {
        self.spin.map(|s| s / self.christodoulou_mass().powi(2))
    }
}

/// What the root learns about the hole at one time.
pub struct Sighting {
    pub horizon: Result<Horizon, Lost>,
    /// The greatest speed at which light moves off the excision sphere; negative while excision is sound.
    pub inflow: f64,
}

/// Follows the horizon from one time to the next.
pub struct HorizonFinder {
    /// The harmonic coefficients of the radius of the last horizon found, which start the next search.
    pub shape: Vec<f64>,
    domain: Domain,
    sphere: Sphere,
    metric: Recipe,
    killing: KillingBasis,
}

impl HorizonFinder {
    /// Starts from the horizon of the unperturbed hole.
    pub fn new(hole: &KerrSchild, domain: &Domain) -> Self {
        // The geometry is nonlinear in the fields, so its grid is finer than theirs.
        let sphere = Sphere::new(domain.lmax + 2);
        let radii: Vec<f64> =
            sphere.nodes.iter().map(|node| kerr_radius(hole, domain.center, node.frame[0])).collect();
        Self {
            shape: sphere.coefficients(&radii, domain.lmax + 1),
            domain: domain.clone(),
            metric: Recipe::new(TensorType::metric()),
            killing: KillingBasis::new(&sphere),
            sphere,
        }
    }

    /// Finds and measures the horizon; only the root gets an answer. Collective.
    pub fn observe(&mut self, slice: &Slice) -> Option<Sighting> {
        let (world, domain) = (slice.world, &slice.setup.domain);
        let mut fields = BTreeMap::new();
        let read = |shell: usize| [slice.psi(shell), slice.pi(shell)];
        let crossed = |radii: [f64; 2]| domain.shell_at(radii[0])..=domain.shell_at(radii[1]);
        if !world.is_root() {
            loop {
                let mut request = vec![];
                world.broadcast(0, &mut request);
                let radii = request.try_into().ok()?;
                for shell in crossed(radii).filter(|shell| slice.shells().contains(shell)) {
                    world.send(
                        0,
                        &Patch::cut(fields.entry(shell).or_insert_with(|| read(shell)), radii).to_message(),
                    );
                }
            }
        }
        let found = self.search(&mut |radii| {
            world.broadcast(0, &mut radii.to_vec());
            let patch = |shell| match slice.plan.owner(shell) {
                0 => Patch::cut(fields.entry(shell).or_insert_with(|| read(shell)), radii),
                owner => Patch::from_message(&world.receive(owner)),
            };
            crossed(radii).map(patch).collect()
        });
        // An empty request frees the other ranks.
        world.broadcast::<f64>(0, &mut vec![]);
        let innermost = fields.remove(&0).map_or_else(|| slice.psi(0), |[psi, _]| psi);
        Some(Sighting {
            horizon: found.and_then(|found| self.measure(&found)),
            inflow: self.inflow(&innermost),
        })
    }

    /// `cut` gives the patches of a range of radii.
    fn search(&mut self, cut: &mut dyn FnMut([f64; 2]) -> Vec<Patch>) -> Result<Found, Lost> {
        let domain = [self.domain.edges[0], self.domain.edges[self.domain.shells()]];
        let mut fetch = |radii| Band::new(&cut(radii), self.domain.lmax, &self.sphere, &self.metric);
        let found = flow::flow(&self.sphere, self.shape.clone(), domain, &mut fetch).or_else(|lost| {
            // A strong pulse can make the horizon jump outward, so look again from a sphere well outside it.
            let mut round = vec![0.0; self.shape.len()];
            round[0] = (2.0 * self.shape[0]).min(0.9 * domain[1] * (4.0 * PI).sqrt());
            flow::flow(&self.sphere, round, domain, &mut fetch).map_err(|_| lost)
        })?;
        self.shape.clone_from(&found.shape);
        Ok(found)
    }

    fn measure(&self, Found { points, .. }: &Found) -> Result<Horizon, Lost> {
        let geometry = curvature::intrinsic(&self.sphere, points);
        let area: f64 = geometry.iter().map(|point| point.area).sum();
        let moment =
            |p: usize, i: usize| geometry[p].area * points[p].radius * self.sphere.nodes[p].frame[0][i];
        let ricci: Vec<f64> = geometry.iter().map(|point| point.ricci).collect();
        Ok(Horizon {
            area,
            center: from_fn(|i| {
                self.domain.center[i] + (0..points.len()).map(|p| moment(p, i)).sum::<f64>() / area
            }),
            spin: self.killing.spin(&self.sphere, points, &geometry).ok_or(Lost::Degenerate)?,
            ricci: extrema::extrema(&self.sphere, &ricci),
        })
    }

    /// The greatest N - β^i s_i on the inner edge of a shell, where s_i points into the shell.
    fn inflow(&self, psi: &ShellField) -> f64 {
        let edge: Vec<f64> = psi.coefficients.iter().step_by(psi.grid.points()).copied().collect();
        let (values, n) = (self.sphere.components(&self.metric, &edge), self.sphere.points());
        let speed = |p: usize| {
            let split = Split::new(&from_fn(|c| values[c * n + p]));
            split.lapse - split.shift[0] / split.inverse[0][0].sqrt()
        };
        (0..n).map(speed).fold(f64::NAN, f64::max)
    }
}

/// The distance from `center` along the unit vector `ray` to the Kerr-Schild horizon, which is the spheroid
/// |x|² + (a·x)²/r₊² = r₊² + a².
fn kerr_radius(hole: &KerrSchild, center: [f64; 3], ray: [f64; 3]) -> f64 {
    let outer = 1.0 + (1.0 - dot(&hole.spin, &hole.spin)).sqrt();
    let form =
        |x: &[f64; 3], y: &[f64; 3]| dot(x, y) + dot(&hole.spin, x) * dot(&hole.spin, y) / outer.powi(2);
    let (a, b, c) = (form(&ray, &ray), form(&ray, &center), form(&center, &center));
    ((b * b - a * (c - 2.0 * outer * hole.mass.powi(2))).sqrt() - b) / a
}
