//! A differential operator on a layout: derivatives, transform to points, kernel, and transform back.
//!
//! A batch goes through all of it at once, and a ring goes from its Fourier transform through the kernel
//! and back while it is in cache.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::layout::Layout;
use super::pointwise::{Kernel, PointData, Points};
use super::tensor::TensorType;
use super::transform::{Analysis, Operand, Synthesis};
use crate::parallel::{Phase, threads};
use crate::scalar::simd::sized;

/// The transforms around a kernel.
pub struct Operator {
    pub synthesis: Synthesis,
    pub analysis: Analysis,
}

/// Where an operator is evaluated: a state, and the kernel's fixed data.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub layout: &'a Layout,
    pub data: &'a PointData,
    pub state: &'a [f64],
    /// If there is one, the operator gives the Jacobian's product with it.
    pub tangent: Option<&'a [f64]>,
}

impl<'a> Site<'a> {
    pub fn new(layout: &'a Layout, data: &'a PointData, state: &'a [f64]) -> Self {
        Self { layout, data, state, tangent: None }
    }

    pub fn along(self, tangent: Option<&'a [f64]>) -> Self {
        Self { tangent, ..self }
    }
}

/// Work on a batch's coefficients while they are still in cache.
pub type Finish<'a> = &'a (dyn Fn(usize, &mut [f64]) + Sync);

/// The buffers that take one vector to the points.
#[derive(Default)]
struct Track {
    rings: Vec<f64>,
    points: Vec<f64>,
}

#[derive(Default)]
struct Workspace {
    radial: [Vec<f64>; 2],
    scratch: Vec<f64>,
    tracks: [Track; 2],
    outputs: Track,
}

thread_local! {
    static WORKSPACE: RefCell<Workspace> = RefCell::default();
}

impl Operator {
    /// For spheres of any degree up to `lmax`.
    pub fn new(lmax: usize, operands: &[Operand], outputs: &[TensorType]) -> Self {
        Self { synthesis: Synthesis::new(operands, lmax), analysis: Analysis::new(outputs) }
    }

    /// Writes the coefficients of the kernel's outputs, in batches of as many slots as it has outputs.
    pub fn apply(&self, kernel: &dyn Kernel, site: Site, out: &mut [f64]) {
        self.apply_then(kernel, site, out, &|_, _| ());
    }

    /// Like [`Operator::apply`], and passes each batch to `finish`.
    pub fn apply_then(&self, kernel: &dyn Kernel, site: Site, out: &mut [f64], finish: Finish) {
        let (layout, bundle) = (site.layout, &self.analysis.bundle);
        assert_eq!(out.len(), layout.size_with(bundle.size()));
        let (start, in_kernel, in_all) = (Instant::now(), AtomicU64::new(0), AtomicU64::new(1));
        let book =
            |total: &AtomicU64, since: Instant| total.fetch_add(since.elapsed().as_nanos() as u64, Relaxed);
        threads::for_each(layout.split(out), |batch, out| {
            let (start, grid) = (Instant::now(), &*layout.batches[batch].grid);
            WORKSPACE.with_borrow_mut(|work| {
                self.enter_batch(site, batch, work);
                let length = bundle.ring_length(grid);
                for ring in 0..grid.rings() {
                    let points = self.enter_ring(site, batch, ring, bundle.size(), work);
                    let (start, size) = (Instant::now(), points.outputs.len());
                    kernel.run(points);
                    book(&in_kernel, start);
                    let rings = sized(&mut work.outputs.rings, grid.rings() * length);
                    let coefficients = &mut rings[ring * length..][..length];
                    self.analysis.to_ring(grid, &work.outputs.points[..size], coefficients);
                }
                self.analysis.to_modes(grid, &work.outputs.rings, &mut work.scratch, out);
            });
            for lane in layout.batches[batch].spheres.len()..layout.lanes() {
                out[lane..].iter_mut().step_by(layout.lanes()).for_each(|entry| *entry = 0.0);
            }
            finish(batch, out);
            book(&in_all, start);
        });
        let (wall, share) =
            (start.elapsed().as_nanos() as f64, in_kernel.into_inner() as f64 / in_all.into_inner() as f64);
        Phase::Kernel.book((wall * share) as u64);
        Phase::Transforms.book((wall * (1.0 - share)) as u64);
    }

    /// Shows `visitor` each ring of one batch, with room for `outputs` numbers per point.
    pub fn visit(&self, site: Site, batch: usize, outputs: usize, visitor: &mut dyn FnMut(usize, Points)) {
        WORKSPACE.with_borrow_mut(|work| {
            self.enter_batch(site, batch, work);
            for ring in 0..site.layout.batches[batch].grid.rings() {
                visitor(ring, self.enter_ring(site, batch, ring, outputs, work));
            }
        });
    }

