//! `imexbh resume`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::Failure;
use super::evolve::evolve;
use super::job::{self, Job};
use crate::evolution::Plan;
use crate::io::checkpoint::{self, Checkpoint};
use crate::io::folder::{self, Lock};
use crate::io::input::Input;
use crate::io::progress::short;
use crate::io::summary::{Status, Summary};
use crate::io::{reductions, series};

/// Continue a run from its newest sound checkpoint, on any number of ranks
#[derive(clap::Args)]
pub struct Arguments {
    /// The run's output folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    job: job::Options,
}

pub fn execute(Arguments { folder: run, job: options }: Arguments) -> ExitCode {
    job::launch(&options, |job| {
        let world = &job.world;
        let _lock = world.on_root(|| Lock::for_resume(&run).map_err(Failure::from))?;
        let work = world.on_root(|| find_work(job, &run, &options.set))?;
        if world.share(work.as_ref().map(Option::is_none)) {
            return Ok(());
        }
        let (input, checkpoint) = work.flatten().unzip();
        let input = job.share_input(input, &run.join(folder::INPUT));
        let header = world.share(checkpoint.as_ref().map(|found| found.as_ref().map(|c| c.header.clone())));
        let mut checkpoint = checkpoint.flatten();
        let read = || checkpoint.as_mut().expect("the root has the file of the header").read_shell();
        let shares = Plan::new(&input.setup, world.size()).shares;
        let resumed = header.map(|header| world.scatter_shells(&shares, read).map(|shells| (header, shells)));
        drop(checkpoint);
        evolve(job, &run, &input, resumed.transpose()?)
    })
}

/// The changed input and where to take it up, or `None` if the run is done. Changes no file. For the root.
fn find_work(
    job: &Job,
    run: &Path,
    changes: &[String],
) -> Result<Option<(Input, Option<Checkpoint>)>, Failure> {
    let path = run.join(folder::INPUT);
    let mut input = Input::load(&path, changes).map_err(Failure::input)?;
    input.check_resume(&Input::load(&path, &[]).map_err(Failure::input)?).map_err(Failure::input)?;
    let end = input.setup.time.end;
    // The summary is only a report: a damaged one is written anew.
    let summary = Summary::read(run).ok().flatten().unwrap_or_default();
    if summary.status == Status::Finished && summary.final_time == end {
        log::info!("{} has finished at t = {end}; to extend it, add --set time.end=LATER", run.display());
        return Ok(None);
    }
    let found = Checkpoint::newest(run)?;
    match &found {
        Some(Checkpoint { header, path, .. }) => {
            // The checkpoint has its own copy of the input, which tells if input.yaml was edited.
            let original = Input::parse(&header.input, &path.display().to_string(), &[]);
            input.check_resume(&original.map_err(Failure::other)?).map_err(Failure::input)?;
            if end < header.time {
                let time = header.time;
                let message =
                    format!("time.end {end} is before the checkpoint at t = {time}; choose a later one");
                return Err(Failure::Input(message));
            }
        }
        // The first checkpoint comes before the first step.
        None if summary.steps > 0 || has_steps(run) => {
            return Err(Failure::Other(format!(
                "the checkpoints are gone from {}, and starting over would discard the results; restore one, \
                 or run {} into a new folder",
                run.join(checkpoint::FOLDER).display(),
                path.display()
            )));
        }
        None => {}
    }
    job.admit(&mut input)?;
    match &found {
        Some(found) => {
            log::info!("resuming at t = {} from {}", short(found.header.time), found.path.display())
        }
        None => log::info!("the run has no checkpoint yet; starting from t = 0"),
    }
    Ok(Some((input, found)))
}

fn has_steps(run: &Path) -> bool {
    matches!(series::last_row(&run.join(reductions::FILE), reductions::STEPS), Ok(Some(_)))
}
