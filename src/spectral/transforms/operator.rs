//! A differential operator on a layout: derivatives, transform to points, kernel, and transform back.
//!
//! A batch goes through all of it at once, and a ring goes from its Fourier transform through the kernel
//! and back while it is in cache. Where batches are few, threads share the components and rings of each.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::pointwise::{Kernel, PointData, Points};
use super::transform::{Analysis, Operand, Synthesis};
use crate::parallel::{Phase, threads};
use crate::scalar::simd::sized;
use crate::spectral::basis::tensor::TensorType;
use crate::spectral::vectors::layout::Layout;

/// With fewer batches than this for each thread, threads share each batch, at the price of a copy.
const BATCHES_PER_THREAD: usize = 2;
/// The groups into which they cut its components.
const GROUPS: usize = 4;

/// The tasks into which threads can cut a batch: its radial derivatives, groups, rings, and way back.
pub fn tasks(lmax: usize) -> usize {
    1 + GROUPS + (lmax + 1) + 1
}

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

/// What the tasks of one batch share.
#[derive(Default)]
struct Shared {
    radial: [Vec<f64>; 2],
    /// For the state and a tangent, the rings of each group of components.
    groups: [[Vec<f64>; GROUPS]; 2],
    results: Vec<f64>,
}

thread_local! {
    static WORKSPACE: RefCell<Workspace> = RefCell::default();
    /// A thread that waits for the tasks of one batch may begin another.
    static SPARE: RefCell<Vec<Shared>> = RefCell::default();
}

/// The nanoseconds of all threads.
#[derive(Default)]
struct Stopwatch {
    in_kernel: AtomicU64,
    in_all: AtomicU64,
}

impl Stopwatch {
    fn time<T>(total: &AtomicU64, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        total.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        result
    }

