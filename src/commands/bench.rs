//! `imexbh bench`: the speed of each part of a step, beside the core's peak.

use std::io::Write;

use serde::Serialize;

use crate::evolution::timings::{Timings, fma_peak_gflops};
use crate::job::failure::Failure;
use crate::scalar::simd;
use crate::setup::Setup;

/// Radial points and lmax, the paper's first.
const SIZES: [(usize, usize); 3] = [(17, 11), (25, 17), (33, 23)];
/// The shells of each size that are timed together: one rank's half of the paper's grid.
const SHELLS: usize = 8;

/// Times the right-hand side, the transforms, a Jacobian product and the preconditioner on one core.
#[derive(clap::Args)]
pub struct Arguments {
    /// Print JSON in place of a table
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Size {
    shells: usize,
    radial_points: usize,
    lmax: usize,
    #[serde(flatten)]
    timings: Timings,
}

#[derive(Serialize)]
struct Report<'a> {
    simd: &'static str,
    fma_peak_gflops: f64,
    #[serde(flatten)]
    paper: &'a Timings,
    sizes: &'a [Size],
}

pub fn execute(arguments: Arguments) -> Result<(), Failure> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global()
        .map_err(Failure::other)?;
    let size = |(radial_points, lmax)| {
        let edges: Vec<f64> = (0..=SHELLS).map(|edge| 1.9 + 10.0 * edge as f64).collect();
        let setup = Setup::on(&edges, radial_points, lmax);
        Size { shells: SHELLS, radial_points, lmax, timings: Timings::measure(&setup) }
    };
    let fma_peak_gflops = fma_peak_gflops();
    let sizes = SIZES.map(size);
    let report = Report { simd: simd::name(), fma_peak_gflops, paper: &sizes[0].timings, sizes: &sizes };
    let text = match arguments.json {
        true => serde_json::to_string_pretty(&report).expect("plain data has a JSON form"),
        false => table(&report),
    };
    writeln!(std::io::stdout(), "{text}").map_err(Failure::printing)
}

fn table(report: &Report) -> String {
    let row = |name: &str, cell: &dyn Fn(&Size) -> String| {
        report.sizes.iter().fold(format!("{name:<36}"), |row, size| format!("{row}{:>10}", cell(size)))
    };
    let times =
        |name: &str, time: &dyn Fn(&Timings) -> f64| row(name, &|size| format!("{:.0}", time(&size.timings)));
    let peak = report.fma_peak_gflops;
    [
        format!("FMA peak of one core: {peak:.1} GFLOP/s ({})", report.simd),
        format!("Nanoseconds per grid point, on {SHELLS} shells:\n"),
        row("radial points, lmax", &|size| format!("{}, {}", size.radial_points, size.lmax)),
        times("explicit right-hand side", &|t| t.explicit_rhs_ns_per_point),
        times("  its derivatives and transforms", &|t| t.transforms_ns_per_point),
        times("  in operations at the peak", &|t| t.explicit_rhs_ns_per_point * peak),
        times("IMEX residual", &|t| t.imex_rhs_ns_per_point),
        times("Jacobian product", &|t| t.jacobian_product_ns_per_point),
        times("preconditioner set-up", &|t| t.preconditioner_setup_ns_per_point),
        times("preconditioner use", &|t| t.preconditioner_apply_ns_per_point),
        times("the same for radau13: set-up", &|t| t.radau_setup_ns_per_point),
        times("  and use", &|t| t.radau_apply_ns_per_point),
        times("one metric to the points and back", &|t| t.round_trip_ns_per_point),
    ]
    .join("\n")
}
