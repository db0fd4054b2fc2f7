//! What `run` and `resume` do with a folder: set the evolution up, step it, and record how it ended.

use std::path::Path;
use std::time::Instant;

use super::Failure;
use super::accounts::log_costs;
use super::job::Job;
use super::stepping::Stepping;
use crate::evolution::{Evolution, Saved};
use crate::io::checkpoint::Header;
use crate::io::folder;
use crate::io::input::Input;
use crate::io::progress::short;
use crate::io::recorder::Recorder;
use crate::io::summary::{Status, Summary};
use crate::parallel::crash;

/// Evolves in a folder that the root has locked, from initial data or from a checkpoint's header and
/// this rank's shells. Collective.
pub fn evolve(
    job: &Job,
    run: &Path,
    input: &Input,
    resumed: Option<(Header, Vec<Vec<f64>>)>,
) -> Result<(), Failure> {
    let setup = &input.setup;
    // A checkpoint that does not fit is refused before the folder changes.
    let (header, evolution) = match resumed {
        None => (None, None),
        Some((header, shells)) => {
            let scalars = header.scalars.iter().map(|(name, &bits)| (name.clone(), bits.into())).collect();
            let evolution = Evolution::resume(setup, &job.world, &job.petsc, Saved { scalars, shells });
            (Some(header), Some(evolution?))
        }
    };
    let mut summary = announce(job, run, input, header.as_ref())?;
    let start = || -> Result<_, Failure> {
        let clock = Instant::now();
        let evolution = Evolution::start(setup, &job.world, &job.petsc)?;
        log::info!("the initial data took {:.2} s", clock.elapsed().as_secs_f64());
        Ok(evolution)
    };
    let outcome = evolution.map_or_else(start, Ok).and_then(|evolution| {
        let mut recorder = Recorder::new(run, input, &evolution, header.as_ref())?;
        recorder.catch_up(&evolution)?;
        let outcome = Stepping::new(job, run, input, evolution, recorder, &mut summary).complete();
        log_costs(&summary);
        outcome
    });
    close(job, run, &mut summary, outcome)
}

/// Marks the folder as that of a running job with this input, and says what is to run. Collective.
fn announce(job: &Job, run: &Path, input: &Input, header: Option<&Header>) -> Result<Summary, Failure> {
    let (domain, mut summary) = (&input.setup.domain, Summary::default());
    (summary.end_time, summary.grid_points) = (input.setup.time.end, domain.grid_points());
    (summary.usage.ranks, summary.usage.threads) = (job.world.size(), job.threads);
    if let Some(header) = header {
        (summary.final_time, summary.checkpoint_time) = (header.time, Some(header.time));
        (summary.steps, summary.spent) = (header.steps, header.spent.clone());
    }
    job.world.on_root(|| folder::furnish(run, &input.to_yaml()).and_then(|()| summary.write(run)))?;
    crash::report_panics_in(run.join(folder::CRASH));
    let count = |n: usize, noun: &str| format!("{n} {noun}{}", if n == 1 { "" } else { "s" });
    log::info!(
        "evolving {} ({} points) to t = {} on {} with {}, into {}",
        count(domain.shells(), "shell"),
        summary.grid_points,
        summary.end_time,
        count(job.world.size(), "rank"),
        count(job.threads, "thread"),
        run.display()
    );
    Ok(summary)
}

/// Writes the last summary and words the outcome: a failure, or what stopped the job early. Collective.
fn close(
    job: &Job,
    run: &Path,
    summary: &mut Summary,
    outcome: Result<Option<&str>, Failure>,
) -> Result<(), Failure> {
    (summary.status, summary.reason) = match &outcome {
        Ok(None) => (Status::Finished, None),
        Ok(Some(cause)) => (Status::Stopped, Some(cause.to_string())),
        Err(failure) => (Status::Failed, Some(failure.to_string())),
    };
    let written = job.world.on_root(|| summary.write(run));
    let (time, resume) = (short(summary.final_time), format!("`imexbh resume {}`", folder::quoted(run)));
    match outcome.and_then(|cause| Ok(written.map(|_| cause)?)) {
        Ok(None) => {
            log::info!("finished at t = {}; the results are in {}", summary.final_time, run.display());
            Ok(())
        }
        Ok(Some(cause)) => {
            Err(Failure::Stopped(format!("stopped at t = {time} by {cause}; {resume} goes on")))
        }
        Err(refusal @ Failure::Input(_)) => Err(refusal),
        Err(failure) => Err(Failure::Other(match summary.checkpoint_time {
            Some(saved) => format!("{failure}\nthe checkpoint at t = {} is kept for {resume}", short(saved)),
            None => failure.to_string(),
        })),
    }
}
