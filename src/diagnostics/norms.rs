//! Volume norms of the constraints and of the error.

use crate::evolution::Slice;
use crate::evolution::equations::kernels::scalar::{ScalarInputs, first_input};
use crate::evolution::equations::kernels::volume::{FirstOrder, SecondOrder, ShellData};
use crate::evolution::equations::region::Region;
use crate::evolution::reference::tabulate;
use crate::parallel::threads;
use crate::physics::constraints::{Squares, squares};
use crate::physics::geometry::{Fields, contract};
use crate::physics::geometry::{Geometry, along};
use crate::physics::indices::Sym4;
use crate::physics::klein_gordon::{FieldPoint, Potential};
use crate::scalar::Scalar;
use crate::scalar::record::Place;
use crate::scalar::simd::sized;
use crate::spectral::basis::tensor::TensorType;
use crate::spectral::transforms::operator::{Operator, Site};
use crate::spectral::transforms::pointwise::{Equation, Kernel, Point, PointData, Points};
use crate::spectral::transforms::transform::Operand;

/// The [`Squares`], with the others times the proper volume.
struct Densities {
    first_order: bool,
    /// That of any scalar field.
    potential: Option<Potential>,
}

impl Equation for Densities {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        let own = point.input(SecondOrder::fields());
        let derivatives = each!(j < 3 => {
            let pi = point.input(SecondOrder::d_pi().at(j));
            match self.first_order {
                true => Fields { psi: point.input(FirstOrder::d_psi().at(j)), pi, phi: point.input(FirstOrder::d_phi().at(j)) },
                false => Fields { psi: own.phi[j], pi, phi: each!(k < 3 => point.input(SecondOrder::dd_psi().at(j, k))) },
            }
        });
        let gauge = point.data(ShellData::gauge());
        let gamma2 = point.data(ShellData::gamma2());
        let mut matter = None;
        let mut violation = gamma2.constant(0.0);
        if let Some(potential) = self.potential {
            let inputs: ScalarInputs<P::Scalar> = point.input(Place::new(first_input(self.first_order)));
            let geometry = Geometry::new(&own.psi);
            let field = FieldPoint::new(inputs.matter, &own.psi, &geometry, potential);
            let c = each!(p < 2 => each!(k < 3 => inputs.d_value[p][k] - inputs.matter.gradient[p][k]));
            let [re, im] =
                each!(p < 2 => dot!(j < 3, k < 3 => geometry.spatial_inverse[(j, k)], c[p][j] * c[p][k]));
            matter = Some(along(&geometry.normal, &field.stress(&own.psi)));
            violation = re + im;
        }
        let Squares { mut constraints, gradients, volume } =
            squares(&own, &derivatives, &gauge, gamma2, matter);
        constraints[3] = constraints[3] + violation;
        let constraints = each!(i in [0, 1, 2, 3, 4] => constraints[i] * volume);
        point.output(Place::START, Squares { constraints, gradients: gradients * volume, volume });
    }
}

kernel!(Densities);

/// The size √(Σ_ab Δψ_ab²) of the difference between the metric and the data, its square, and 1.
struct Difference;

impl Equation for Difference {
    #[inline(always)]
    fn at<P: Point>(&self, point: &mut P) {
        let psi: Sym4<P::Scalar> = point.input(Place::START);
        let exact: Sym4<P::Scalar> = point.data(Place::START);
        let difference = psi.minus(&exact);
        let square = contract(&difference, &difference);
        point.output(Place::START, [square.sqrt(), square, square.constant(1.0)]);
    }
}

kernel!(Difference);