    /// Work that starts no other task.
    fn task(&self, work: impl FnOnce(&mut Workspace)) {
        Self::time(&self.in_all, || WORKSPACE.with_borrow_mut(work));
    }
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
        let layout = site.layout;
        let bundle = &self.analysis.bundle;
        assert_eq!(out.len(), layout.size_with(bundle.size()));
        let start = Instant::now();
        let clock = Stopwatch::default();
        let threads = rayon::current_num_threads();
        let is_shared = threads > 1 && layout.batches.len() < BATCHES_PER_THREAD * threads;
        threads::for_each(layout.split(out), |batch, out| {
            match is_shared {
                true => self.apply_shared(kernel, site, batch, out, &clock),
                false => clock.task(|work| self.apply_whole(kernel, site, batch, out, work, &clock)),
            }
            for lane in layout.batches[batch].spheres.len()..layout.lanes() {
                out[lane..].iter_mut().step_by(layout.lanes()).for_each(|entry| *entry = 0.0);
            }
            Stopwatch::time(&clock.in_all, || finish(batch, out));
        });
        let share = clock.in_kernel.into_inner() as f64 / clock.in_all.into_inner().max(1) as f64;
        let wall = start.elapsed().as_nanos() as f64;
        Phase::Kernel.book((wall * share) as u64);
        Phase::Transforms.book((wall * (1.0 - share)) as u64);
    }

    /// One batch on one thread.
    fn apply_whole(
        &self,
        kernel: &dyn Kernel,
        site: Site,
        batch: usize,
        out: &mut [f64],
        work: &mut Workspace,
        clock: &Stopwatch,
    ) {
        let grid = &*site.layout.batches[batch].grid;
        let bundle = &self.analysis.bundle;
        self.enter_batch(site, batch, work);
        let length = bundle.ring_length(grid);
        let mut rings = std::mem::take(&mut work.outputs.rings);
        for (ring, out) in sized(&mut rings, grid.rings() * length).chunks_exact_mut(length).enumerate() {
            let points = self.enter_ring(site, batch, ring, ring, bundle.size(), work);
            let size = points.outputs.len();
            Stopwatch::time(&clock.in_kernel, || kernel.run(points));
            self.analysis.to_ring(grid, &work.outputs.points[..size], out);
        }
        self.analysis.to_modes(grid, &rings, &mut work.scratch, out);
        work.outputs.rings = rings;
    }

    /// The same arithmetic, with a task for each group of components on the way to the rings, and for each ring.
    fn apply_shared(
        &self,
        kernel: &dyn Kernel,
        site: Site,
        index: usize,
        out: &mut [f64],
        clock: &Stopwatch,
    ) {
        let plan = &self.synthesis;
        let bundle = &self.analysis.bundle;
        let batch = &site.layout.batches[index];
        let grid = &*batch.grid;
        let pairs = plan.bundle.all().len();
        let length = plan.bundle.ring_length(grid);
        let vectors = [Some(site.state), site.tangent];
        let rows = |group: usize| group * pairs / GROUPS..(group + 1) * pairs / GROUPS;
        let mut shared = SPARE.with_borrow_mut(Vec::pop).unwrap_or_default();
        for (u, groups) in vectors.iter().flatten().zip(&mut shared.groups) {
            let sources =
                Stopwatch::time(&clock.in_all, || self.sources(site.layout, index, u, &mut shared.radial));
            threads::for_each(groups.iter_mut(), |group, rings| {
                let rings = sized(rings, grid.rings() * length / pairs.max(1) * rows(group).len());
                clock.task(|work| plan.to_rings(batch, sources, rows(group), &mut work.scratch, rings));
            });
        }
        let results = sized(&mut shared.results, grid.rings() * bundle.ring_length(grid));
        threads::for_each(results.chunks_exact_mut(bundle.ring_length(grid)), |ring, out| {
            clock.task(|work| {
                for (groups, track) in
                    shared.groups.iter().zip(&mut work.tracks).take(vectors.iter().flatten().count())
                {
                    let whole = sized(&mut track.rings, length + 2 * site.layout.lanes());
                    for (group, rings) in groups.iter().enumerate() {
                        let [start, size] =
                            [rows(group).start, rows(group).len()].map(|n| n * length / pairs.max(1));
                        whole[start..][..size].copy_from_slice(&rings[ring * size..][..size]);
                    }
                    whole[length..].fill(0.0);
                }
                let points = self.enter_ring(site, index, ring, 0, bundle.size(), work);
                let size = points.outputs.len();
                Stopwatch::time(&clock.in_kernel, || kernel.run(points));
                self.analysis.to_ring(grid, &work.outputs.points[..size], out);
            });
        });
        clock.task(|work| self.analysis.to_modes(grid, results, &mut work.scratch, out));
        SPARE.with_borrow_mut(|spare| spare.push(shared));
    }

    /// Shows `visitor` each ring of one batch, with room for `outputs` numbers per point.
    pub fn visit(&self, site: Site, batch: usize, outputs: usize, visitor: &mut dyn FnMut(usize, Points)) {
        self.visit_first(site.layout.batches[batch].grid.rings(), site, batch, outputs, visitor);
    }

    /// The same for so many rings from a pole on.
    pub fn visit_first(
        &self,
        rings: usize,
        site: Site,
        batch: usize,
        outputs: usize,
        visitor: &mut dyn FnMut(usize, Points),
    ) {
        WORKSPACE.with_borrow_mut(|work| {
            self.enter_batch(site, batch, work);
            for ring in 0..rings {
                visitor(ring, self.enter_ring(site, batch, ring, ring, outputs, work));
            }
        });
    }

    /// A batch of a vector, and its two radial derivatives.
    fn sources<'a>(
        &self,
        layout: &Layout,
        batch: usize,
        u: &'a [f64],
        radial: &'a mut [Vec<f64>; 2],
    ) -> [&'a [f64]; 3] {
        let own = layout.batch(u, batch);
        let slopes = self.synthesis.needs[1] * layout.batches[batch].slot_length;
        // Separate spheres have no radial matrices, and store the first derivative in their last slots.
        let mut sources = [own, &own[own.len().saturating_sub(slopes)..], &[]];
        for (order, (matrix, buffer)) in layout.derivatives.iter().zip(radial).enumerate() {
            let slopes = sized(buffer, self.synthesis.needs[order + 1] * layout.batches[batch].slot_length);
            matrix.set(|other| layout.batch(u, other), batch, slopes);
            sources[order + 1] = slopes;
        }
        sources
    }

    /// Takes a batch of the state, and of any tangent, to the Fourier coefficients of its rings.
    fn enter_batch(&self, site: Site, index: usize, work: &mut Workspace) {
        let plan = &self.synthesis;
        let layout = site.layout;
        let batch = &site.layout.batches[index];
        for (u, track) in std::iter::once(site.state).chain(site.tangent).zip(&mut work.tracks) {
            let sources = self.sources(layout, index, u, &mut work.radial);
            let length = batch.grid.rings() * plan.bundle.ring_length(&batch.grid);
            let (rings, overhang) = sized(&mut track.rings, length + 2 * layout.lanes()).split_at_mut(length);
            overhang.fill(0.0);
            plan.to_rings(batch, sources, plan.bundle.all(), &mut work.scratch, rings);
        }
    }

    /// Takes a ring to its points, from its `place` among those in the workspace.
    fn enter_ring<'a>(
        &self,
        site: Site<'a>,
        batch: usize,
        ring: usize,
        place: usize,
        outputs: usize,
        work: &'a mut Workspace,
    ) -> Points<'a> {
        let plan = &self.synthesis;
        let grid = &*site.layout.batches[batch].grid;
        let lanes = site.layout.lanes();
        let count = grid.ring_points();
        let length = plan.bundle.ring_length(grid);
        let size = count * plan.bundle.size() * lanes;
        for track in &mut work.tracks[..1 + usize::from(site.tangent.is_some())] {
            plan.to_points(grid, &track.rings[place * length..], sized(&mut track.points, size));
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
    use crate::spectral::basis::radial::RadialGrid;
    use crate::spectral::transforms::pointwise::{Equation, Point};
    use crate::spectral::vectors::field::ShellField;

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
            let mut state = vec![0.0; layout.size()];
            let mut out = vec![0.0; results.size()];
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
