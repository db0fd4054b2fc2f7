//! `imexbh run`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::input::Input;
use crate::job::evolve::evolve;
use crate::job::failure::Failure;
use crate::job::launch::{Job, Options, launch};
use crate::output::folder::Lock;

/// Evolve an input from t = 0, with or without mpirun
#[derive(clap::Args)]
pub struct Arguments {
    /// The YAML input
    input: PathBuf,
    /// The folder for the results, which must hold no earlier run [default: runs/ and the input's name]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    job: Options,
}

pub fn execute(Arguments { input: path, output, job: options }: Arguments) -> ExitCode {
    let run = output.unwrap_or_else(|| Path::new("runs").join(path.file_stem().unwrap_or_default()));
    launch(&options, |job| start(job, &path, &run, &options.set))
}

/// Evolves the input at `path`, with some changes, into a folder. Collective.
pub fn start(job: &Job, path: &Path, run: &Path, changes: &[String]) -> Result<(), Failure> {
    let prepare = || -> Result<_, Failure> {
        let mut input = Input::load_new(path, changes).map_err(Failure::input)?;
        job.admit(&mut input, false)?;
        Ok((input, Lock::for_new_run(run)?))
    };
    let (input, _lock) = job.world.on_root(prepare)?.unzip();
    evolve(job, run, &job.share_input(input, path), None)
}
