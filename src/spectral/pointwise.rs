//! Running a pointwise equation over the points of a ring, for its value or its derivative.

use pulp::Simd;

use super::angular::AngularGrid;
use super::layout::Layout;
use super::scalar::{Dual, Lanes, Scalar, dual};
use super::simd::{registers, registers_mut};
use crate::parallel::threads;

/// What a kernel sees of one point: frame components in and out, and fixed data.
pub trait Point {
    type Scalar: Scalar;
    fn inputs<const N: usize>(&self, first: usize) -> [Self::Scalar; N];
    fn data<const N: usize>(&self, first: usize) -> [Self::Scalar; N];
    fn output<const N: usize>(&mut self, first: usize, values: [Self::Scalar; N]);
}

/// A pointwise equation. Implementations are `#[inline(always)]`; see [`Scalar`].
pub trait Kernel: Sync {
    fn at<P: Point>(&self, point: &mut P);
}

/// Some points of a batch. Each array is `[point][component][lane]`; `data` may hold one point for all.
pub struct Points<'a> {
    pub count: usize,
    pub inputs: &'a [f64],
    /// The change of the inputs; read only by [`differentiate`].
    pub tangents: &'a [f64],
    pub data: &'a [f64],
    pub data_stride: usize,
    pub outputs: &'a mut [f64],
}

struct Values<'a, S: Simd> {
    simd: S,
    inputs: &'a [S::f64s],
    data: &'a [S::f64s],
    outputs: &'a mut [S::f64s],
}

#[inline(always)]
fn load<S: Simd, const N: usize>(simd: S, from: &[S::f64s], first: usize) -> [Lanes<S>; N] {
    let from = &from[first..first + N];
    let mut values = [Lanes(simd, from[0]); N];
    for i in 1..N {
        values[i].1 = from[i];
    }
    values
}

impl<S: Simd> Point for Values<'_, S> {
    type Scalar = Lanes<S>;
    #[inline(always)]
    fn inputs<const N: usize>(&self, first: usize) -> [Lanes<S>; N] {
        load(self.simd, self.inputs, first)
    }
    #[inline(always)]
    fn data<const N: usize>(&self, first: usize) -> [Lanes<S>; N] {
        load(self.simd, self.data, first)
    }
    #[inline(always)]
    fn output<const N: usize>(&mut self, first: usize, values: [Lanes<S>; N]) {
        let to = &mut self.outputs[first..first + N];
        for i in 0..N {
            to[i] = values[i].1;
        }
    }
}

struct Slopes<'a, S: Simd>(Values<'a, S>, &'a [S::f64s]);

#[inline(always)]
fn pair<S: Simd, const N: usize>(values: [Lanes<S>; N], slopes: [Lanes<S>; N]) -> [Dual<Lanes<S>>; N] {
    let mut pairs = [dual(values[0], slopes[0]); N];
    for i in 1..N {
        pairs[i] = dual(values[i], slopes[i]);
    }
    pairs
}

impl<S: Simd> Point for Slopes<'_, S> {
    type Scalar = Dual<Lanes<S>>;
    #[inline(always)]
    fn inputs<const N: usize>(&self, first: usize) -> [Self::Scalar; N] {
        pair(self.0.inputs(first), load(self.0.simd, self.1, first))
    }
    #[inline(always)]
    fn data<const N: usize>(&self, first: usize) -> [Self::Scalar; N] {
        pair(self.0.data(first), [Lanes(self.0.simd, self.0.simd.splat_f64s(0.0)); N])
    }
    #[inline(always)]
    fn output<const N: usize>(&mut self, first: usize, values: [Self::Scalar; N]) {
        let to = &mut self.0.outputs[first..first + N];
        for i in 0..N {
            to[i] = values[i].slope.1;
        }
    }
}

impl Points<'_> {
    #[inline(always)]
    fn values<S: Simd>(&mut self, simd: S, point: usize, (inputs, outputs): (usize, usize)) -> Values<'_, S> {
        Values {
            simd,
            inputs: registers::<S>(&self.inputs[point * inputs..]),
            data: registers::<S>(&self.data[point * self.data_stride..]),
            outputs: registers_mut::<S>(&mut self.outputs[point * outputs..]),
        }
    }

    fn strides(&self) -> (usize, usize) {
        (self.inputs.len() / self.count, self.outputs.len() / self.count)
    }
}

/// Writes a kernel's values.
pub fn evaluate<K: Kernel>(kernel: &K, points: Points) {
    #[inline(always)]
    fn run<S: Simd, K: Kernel>(simd: S, kernel: &K, mut points: Points) {
        let strides = points.strides();
        for point in 0..points.count {
            kernel.at(&mut points.values(simd, point, strides));
        }
    }
    vectorized!(run(kernel, points));
}

/// Writes the change of a kernel's values along the tangents, exactly, by dual numbers.
pub fn differentiate<K: Kernel>(kernel: &K, points: Points) {
    #[inline(always)]
    fn run<S: Simd, K: Kernel>(simd: S, kernel: &K, mut points: Points) {
        let strides = points.strides();
        for point in 0..points.count {
            let tangents = registers::<S>(&points.tangents[point * strides.0..]);
            kernel.at(&mut Slopes(points.values(simd, point, strides), tangents));
        }
    }
    vectorized!(run(kernel, points));
}

/// Fixed numbers at every point of a layout's spheres.
pub struct PointData {
    batches: Vec<Vec<f64>>,
    /// The doubles from one point to the next: none if the data is the same all over each sphere.
    pub stride: usize,
}

impl PointData {
    /// Tabulates `N` numbers from a sphere's index and a point's unit vectors (r, θ, φ). If they are
    /// `uniform` over each sphere, one point stands for all.
    pub fn new<const N: usize>(
        layout: &Layout,
        grid: &AngularGrid,
        uniform: bool,
        at: impl Fn(usize, &[[f64; 3]; 3]) -> [f64; N] + Sync,
    ) -> Self {
        let (lanes, points) = (layout.lanes(), if uniform { 1 } else { grid.rings() * grid.ring_points() });
        let mut batches = vec![vec![0.0; points * N * lanes]; layout.batches()];
        threads::for_each(batches.iter_mut(), |batch, table| {
            for (point, entries) in table.chunks_exact_mut(N * lanes).enumerate() {
                let frame = grid.frame(point / grid.ring_points(), point % grid.ring_points());
                for lane in 0..lanes.min(layout.spheres - batch * lanes) {
                    let values = at(batch * lanes + lane, &frame);
                    entries[lane..]
                        .iter_mut()
                        .step_by(lanes)
                        .zip(values)
                        .for_each(|(entry, value)| *entry = value);
                }
            }
        });
        Self { batches, stride: if uniform { 0 } else { N * lanes } }
    }

    /// The data of a batch from a point on.
    pub fn at(&self, batch: usize, point: usize) -> &[f64] {
        &self.batches[batch][point * self.stride..]
    }
}
