//! The blocks of all that a rank's IMEX shells evolve, with the terms of the grid's velocity or of a cloud's frequency. Every
//! method is collective.

use super::imex::Imex;
use super::preconditioner::{preconditioner, together};
use crate::physics::fields::Family;
use crate::schedule::Plan;
use crate::setup::Setup;
use crate::solver::preconditioner::dense::DensePreconditioner;
use crate::solver::preconditioner::feedback::{Feedback, in_stages};
use crate::solver::preconditioner::stage::StagePreconditioner;
use crate::spectral::vectors::layout::Layout;
use crate::timestep::Stages;

/// The blocks of one family, on a layout of just its slots.
struct Part {
    family: Family,
    layout: Layout,
    blocks: StagePreconditioner,
}

enum Blocks {
    Vacuum(Box<StagePreconditioner>),
    /// Steps that resolve a scalar pulse can leave its pull on the metric to the iteration.
    Apart(Vec<Part>),
    Together(DensePreconditioner),
}

impl Blocks {
    fn prepare(&mut self, layout: &Layout, stages: Stages) -> bool {
        match self {
            Self::Vacuum(blocks) => blocks.prepare(layout, stages),
            Self::Apart(parts) => {
                parts.iter_mut().fold(false, |any, part| part.blocks.prepare(&part.layout, stages) | any)
            }
            Self::Together(blocks) => blocks.prepare(stages),
        }
    }

    fn apply(&mut self, layout: &Layout, r: &[f64], out: &mut [f64]) {
        match self {
            Self::Vacuum(blocks) => blocks.apply(layout, r, out),
            Self::Apart(parts) => {
                for Part { family, layout: own, blocks } in parts {
                    let given = layout.pieces(r, family.slots()).collect::<Vec<_>>().concat();
                    let mut solution = vec![0.0; given.len()];
                    blocks.apply(own, &given, &mut solution);
                    let pieces =
                        layout.pieces_mut(out, family.slots()).zip(own.pieces(&solution, 0..own.slots));
                    pieces.for_each(|(out, solution)| out.copy_from_slice(solution));
                }
            }
            Self::Together(blocks) => blocks.apply(layout, r, out),
        }
    }
}

pub struct Steered {
    blocks: Blocks,
    /// The change of the rows with each component of the velocity, or with the frequency.
    columns: Vec<Vec<f64>>,
    feedback: Option<Feedback>,
    /// With a cloud, the state that it is built about.
    base: Vec<f64>,
}

/// The change of the velocity or the frequency along each of some vectors.
fn steering(imex: &Imex, base: &[f64], vectors: &[f64]) -> Vec<f64> {
    let region = &imex.region;
    let along = |v| {
        let velocity =
            region.measure_velocity(&imex.world, v, None).into_iter().flat_map(|velocity| velocity.value);
        velocity.chain(region.measure_frequency(&imex.world, base, Some(v)).map(|frequency| frequency.slope))
    };
    vectors.chunks_exact(region.entries.len()).flat_map(along).collect()
}

impl Steered {
    /// About the region's entries of a state, which `is_hole` or has moved away from it.
    pub fn new(imex: &mut Imex, (setup, plan): (&Setup, &Plan), state: &[f64], is_hole: bool) -> Self {
        let all = |columns: Vec<Vec<f64>>, blocks, base| {
            let capacity = setup.time.stepper.factorizations();
            let feedback = (!columns.is_empty()).then(|| Feedback::new(columns.len(), state.len(), capacity));
            Self { blocks, columns, feedback, base }
        };
        if let Some(frequency) = imex.region.measure_frequency(&imex.world, state, None) {
            let columns = vec![imex.frequency_column(state)];
            let blocks = Blocks::Together(together(imex, setup, state, frequency.value, true));
            return all(columns, blocks, state.to_vec());
        }
        let columns = imex.velocity_columns(setup, state).unwrap_or_default();
        let region = &imex.region;
        let own =
            |family, layout: &Layout| preconditioner(imex, (setup, plan), state, is_hole, (family, layout));
        let part = |family: Family| {
            let layout = setup.domain.layout(region.shells.clone(), family.slots().len());
            Part { blocks: own(family, &layout), family, layout }
        };
        let blocks = match region.content.has_scalar {
            true => Blocks::Apart(region.content.families().map(part).collect()),
            false => Blocks::Vacuum(Box::new(own(Family::METRIC, &region.layout))),
        };
        all(columns, blocks, vec![])
    }

    /// Frees its blocks before their successors are built.
    pub fn release(&mut self) {
        self.blocks = Blocks::Apart(vec![]);
    }

    /// Gets ready for these stages, and says whether that took a factorization.
    pub fn prepare(&mut self, imex: &Imex, stages: Stages) -> bool {
        let Self { blocks, columns, feedback, base } = self;
        let layout = &imex.region.layout;
        let has_factored = blocks.prepare(layout, stages);
        if let Some(feedback) = feedback {
            let mut respond =
                |k: usize, x: &[f64], out: &mut [f64]| blocks.apply(layout, &in_stages(x, &columns[k]), out);
            feedback.prepare(stages, &mut respond, &|vectors| steering(imex, base, vectors));
        }
        has_factored
    }

    pub fn apply(&mut self, imex: &Imex, r: &[f64], out: &mut [f64]) {
        self.blocks.apply(&imex.region.layout, r, out);
        self.feedback.iter().for_each(|feedback| feedback.correct(out, &|v| steering(imex, &self.base, v)));
        imex.region.keep_symmetry(out);
    }
}
