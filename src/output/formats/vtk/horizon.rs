//! The apparent horizon as a closed surface.

use std::f64::consts::PI;
use std::io::{self, Write};

use super::globe::Globe;
use super::xml::{Array, Contents, Piece, QUADRILATERAL};
use crate::diagnostics::horizon::Outline;
use crate::spectral::basis::harmonics::harmonics;

const ARRAYS: [Array; 2] = [Array("RicciScalar", &[]), Array("Radius", &[])];

/// Writes a `.vtu` file of a horizon about `center`.
pub fn write(out: &mut dyn Write, time: f64, center: [f64; 3], outline: &Outline) -> io::Result<()> {
    let globe = Globe::new(2 * outline.ricci.len().isqrt());
    let values = |series: &[f64]| {
        let pole = |theta: f64| {
            let basis = harmonics(0, series.len().isqrt() - 1, theta, 0.0);
            basis.iter().zip(series).map(|(y, c)| y.re * c).sum()
        };
        [globe.sphere.values(series), [0.0, PI].map(pole).into()].concat()
    };
    let ricci = values(&outline.ricci);
    let radii = values(&outline.radius);
    let position = |(n, r): (&[f64; 3], &f64)| [0, 1, 2].map(|i| (center[i] + r * n[i]) as f32);
    let pieces = vec![[radii.len(), globe.faces.len()]];
    Contents { time, cell: QUADRILATERAL, arrays: &ARRAYS, pieces }.write(out, &mut |_| {
        Ok(Piece {
            points: globe.directions.iter().zip(&radii).flat_map(position).collect(),
            corners: globe.faces.iter().flatten().map(|&corner| corner as i64).collect(),
            arrays: [&ricci, &radii].map(|values| values.iter().map(|&value| value as f32).collect()).into(),
        })
    })
}
