//! Every scheme on split ODEs with known solutions.

mod accuracy;
mod control;
mod problems;
mod radau;

use super::{Control, Integrator, SplitOde};
use crate::setup::{Nodes, Scheme};

const FAMILIES: [Nodes; 4] = [Nodes::Lobatto, Nodes::RadauRight, Nodes::RadauLeft, Nodes::Legendre];

/// Every implicit scheme up to sixth order.
fn implicit_schemes() -> Vec<Scheme> {
    let mut schemes = vec![Scheme::ImexEuler, Scheme::Ark3, Scheme::Ark4, Scheme::Ark437];
    for nodes in FAMILIES {
        schemes.extend([2, 3].map(|count| Scheme::sisdc(nodes, count)));
        schemes.extend([0, 1, 2].map(|corrections| Scheme::Sisdc { nodes, count: 4, corrections }));
    }
    schemes
}

fn fixed(end: f64, step: f64) -> Control {
    Control::fixed(end, step)
}

fn adaptive(end: f64, max_step: f64) -> Control {
    Control { step: None, first_step: 0.01, ..Control::fixed(end, max_step) }
}

/// Steps until `end`, and returns the sizes.
fn advance(integrator: &mut Integrator, ode: &mut impl SplitOde, end: f64) -> Vec<f64> {
    std::iter::from_fn(|| (integrator.time() < end).then(|| integrator.step(ode).unwrap())).collect()
}

fn interpolate(integrator: &Integrator, time: f64) -> Vec<f64> {
    let terms = integrator.dense(time);
    (0..integrator.state().len()).map(|i| terms.iter().map(|(weight, v)| weight * v[i]).sum()).collect()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}
