//! The angular pattern of a multipole, as a trace-free matrix Q at each direction n.
//!
//! Q is the Hessian of the harmonic polynomial r^l Y at n, over l (l - 1); for l = 2 it is constant. With the
//! transverse projector P, it gives Y = n·Qn, the gradient l PQn of Y on the unit sphere, and the trace-free
//! Hessian there, which is l (l - 1) times the transverse trace-free part of Q.

use std::f64::consts::PI;

use super::indices::Sym3;
use super::kerr::Frame;
use crate::scalar::Scalar;

/// ∮ Y² dΩ of a pattern. For l = 2, Y is then sin²θ cos 2φ, sin 2θ cos φ and 3 cos²θ - 1, as Teukolsky has it.
pub fn square_integral(m: i32) -> f64 {
    16.0 * PI / if m == 0 { 5.0 } else { 15.0 }
}

/// The real and imaginary part of R_l^m = P_l^m(cos θ) e^(imφ) / (l + m)! at a unit vector.
fn solid_harmonic<S: Scalar>(l: i32, m: i32, [x, y, z]: [S; 3]) -> [S; 2] {
    let zero = x.constant(0.0);
    let order = m.abs();
    if order > l {
        return [zero; 2];
    }
    let mut turn = [zero + 1.0, zero];
    for k in 1..=order {
        turn = [turn[0] * x - turn[1] * y, turn[0] * y + turn[1] * x].map(|part| part * (0.5 / f64::from(k)));
    }
    let mut below = zero;
    let mut height = zero + 1.0;
    for k in order + 1..=l {
        let next = (z * height * f64::from(2 * k - 1) - below) * f64::from(k * k - m * m).recip();
        below = height;
        height = next;
    }
    // R_l^-m = (-1)^m conj(R_l^m).
    let sign = if m < 0 && m % 2 != 0 { -1.0 } else { 1.0 };
    [turn[0] * height * sign, turn[1] * height * if m < 0 { -sign } else { 1.0 }]
}

/// Q at the direction `n`; both refer to the unit vectors `frame`. Positive orders go as cos mφ and negative
/// ones as sin |m|φ.
///
/// ∂_z keeps the order of a solid harmonic, ∂_x - i ∂_y lowers it, and -(∂_x + i ∂_y) raises it.
pub fn matrix<S: Scalar>(l: usize, m: i32, frame: &Frame, n: [S; 3]) -> Sym3<S> {
    let l = l as i32;
    let order = m.abs();
    let global = each!(k < 3 => n[0] * frame[0][k] + n[1] * frame[1][k] + n[2] * frame[2][k]);
    // The wanted part of each harmonic, and that of -i times it.
    let [lowest, lower, own, higher, highest] = [-2, -1, 0, 1, 2].map(|shift| {
        let [real, imaginary] = solid_harmonic(l - 2, order + shift, global);
        if m < 0 { [imaginary, -real] } else { [real, imaginary] }
    });
    let both = (highest[0] + lowest[0]) * 0.25;
    let trace = own[0] * 0.5;
    let hessian = Sym3([
        both - trace,
        (highest[1] - lowest[1]) * 0.25,
        (lower[0] - higher[0]) * 0.5,
        -both - trace,
        (lower[1] + higher[1]) * -0.5,
        own[0],
    ]);
    let root_factorial = |k: i32| (1..=k).map(|i| f64::from(i).sqrt()).product::<f64>();
    let square = square_integral(m) * f64::from(2 * l + 1) / if m == 0 { 4.0 * PI } else { 2.0 * PI };
    let scale =
        square.sqrt() * root_factorial(l + order) * root_factorial(l - order) / f64::from(l * (l - 1));
    let turned = |row: [S; 3], i: usize| row[0] * frame[i][0] + row[1] * frame[i][1] + row[2] * frame[i][2];
    let half = each!(i < 3 => each!(k < 3 => turned(each!(j < 3 => hessian[(j, k)]), i)));
    sym3!(i, j => turned(half[i], j) * scale)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spectral::basis::harmonics::{frame, harmonics, mode_index};

    #[test]
    fn every_pattern_is_its_spherical_harmonic() {
        let theta = 0.9;
        let phi = 2.3;
        let expected = harmonics(0, 20, theta, phi);
        for (l, m) in (2..=20).flat_map(|l| (-(l as i32)..=l as i32).map(move |m| (l, m))) {
            let found = matrix(l, m, &frame(theta, phi), [1.0, 0.0, 0.0])[(0, 0)];
            let exact = square_integral(m).sqrt() * expected[mode_index(l, m as isize)].re;
            assert!((found - exact).abs() < 1e-12, "({l}, {m}): {found} {exact}");
        }
    }
}
