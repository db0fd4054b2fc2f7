//! The part of an operator's Jacobian that commutes with rotations and reflections.
//!
//! It is the pointwise Jacobian averaged over each sphere, between slots of equal spin and parity. About a
//! centred hole without spin, that is all of it.

use faer::Mat;

use crate::parallel::threads;
use crate::spectral::operator::{Operator, Site};
use crate::spectral::pointwise::{Kernel, Points};
use crate::spectral::radial::RadialGrid;
use crate::spectral::recipe::Recipe;
use crate::spectral::tensor::{Parity, Slot, Term};

/// The points of each ring that enter an average.
const SAMPLES: usize = 6;

/// The slots of one parity. A radial system has their values as `[slot][point]`.
#[derive(Clone)]
pub struct Sector {
    pub slots: Vec<usize>,
    pub spins: Vec<usize>,
}

impl Sector {
    /// The even and the odd ones among `slots`.
    pub fn both(slots: &[Slot]) -> [Self; 2] {
        Parity::BOTH.map(|parity| {
            let own = slots.iter().enumerate().filter(|(_, slot)| slot.parity == parity);
            let (slots, spins) = own.map(|(index, slot)| (index, slot.spin)).unzip();
            Self { slots, spins }
        })
    }

    /// The same slots of a tensor that is stored `offset` later.
    pub fn shifted(&self, offset: usize) -> Self {
        Self { slots: self.slots.iter().map(|slot| slot + offset).collect(), spins: self.spins.clone() }
    }

    pub fn size(&self) -> usize {
        self.slots.len()
    }

    /// Whether each slot exists at a degree.
    pub fn present(&self, l: usize) -> Vec<bool> {
        self.spins.iter().map(|&spin| spin <= l).collect()
    }

    fn position(&self, slot: usize) -> Option<usize> {
        self.slots.iter().position(|&own| own == slot)
    }
}

/// The rows of a radial system that hold some outputs at one radial point.
pub struct Rows<'a> {
    pub outputs: &'a Sector,
    pub grid: &'a RadialGrid,
    pub point: usize,
}

/// The averaged Jacobian on each sphere of a layout.
pub struct Linearization {
    /// For each sphere, (output slot, input slot, derivative).
    entries: Vec<Vec<(usize, usize, f64)>>,
    recipes: Vec<Recipe>,
    radii: Vec<f64>,
}

impl Linearization {
    /// Differentiates a kernel with respect to its first `unknowns` inputs. The site's state must be the
    /// same all over each sphere if its data is.
    pub fn new(operator: &Operator, kernel: &dyn Kernel, site: Site, unknowns: usize) -> Self {
        let (inputs, outputs) = (&operator.synthesis.bundle, &operator.analysis.bundle);
        let (layout, lanes) = (site.layout, site.layout.lanes());
        let batch = |batch: usize| {
            let jacobian = average(operator, kernel, site, batch, unknowns);
            let sphere = |lane: usize| {
                let entry = |output: usize, input: usize| {
                    let terms = outputs.slots_from_frame[output].iter();
                    terms
                        .map(|&(c, w)| w * jacobian[(input * outputs.size() + c) * lanes + lane])
                        .sum::<f64>()
                };
                let mut entries = vec![];
                for (output, to) in outputs.slots.iter().enumerate() {
                    let alike = |(_, from): &(usize, &Slot)| (from.spin, from.parity) == (to.spin, to.parity);
                    for (input, from) in inputs.slots[..unknowns].iter().enumerate().filter(alike) {
                        // A turn about the radial direction mixes the two parts of a spinning component.
                        let value = match (to.partner, from.partner) {
                            (Some(a), Some(b)) if to.spin > 0 => (entry(output, input) + entry(a, b)) / 2.0,
                            _ => entry(output, input),
                        };
                        entries.extend((value != 0.0).then_some((output, input, value)));
                    }
                }
                entries
            };
            (0..layout.batches[batch].spheres.len()).map(sphere).collect::<Vec<_>>()
        };
        Self {
            entries: threads::map(layout.batches.len(), batch).into_iter().flatten().collect(),
            recipes: operator.synthesis.recipes[..unknowns].to_vec(),
            radii: layout.radii.clone(),
        }
    }

