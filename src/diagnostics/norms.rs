//! Volume norms of the constraints and of the error.

use crate::evolution::Slice;
use crate::evolution::kernels::{DAMPING, fields, gauge, hessian, input, tensor, triple};
use crate::evolution::region::Region;
use crate::parallel::threads;
use crate::physics::constraints::{Squares, squares};
use crate::physics::geometry::{Fields, contract};
use crate::physics::indices::Sym4;
use crate::spectral::operator::{Operator, Site};
use crate::spectral::pointwise::{Kernel, Point, PointData, Points, evaluate};
use crate::spectral::scalar::Scalar;
use crate::spectral::simd::sized;
use crate::spectral::tensor::TensorType;
use crate::spectral::transform::Input;

/// The densities of the five constraints' squares, of the gradients' square, and of the proper volume.
struct Densities {
    first_order: bool,
}

impl Kernel for Densities {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        let own = fields(point, 0);
        let derivatives = each!(j < 3 => {
            let pi = tensor(point, input::D_PI + 10 * j);
            match self.first_order {
                true => Fields { psi: tensor(point, input::D_PSI + 10 * j), pi, phi: triple(point, input::D_PHI + 30 * j) },
                false => Fields { psi: own.phi[j], pi, phi: each!(k < 3 => hessian(point, j, k)) },
            }
        });
        let [_, _, gamma2] = point.data(DAMPING);
        let Squares { constraints: c, gradients, volume } =
            squares(&own, &derivatives, &gauge(point), gamma2);
        point.output(0, each!(square in [c[0], c[1], c[2], c[3], c[4], gradients] => square * volume));
        point.output(6, [volume]);
    }
}

/// The size √(Σ_ab Δψ_ab²) of the difference between the metric and the data, its square, and 1.
struct Difference;

impl Kernel for Difference {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        let (psi, exact) = (tensor(point, 0), Sym4(point.data(0)));
        let difference = sym4!(a, b => psi[(a, b)] - exact[(a, b)]);
        let square = contract(&difference, &difference);
        point.output(0, [square.sqrt(), square, square.constant(1.0)]);
    }
}

/// The integrals of a kernel's `N` outputs over a region, and the greatest value of the first.
fn integrate<K: Kernel, const N: usize>(operator: &Operator, kernel: &K, site: Site) -> ([f64; N], f64) {
    let (layout, lanes) = (site.layout, site.layout.lanes());
    let batch = |batch: usize| {
        let mut spheres = vec![([0.0; N], 0.0f64); lanes.min(layout.spheres - batch * lanes)];
        operator.visit(site, batch, N, &mut |ring, points| {
            let outputs = points.outputs;
            evaluate(kernel, Points { outputs: &mut *outputs, ..points });
            for point in outputs.chunks_exact(N * lanes) {
                for (lane, (sums, greatest)) in spheres.iter_mut().enumerate() {
                    (0..N).for_each(|k| sums[k] += operator.grid.weights[ring] * point[k * lanes + lane]);
                    *greatest = greatest.max(point[lane]);
                }
            }
        });
        spheres
    };
    let spheres = threads::map(layout.batches(), batch).concat();
    let integrals = std::array::from_fn(|k| layout.integrate(|sphere| spheres[sphere].0[k]).iter().sum());
    (integrals, spheres.iter().fold(0.0, |greatest, sphere| sphere.1.max(greatest)))
}

/// Measures norms over the whole domain.
pub struct Norms {
    /// For each region, the transform of ψ_ab alone and the exact ψ_ab; none if there is a pulse.
    exact: Vec<(Operator, PointData)>,
    state: Vec<f64>,
}

impl Norms {
    pub const CONSTRAINT_LEGEND: [&str; 8] = [
        "Time",
        "SqrtConstraintEnergy",
        "NormalizedConstraints",
        "GaugeConstraint",
        "FConstraint",
        "TwoIndexConstraint",
        "ThreeIndexConstraint",
        "FourIndexConstraint",
    ];
    pub const ERROR_LEGEND: [&str; 4] = ["Time", "L1Error", "L2Error", "MaxError"];

    pub fn new(slice: &Slice) -> Self {
        let exact = |region: &Region| {
            let (layout, grid) = (&region.layout, &region.operator.grid);
            let data = PointData::new(layout, grid, slice.setup.is_spherical(), |sphere, frame| {
                let (hole, position) = slice.setup.seen_from(layout.radii[sphere], frame);
                hole.metric(position).0
            });
            (Operator::new(grid, &[Input::new(&TensorType::metric(), 0, 0)], &[]), data)
        };
        Self {
            exact: slice.regions().filter(|_| slice.setup.pulse.is_none()).map(exact).collect(),
            state: vec![],
        }
    }

    /// A row of `Constraints.dat`: root-mean-square values over the proper volume, and in the third column
    /// the first of them over that of the gradients (Lindblom et al. 2006, Eqs. 53 and 71). Collective.
    pub fn constraints(&mut self, slice: &Slice) -> [f64; 8] {
        let mut sums = [0.0; 7];
        for region in slice.regions() {
            let state = sized(&mut self.state, region.entries.len());
            slice.state(region, state);
            let kernel = Densities { first_order: region.first_order };
            let (integrals, _) = integrate::<_, 7>(&region.operator, &kernel, region.site(state));
            sums.iter_mut().zip(integrals).for_each(|(sum, integral)| *sum += integral);
        }
        let [parts @ .., gradients, volume] = slice.world.sum(sums);
        let (energy, [a, b, c, d, e]) = (parts.iter().sum::<f64>(), parts.map(|part| (part / volume).sqrt()));
        [slice.time, (energy / volume).sqrt(), (energy / gradients).sqrt(), a, b, c, d, e]
    }

    /// A row of `Error.dat`, for a hole without a pulse: the mean over the coordinate volume, the root mean
    /// square and the maximum of the metric's difference from the exact one. Collective.
    pub fn error(&mut self, slice: &Slice) -> [f64; 4] {
        let (mut sums, mut worst) = ([0.0; 3], 0.0f64);
        for (region, (operator, data)) in slice.regions().zip(&self.exact) {
            let state = sized(&mut self.state, region.entries.len());
            slice.state(region, state);
            let (integrals, greatest) =
                integrate::<_, 3>(operator, &Difference, Site { data, ..region.site(state) });
            sums.iter_mut().zip(integrals).for_each(|(sum, integral)| *sum += integral);
            worst = worst.max(greatest);
        }
        let [sizes, squares, volume] = slice.world.sum(sums);
        [slice.time, sizes / volume, (squares / volume).sqrt(), slice.world.max(worst)]
    }
}