    /// Takes a batch of the state, and of any tangent, to the Fourier coefficients of its rings.
    fn enter_batch(&self, site: Site, index: usize, work: &mut Workspace) {
        let (plan, layout, batch) = (&self.synthesis, site.layout, &site.layout.batches[index]);
        for (u, track) in std::iter::once(site.state).chain(site.tangent).zip(&mut work.tracks) {
            let own = layout.batch(u, index);
            let mut sources = [own, &own[own.len().saturating_sub(plan.needs[1] * batch.slot_length)..], &[]];
            for (order, (matrix, buffer)) in layout.derivatives.iter().zip(&mut work.radial).enumerate() {
                let slopes = sized(buffer, plan.needs[order + 1] * batch.slot_length);
                matrix.set(|other| layout.batch(u, other), index, slopes);
                sources[order + 1] = slopes;
            }
            let length = batch.grid.rings() * plan.bundle.ring_length(&batch.grid);
            let (rings, overhang) = sized(&mut track.rings, length + 2 * layout.lanes()).split_at_mut(length);
            overhang.fill(0.0);
            plan.to_rings(&batch.grid, sources, &batch.radii, &mut work.scratch, rings);
        }
    }

    fn enter_ring<'a>(
        &self,
        site: Site<'a>,
        batch: usize,
        ring: usize,
        outputs: usize,
        work: &'a mut Workspace,
    ) -> Points<'a> {
        let (plan, grid, lanes) = (&self.synthesis, &*site.layout.batches[batch].grid, site.layout.lanes());
        let (count, length) = (grid.ring_points(), plan.bundle.ring_length(grid));
        let size = count * plan.bundle.size() * lanes;
        for track in &mut work.tracks[..1 + usize::from(site.tangent.is_some())] {
            plan.to_points(grid, &track.rings[ring * length..], sized(&mut track.points, size));
        }
        Points {
            count,
            inputs: &work.tracks[0].points[..size],
            tangents: site.tangent.map(|_| &work.tracks[1].points[..]),
            data: site.data.at(batch, ring * count),
            data_stride: site.data.stride,
            outputs: sized(&mut work.outputs.points, count * outputs * lanes),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::indices::{Sym3, Sym4};
    use crate::scalar::record::Place;
    use crate::spectral::field::ShellField;
    use crate::spectral::pointwise::{Equation, Point};
    use crate::spectral::radial::RadialGrid;

    record! {
        pub struct Derivatives<S> {
            gradient: [Sym4<S>; 3],
            hessian: Sym3<Sym4<S>>,
        }
    }

    /// The gradient, and the Laplacian from the second derivatives.
    struct Laplacian;

    impl Equation for Laplacian {
        #[inline(always)]
        fn at<P: Point>(&self, point: &mut P) {
            let Derivatives { gradient: [x, y, z], hessian: h } =
                point.input(Place::<_, Derivatives<P::Scalar>>::START);
            let trace = Sym4(std::array::from_fn(|c| h[(0, 0)].0[c] + h[(1, 1)].0[c] + h[(2, 2)].0[c]));
            point.output(Place::START, [x, y, z, trace]);
        }
    }

    kernel!(Laplacian);

    #[test]
    fn derivatives_of_a_polynomial_are_exact_for_every_blocking() {
        let metric = TensorType::metric();
        let f =
            |[x, y, z]: [f64; 3]| (0..10).map(f64::from).map(|c| c * x * y + (c - 4.0) * z * z + y).collect();
        for lmax in 4..=11 {
            let grids = vec![RadialGrid::new(2.0, 2.5, 11), RadialGrid::new(2.5, 3.0, 10)];
            let degrees = [15 - lmax, lmax];
            let [layout, results] = [10, 40].map(|slots| Layout::shells(grids.clone(), &degrees, slots));
            let (mut state, mut out) = (vec![0.0; layout.size()], vec![0.0; results.size()]);
            for (shell, grid) in grids.into_iter().enumerate() {
                let field = ShellField::project(metric.clone(), grid, degrees[shell], f);
                layout.insert(&mut state, shell, 0, &field.coefficients);
            }
            let operands = [Operand::new(&metric, 0, 1), Operand::new(&metric, 0, 2)];
            let operator = Operator::new(layout.lmax(), &operands, &[metric.derivative(1), metric.clone()]);
            let data = PointData::new(&layout.batches, true, |_, _| 0.0);
            operator.apply(&Laplacian, Site::new(&layout, &data, &state), &mut out);
            let [x, y, z] = [1.0, -2.0, 1.5];
            let gradient = results.field(&[(1.0, &out)], 1, 0, metric.derivative(1)).at([x, y, z]);
            let laplacian = results.field(&[(1.0, &out)], 1, 30, metric.clone()).at([x, y, z]);
            for (i, c) in (0..10).map(|i| (i, i as f64)) {
                let found = [gradient[i], gradient[10 + i], gradient[20 + i], laplacian[i]];
                let exact = [c * y, c * x + 1.0, 2.0 * (c - 4.0) * z, 2.0 * (c - 4.0)];
                assert!(
                    (0..4).all(|k| (found[k] - exact[k]).abs() < 1e-8),
                    "lmax {lmax}: {found:?} {exact:?}"
                );
            }
        }
    }
}