    /// For coefficients of degree `l` on a sphere: each output slot with a stored slot's derivative that
    /// enters it. The weights include their powers of the radius.
    pub fn terms(&self, sphere: usize, l: usize) -> impl Iterator<Item = (usize, Term)> {
        let powers = [0, -1, -2].map(|power| self.radii[sphere].powi(power));
        self.entries[sphere].iter().flat_map(move |&(output, input, value)| {
            let Recipe { derivatives, terms, .. } = &self.recipes[input];
            let scaled = move |term: &Term| value * term.weight * powers[derivatives - term.order];
            terms[l].iter().map(move |term| (output, Term { weight: scaled(term), ..*term }))
        })
    }

    /// Adds a sphere's equations for the degree `l` to some rows of `matrix`.
    pub fn add_rows(
        &self,
        sphere: usize,
        l: usize,
        Rows { outputs: rows, grid, point }: Rows,
        columns: &Sector,
        matrix: &mut Mat<f64>,
    ) {
        let mut weights = vec![[0.0; 3]; rows.size() * columns.size()];
        for (output, term) in self.terms(sphere, l) {
            if let (Some(a), Some(b)) = (rows.position(output), columns.position(term.slot)) {
                weights[a * columns.size() + b][term.order] += term.weight;
            }
        }
        let n = grid.points();
        for (i, &[value, slope, curvature]) in weights.iter().enumerate() {
            let (row, first) = (i / columns.size() * n + point, i % columns.size() * n);
            matrix[(row, first + point)] += value;
            if slope != 0.0 || curvature != 0.0 {
                for j in 0..n {
                    matrix[(row, first + j)] +=
                        slope * grid.derivative[(point, j)] + curvature * grid.second_derivative[(point, j)];
                }
            }
        }
    }
}

/// The mean over each sphere of a batch of ∂(output component)/∂(input slot), as `[slot][component][lane]`.
fn average(operator: &Operator, kernel: &dyn Kernel, site: Site, batch: usize, unknowns: usize) -> Vec<f64> {
    let (inputs, grid, lanes) =
        (&operator.synthesis.bundle, &*site.layout.batches[batch].grid, site.layout.lanes());
    let (from, to) = (inputs.size() * lanes, operator.analysis.bundle.size() * lanes);
    let mut seeds = vec![0.0; unknowns * from];
    for (component, terms) in inputs.frame_from_slots[..unknowns].iter().enumerate() {
        terms.iter().for_each(|&(slot, w)| seeds[slot * from + component * lanes..][..lanes].fill(w));
    }
    let (mut sum, mut total, mut outputs) = (vec![0.0; unknowns * to], 0.0, vec![0.0; to]);
    operator.visit(site, batch, 0, &mut |ring, points| {
        let samples = if site.data.stride > 0 { SAMPLES.min(points.count) } else { usize::from(ring == 0) };
        for point in (0..samples).map(|i| (i * points.count / samples + ring) % points.count) {
            total += grid.weights[ring];
            for (tangents, sum) in seeds.chunks_exact(from).zip(sum.chunks_exact_mut(to)) {
                let (inputs, data) =
                    (&points.inputs[point * from..][..from], &points.data[point * points.data_stride..]);
                let tangents = Some(tangents);
                kernel.run(Points {
                    count: 1,
                    inputs,
                    tangents,
                    data,
                    data_stride: 0,
                    outputs: &mut outputs,
                });
                sum.iter_mut().zip(&outputs).for_each(|(sum, value)| *sum += grid.weights[ring] * value);
            }
        }
    });
    sum.iter().map(|sum| sum / total).collect()
}
