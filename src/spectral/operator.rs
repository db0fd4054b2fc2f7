//! A differential operator on a layout: derivatives, transform to points, kernel, and transform back.
//!
//! A batch goes through all of it at once, and a ring goes from its Fourier transform through the kernel
//! and back while it is in cache.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::angular::AngularGrid;
use super::layout::Layout;
use super::pointwise::{Kernel, PointData, Points, differentiate, evaluate};
use super::simd::sized;
use super::tensor::TensorType;
use super::transform::{Analysis, Input, Synthesis};
use crate::parallel::{Phase, threads};

/// The transforms around a kernel.
pub struct Operator {
    pub grid: Arc<AngularGrid>,
    pub synthesis: Synthesis,
    pub analysis: Analysis,
}

/// Where an operator is evaluated: a state, and the kernel's fixed data.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub layout: &'a Layout,
    pub data: &'a PointData,
    pub state: &'a [f64],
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
    pub fn new(grid: &Arc<AngularGrid>, inputs: &[Input], outputs: &[TensorType]) -> Self {
        Self {
            grid: grid.clone(),
            synthesis: Synthesis::new(inputs, grid.lmax),
            analysis: Analysis::new(outputs),
        }
    }

    /// Writes the coefficients of the kernel's outputs, in batches of as many slots as it has outputs.
    pub fn apply<K: Kernel>(&self, kernel: &K, site: Site, out: &mut [f64], finish: Finish) {
        self.run(site, None, &|points| evaluate(kernel, points), out, finish);
    }

    /// Like [`Operator::apply`]; with a `tangent`, it writes the Jacobian's product with that instead.
    pub fn apply_along<K: Kernel>(
        &self,
        kernel: &K,
        site: Site,
        tangent: Option<&[f64]>,
        out: &mut [f64],
        finish: Finish,
    ) {
        match tangent {
            None => self.apply(kernel, site, out, finish),
            Some(_) => self.run(site, tangent, &|points| differentiate(kernel, points), out, finish),
        }
    }

    fn run(
        &self,
        site: Site,
        tangent: Option<&[f64]>,
        kernel: &(dyn Fn(Points) + Sync),
        out: &mut [f64],
        finish: Finish,
    ) {
        let (layout, grid, bundle) = (site.layout, &*self.grid, &self.analysis.bundle);
        let (start, in_kernel, in_all) = (Instant::now(), AtomicU64::new(0), AtomicU64::new(1));
        let book =
            |total: &AtomicU64, since: Instant| total.fetch_add(since.elapsed().as_nanos() as u64, Relaxed);
        threads::for_each(out.chunks_mut(bundle.size() * layout.slot_length()), |batch, out| {
            let start = Instant::now();
            WORKSPACE.with_borrow_mut(|work| {
                self.enter_batch(layout, [Some(site.state), tangent], batch, work);
                let length = bundle.ring_length(grid);
                for ring in 0..grid.rings() {
                    let points = self.enter_ring(site, (batch, ring), tangent.is_some(), bundle.size(), work);
                    let (start, size) = (Instant::now(), points.outputs.len());
                    kernel(points);
                    book(&in_kernel, start);
                    let rings = sized(&mut work.outputs.rings, grid.rings() * length);
                    let coefficients = &mut rings[ring * length..][..length];
                    self.analysis.to_ring(grid, &work.outputs.points[..size], coefficients);
                }
                self.analysis.to_modes(grid, &work.outputs.rings, &mut work.scratch, out);
            });
            for lane in layout.spheres - batch * layout.lanes()..layout.lanes() {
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
            self.enter_batch(site.layout, [Some(site.state), None], batch, work);
            for ring in 0..self.grid.rings() {
                visitor(ring, self.enter_ring(site, (batch, ring), false, outputs, work));
            }
        });
    }

    /// Takes a batch of the state, and of any tangent, to the Fourier coefficients of its rings.
    fn enter_batch(&self, layout: &Layout, vectors: [Option<&[f64]>; 2], batch: usize, work: &mut Workspace) {
        let (plan, grid) = (&self.synthesis, &*self.grid);
        for (u, track) in vectors.into_iter().flatten().zip(&mut work.tracks) {
            let own = layout.batch(u, batch);
            let mut sources =
                [own, &own[own.len().saturating_sub(plan.needs[1] * layout.slot_length())..], &[]];
            for (order, (matrix, buffer)) in layout.derivatives.iter().zip(&mut work.radial).enumerate() {
                let slopes = sized(buffer, plan.needs[order + 1] * layout.slot_length());
                matrix.set(|other| layout.batch(u, other), batch, slopes);
                sources[order + 1] = slopes;
            }
            let radii = &layout.radii[batch * layout.lanes()..];
            let length = grid.rings() * plan.bundle.ring_length(grid);
            let (rings, overhang) = sized(&mut track.rings, length + 2 * layout.lanes()).split_at_mut(length);
            overhang.fill(0.0);
            plan.to_rings(grid, (sources, radii), &mut work.scratch, rings);
        }
    }

    fn enter_ring<'a>(
        &self,
        site: Site<'a>,
        (batch, ring): (usize, usize),
        with_tangent: bool,
        outputs: usize,
        work: &'a mut Workspace,
    ) -> Points<'a> {
        let (plan, grid, count) = (&self.synthesis, &*self.grid, self.grid.ring_points());
        let (length, size) =
            (plan.bundle.ring_length(grid), count * plan.bundle.size() * site.layout.lanes());
        for track in &mut work.tracks[..1 + usize::from(with_tangent)] {
            let coefficients = &track.rings[ring * length..];
            plan.to_points(grid, coefficients, sized(&mut track.points, size));
        }
        Points {
            count,
            inputs: &work.tracks[0].points[..size],
            tangents: &work.tracks[1].points,
            data: site.data.at(batch, ring * count),
            data_stride: site.data.stride,
            outputs: sized(&mut work.outputs.points, count * outputs * site.layout.lanes()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spectral::field::ShellField;
    use crate::spectral::pointwise::Point;
    use crate::spectral::radial::RadialGrid;

    /// The gradient, and the Laplacian from the second derivatives.
    struct Derivatives;

    impl Kernel for Derivatives {
        #[inline(always)]
        fn at<P: Point>(&self, point: &mut P) {
            point.output::<30>(0, point.inputs(0));
            for c in 0..10 {
                let ([xx], [yy], [zz]) = (point.inputs(30 + c), point.inputs(60 + c), point.inputs(80 + c));
                point.output(30 + c, [xx + yy + zz]);
            }
        }
    }

    #[test]
    fn derivatives_of_a_polynomial_are_exact_for_every_blocking() {
        let metric = TensorType::metric();
        let f =
            |[x, y, z]: [f64; 3]| (0..10).map(f64::from).map(|c| c * x * y + (c - 4.0) * z * z + y).collect();
        for lmax in 4..=11 {
            let grids = vec![RadialGrid::new(2.0, 2.5, 11), RadialGrid::new(2.5, 3.0, 10)];
            let (layout, results) =
                (Layout::shells(grids.clone(), lmax, 10), Layout::shells(grids.clone(), lmax, 40));
            let (mut state, mut out) = (vec![0.0; layout.size()], vec![0.0; results.size()]);
            for (shell, grid) in grids.into_iter().enumerate() {
                layout.insert(
                    &mut state,
                    shell,
                    0,
                    &ShellField::project(metric.clone(), grid, lmax, f).coefficients,
                );
            }
            let grid = Arc::new(AngularGrid::new(lmax));
            let inputs = [Input::new(&metric, 0, 1), Input::new(&metric, 0, 2)];
            let operator = Operator::new(&grid, &inputs, &[metric.derivative(1), metric.clone()]);
            let data = PointData::new(&layout, &grid, true, |_, _| [0.0]);
            operator.apply(
                &Derivatives,
                Site { layout: &layout, data: &data, state: &state },
                &mut out,
                &|_, _| (),
            );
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
