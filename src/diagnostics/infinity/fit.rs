//! The limit of a mode's series over the radii, by a polynomial in 1/r of the order that the data support.

use faer::linalg::solvers::SolveLstsq;
use faer::{Mat, MatRef, c64};

/// Higher powers magnify the noise more than they remove.
const HIGHEST_ORDER: usize = 2;
/// A further power is taken if it cuts the scatter by this factor.
const SIGNIFICANT: f64 = 3.0;

pub struct Limit {
    pub values: Vec<c64>,
    pub order: usize,
    /// The estimated L2 norm of the error, over the rows that count.
    pub error: f64,
}

struct Polynomial {
    values: Mat<c64>,
    /// The scatter of one radius about the fit, or 0 if that passes through them all.
    scatter: f64,
    /// The factor by which the limit magnifies independent errors.
    gain: f64,
}

fn polynomial(series: MatRef<c64>, radii: &[f64], order: usize, rows: usize) -> Polynomial {
    let count = radii.len();
    let powers = Mat::from_fn(count, order + 1, |i, k| c64::from((radii[0] / radii[i]).powi(k as i32)));
    let inverse = powers.qr().solve_lstsq(Mat::<c64>::identity(count, count));
    let coefficients = series * inverse.transpose();
    let misses = (series - &coefficients * powers.transpose()).subrows(0, rows).norm_l2();
    Polynomial {
        values: coefficients.subcols(0, 1).to_owned(),
        scatter: if count > order + 1 { misses / ((count - order - 1) as f64).sqrt() } else { 0.0 },
        gain: inverse.row(0).norm_l2(),
    }
}

/// `series` has a column for each of two or more radii. Its first `rows` choose the order and give the error.
pub fn limit(series: MatRef<c64>, radii: &[f64], rows: usize) -> Limit {
    let mut order = 0;
    let mut fit = polynomial(series, radii, 0, rows);
    loop {
        let next = polynomial(series, radii, order + 1, rows);
        if order < HIGHEST_ORDER && order + 2 < radii.len() && SIGNIFICANT * next.scatter < fit.scatter {
            order += 1;
            fit = next;
            continue;
        }
        // The next power's change counts as far as it explains more of the scatter than chance would. With no
        // radius to spare that cannot be told, and it counts in full.
        let explained =
            if fit.scatter > 0.0 { (1.0 - (next.scatter / fit.scatter).powi(2)).max(0.0) } else { 0.0 };
        let bias = explained * (&next.values - &fit.values).subrows(0, rows).norm_l2();
        let error = bias.hypot(fit.scatter * fit.gain.max(1.0));
        return Limit { values: fit.values.col_as_slice(0).to_vec(), order, error };
    }
}
