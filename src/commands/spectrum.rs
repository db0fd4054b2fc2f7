//! `imexbh spectrum`: the growth rates and frequencies of a set-up's modes.

use std::fmt::Write as _;
use std::io::Write;
use std::path::PathBuf;

use crate::diagnostics::spectrum::modes;
use crate::input::Input;
use crate::job::failure::Failure;
use crate::setup::{Problem, Setup};
use crate::spectral::basis::tensor::Parity;

/// The most radial points, over all shells, whose eigenvalues come within about an hour.
const MOST_POINTS: usize = 700;

/// Prints the modes of the equations, linearized about the hole, as CSV: l,parity,growth,frequency.
///
/// A mode goes as exp((growth + i frequency) t). The hole must be centred and without spin; whatever disturbs it is ignored.
#[derive(clap::Args)]
pub struct Arguments {
    /// The YAML input
    input: PathBuf,
    /// The degree of the harmonics; several may be given, as in --degree 0,1,2
    #[arg(long, value_name = "L", required = true, value_delimiter = ',')]
    degree: Vec<usize>,
    /// Change a key of the input, such as equations.viscosity=0; may be repeated
    #[arg(long, value_name = "KEY.PATH=VALUE")]
    set: Vec<String>,
}

pub fn execute(arguments: Arguments) -> Result<(), Failure> {
    let given = Input::load_new(&arguments.input, &arguments.set).map_err(Failure::input)?.setup;
    let setup = Setup { problem: Problem::default(), ..given };
    let lmax = setup.domain.greatest_lmax();
    let points = setup.domain.radial_points.iter().sum::<usize>();
    if !setup.is_spherical() {
        return Err(Failure::input(
            "modes have a single degree only about a centred hole without spin; \
             add --set spacetime.spin=[0,0,0] --set domain.center=[0,0,0]",
        ));
    }
    if let Some(l) = arguments.degree.iter().find(|&&l| l > lmax) {
        return Err(Failure::input(format!(
            "--degree {l} is past domain.lmax, {lmax}; lower it, or raise lmax"
        )));
    }
    if points > MOST_POINTS {
        return Err(Failure::input(format!(
            "the shells have {points} radial points in all, and the spectrum is a dense problem limited to \
             {MOST_POINTS}; use fewer shells"
        )));
    }
    let mut text = String::from("l,parity,growth,frequency\n");
    for &l in &arguments.degree {
        for (parity, name) in Parity::BOTH.into_iter().zip(["even", "odd"]) {
            let failed =
                || Failure::other(format!("the eigenvalues of degree {l}, {name}, did not converge"));
            for rate in modes(&setup, l, parity).ok_or_else(failed)? {
                writeln!(text, "{l},{name},{:e},{:e}", rate.re, rate.im).expect("a string takes any text");
            }
        }
    }
    std::io::stdout().write_all(text.as_bytes()).map_err(Failure::printing)
}
