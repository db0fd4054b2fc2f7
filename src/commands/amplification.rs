//! `imexbh amplification`: the data of a stepper's stability diagram.

use std::io::{BufWriter, Write};

use num_complex::Complex64;

use crate::input::Input;
use crate::job::failure::Failure;
use crate::setup::Scheme;
use crate::setup::spelling::number;
use crate::timestep::amplification;

const MOST_POINTS: usize = 2001;

/// Print the factor by which one step multiplies a solution of du/dt = λu, as CSV: real,imaginary,size,phase
///
/// The rows cover a grid of λΔt. The equation is treated implicitly, unless the stepper is dp5.
#[derive(clap::Args)]
pub struct Arguments {
    /// A value of time.stepper, such as grr-sisdc2
    stepper: String,
    /// The real parts of λΔt
    #[arg(long, value_name = "FROM,TO,COUNT", default_value = "0,0,1", allow_hyphen_values = true, value_parser = axis)]
    real: Axis,
    /// The imaginary parts of λΔt
    #[arg(long, value_name = "FROM,TO,COUNT", default_value = "0,4,401", allow_hyphen_values = true, value_parser = axis)]
    imaginary: Axis,
    /// Treat the equation explicitly
    #[arg(long)]
    explicit: bool,
}

#[derive(Clone)]
struct Axis(Vec<f64>);

fn axis(text: &str) -> Result<Axis, String> {
    match text.split(',').map(number).collect::<Result<Vec<_>, _>>().as_deref() {
        Ok(&[from, to, count]) if count.fract() == 0.0 && (1.0..=MOST_POINTS as f64).contains(&count) => {
            let value = |i: usize| from + (to - from) * i as f64 / (count - 1.0).max(1.0);
            Ok(Axis((0..count as usize).map(value).collect()))
        }
        _ => Err(format!("write FROM,TO,COUNT, such as -4,4,81, with a count from 1 to {MOST_POINTS}")),
    }
}

pub fn execute(arguments: Arguments) -> Result<(), Failure> {
    let stepper = [format!("time.stepper={}", arguments.stepper)];
    let input =
        Input::parse("domain: {outer_radius: 10}\ntime: {end: 1, step: 1}", "amplification", &stepper);
    let scheme = input.map_err(Failure::input)?.setup.time.stepper;
    if arguments.explicit && matches!(scheme, Scheme::Radau { .. }) {
        return Err(Failure::input(format!("{scheme} has no explicit part; leave out --explicit")));
    }
    let mut out = BufWriter::new(std::io::stdout().lock());
    writeln!(out, "real,imaginary,size,phase").map_err(Failure::printing)?;
    for &imaginary in &arguments.imaginary.0 {
        let row: Vec<_> = arguments.real.0.iter().map(|&real| Complex64::new(real, imaginary)).collect();
        let factors = amplification(scheme, &row, !arguments.explicit && !scheme.is_explicit());
        for (z, factor) in row.iter().zip(factors) {
            writeln!(out, "{:?},{:?},{:?},{:?}", z.re, z.im, factor.norm(), factor.arg())
                .map_err(Failure::printing)?;
        }
    }
    out.flush().map_err(Failure::printing)
}