/// The integrals of a kernel's `N` outputs over a region from some radius on, and the greatest value of the first. If they
/// are even under inversion, one hemisphere stands for both.
fn integrate<const N: usize>(
    operator: &Operator,
    kernel: &dyn Kernel,
    site: Site,
    from: f64,
    is_even: bool,
) -> ([f64; N], f64) {
    let layout = site.layout;
    let lanes = site.layout.lanes();
    let batch = |batch: usize| {
        let mut spheres = vec![([0.0; N], 0.0f64); layout.batches[batch].spheres.len()];
        let grid = &layout.batches[batch].grid;
        let mirrored = if is_even { grid.rings() / 2 } else { 0 };
        operator.visit_first(grid.rings() - mirrored, site, batch, N, &mut |ring, points| {
            let weight = grid.weights[ring] * if ring < mirrored { 2.0 } else { 1.0 };
            let outputs = points.outputs;
            kernel.run(Points { outputs: &mut *outputs, ..points });
            for point in outputs.chunks_exact(N * lanes) {
                for (lane, (sums, greatest)) in spheres.iter_mut().enumerate() {
                    (0..N).for_each(|k| sums[k] += weight * point[k * lanes + lane]);
                    *greatest = greatest.max(point[lane]);
                }
            }
        });
        spheres
    };
    let spheres = threads::map(layout.batches.len(), batch).concat();
    let integrals = std::array::from_fn(|k| {
        layout
            .integrate(|sphere| if layout.radii[sphere] < from { 0.0 } else { spheres[sphere].0[k] })
            .iter()
            .sum()
    });
    (integrals, spheres.iter().fold(0.0, |greatest, sphere| sphere.1.max(greatest)))
}

/// Measures norms over the whole domain.
pub struct Norms {
    /// For each region, the transform of ψ_ab alone and the exact ψ_ab; none if anything disturbs the hole.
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
            let data =
                tabulate(slice.scaled, &region.layout, false, |point| point.hole.metric(point.position));
            (Operator::new(region.layout.lmax(), &[Operand::new(&TensorType::metric(), 0, 0)], &[]), data)
        };
        Self {
            exact: slice.regions().filter(|_| slice.setup.problem.is_quiet()).map(exact).collect(),
            state: vec![],
        }
    }

    /// A row of `Constraints.dat`: root-mean-square values over the proper volume, and in the third column
    /// the first of them over that of the gradients (Lindblom et al. 2006, Eqs. 53 and 71). It leaves out the
    /// spheres below some radius. Collective.
    pub fn constraints(&mut self, slice: &Slice, from: f64) -> [f64; 8] {
        let mut sums = [0.0; 7];
        for region in slice.regions() {
            let state = sized(&mut self.state, region.entries.len());
            slice.state(region, state);
            let kernel = Densities {
                first_order: region.content.first_order,
                potential: slice.scaled.problem.scalar.map(|field| field.potential),
            };
            let data = &*region.data.at(slice.time / slice.setup.hole.mass);
            let site = Site { data, ..region.site(state) };
            let (integrals, _) = integrate::<7>(
                &region.operator,
                &kernel,
                site,
                from / slice.setup.hole.mass,
                region.symmetry.inversion,
            );
            sums.iter_mut().zip(integrals).for_each(|(sum, integral)| *sum += integral);
        }
        let [parts @ .., gradients, volume] = slice.world.sum(sums);
        let energy = parts.iter().sum::<f64>();
        let [a, b, c, d, e] = parts.map(|part| (part / volume).sqrt());
        // The gauge and three-index constraints hold one derivative, and the others two.
        let once = slice.setup.hole.mass.recip();
        let twice = slice.setup.hole.mass.powi(-2);
        let size = (energy / volume).sqrt();
        let normalized = (energy / gradients).sqrt();
        [slice.time, size * once, normalized, a * once, b * twice, c * twice, d * once, e * twice]
    }

    /// A row of `Error.dat`, for an undisturbed hole: the mean over the coordinate volume, the root mean
    /// square and the maximum of the metric's difference from the exact one. Collective.
    pub fn error(&mut self, slice: &Slice) -> [f64; 4] {
        let mut sums = [0.0; 3];
        let mut worst = 0.0f64;
        for (region, (operator, data)) in slice.regions().zip(&self.exact) {
            let state = sized(&mut self.state, region.entries.len());
            slice.state(region, state);
            let (integrals, greatest) =
                integrate::<3>(operator, &Difference, Site { data, ..region.site(state) }, 0.0, false);
            sums.iter_mut().zip(integrals).for_each(|(sum, integral)| *sum += integral);
            worst = worst.max(greatest);
        }
        let [sizes, squares, volume] = slice.world.sum(sums);
        [slice.time, sizes / volume, (squares / volume).sqrt(), slice.world.max(worst)]
    }
}
