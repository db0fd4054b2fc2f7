//! The stepping loop of `run` and `resume`, and the ways in which it ends.

use std::path::Path;
use std::time::{Duration, Instant};

use super::Failure;
use super::accounts::{Accounts, log_costs};
use super::job::Job;
use super::stop::{Deadline, SIGNALS};
use crate::evolution::{Evolution, Saved};
use crate::io::cadence::Cadence;
use crate::io::checkpoint::Header;
use crate::io::input::Input;
use crate::io::progress::{Progress, short};
use crate::io::recorder::Recorder;
use crate::io::summary::{Status, Summary};
use crate::io::{file, folder};
use crate::parallel::{Phase, crash};

/// The most work that a crash may cost, whatever `output.checkpoint_every` is.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(15 * 60);
/// Series are published as often as takes this fraction of the time, within `PUBLISH_INTERVALS`.
const PUBLISH_SHARE: f64 = 0.005;
const PUBLISH_INTERVALS: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(300)];
/// The memory that rows may take before they are published regardless.
const MOST_WAITING_BYTES: usize = 16 << 20;

/// What happens between two steps. Clocks and signals differ between ranks, so all follow the greatest wish.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Pause {
    None,
    Publish,
    Checkpoint,
    Stop(&'static str),
}

const OUT_OF_TIME: Pause = Pause::Stop("the wall time");
const PAUSES: [Pause; 4 + SIGNALS.len()] = [
    Pause::None,
    Pause::Publish,
    Pause::Checkpoint,
    OUT_OF_TIME,
    Pause::Stop(SIGNALS[0].1),
    Pause::Stop(SIGNALS[1].1),
    Pause::Stop(SIGNALS[2].1),
];

/// Evolves in a folder that the root has locked, from initial data or from a checkpoint's header and
/// this rank's shells. Collective.
pub fn evolve(
    job: &Job,
    run: &Path,
    input: &Input,
    resumed: Option<(Header, Vec<Vec<f64>>)>,
) -> Result<(), Failure> {
    let (setup, opened) = (&input.setup, Instant::now());
    let (header, evolution) = match resumed {
        None => (None, None),
        Some((header, shells)) => {
            let scalars = header.scalars.iter().map(|(name, &bits)| (name.clone(), bits.into())).collect();
            let evolution = Evolution::resume(setup, &job.world, &job.petsc, Saved { scalars, shells });
            (Some(header), Some(evolution.map_err(Failure::other)?))
        }
    };
    let mut summary = announce(job, run, input, header.as_ref())?;
    let prepare = || -> Result<_, Failure> {
        let start = || Evolution::start(setup, &job.world, &job.petsc).map_err(Failure::other);
        let evolution = evolution.map_or_else(start, Ok)?;
        let mut recorder = Recorder::new(run, input, &evolution, header.as_ref())?;
        recorder.catch_up(&evolution)?;
        Ok((evolution, recorder))
    };
    let (evolution, recorder) = match prepare() {
        Ok(prepared) => prepared,
        Err(failure) => return close(job, run, &mut summary, Err(failure)),
    };
    let mut deadline = Deadline::new(job.wall_time);
    if header.is_some() {
        deadline.note_write(opened.elapsed());
    }
    let (accounts, now) = (Accounts::open(summary.spent.clone()), Instant::now());
    let (next_publication, next_checkpoint) = (now, now + CHECKPOINT_INTERVAL);
    let mut stepping = Stepping {
        job,
        run,
        input,
        evolution,
        recorder,
        summary,
        accounts,
        deadline,
        next_publication,
        next_checkpoint,
    };

    let outcome = stepping.advance();
    if outcome.is_err() {
        // The rows that lead up to a failure help to explain it, if the disk still takes them.
        let _ = stepping.recorder.publish();
    }
    stepping.update_summary();
    job.report_unused_options("at the end");
    log_costs(&stepping.summary);
    close(job, run, &mut stepping.summary, outcome)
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
    job.world.on_root(|| {
        let _ = std::fs::remove_file(run.join(folder::CRASH));
        file::replace(&run.join(folder::INPUT), &input.to_yaml()).and_then(|()| summary.write(run))
    })?;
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
        Err(failure) => Err(Failure::Other(match summary.checkpoint_time {
            Some(saved) => format!("{failure}\nthe checkpoint at t = {} is kept for {resume}", short(saved)),
            None => failure.to_string(),
        })),
    }
}

/// A job's stepping loop. Every method is collective.
struct Stepping<'a> {
    job: &'a Job,
    run: &'a Path,
    input: &'a Input,
    evolution: Evolution,
    recorder: Recorder,
    summary: Summary,
    accounts: Accounts,
    deadline: Deadline,
    next_publication: Instant,
    next_checkpoint: Instant,
}

impl Stepping<'_> {
    /// Steps to the end, or returns the cause of an earlier stop. Either way it leaves a checkpoint.
    fn advance(&mut self) -> Result<Option<&'static str>, Failure> {
        let (end, first_step) = (self.input.setup.time.end, self.evolution.counters().steps + 1);
        let mut checkpoints = Cadence::new(self.input.output.checkpoint_every, end);
        if let Some(time) = self.recorder.checkpoint_time() {
            checkpoints.resume(Some(time), time);
        }
        let mut progress = Progress::new(end);
        while !self.evolution.finished() {
            let time = self.evolution.time();
            match self.agree_on_pause(checkpoints.next() <= time) {
                Pause::None => {}
                Pause::Publish => self.publish()?,
                Pause::Checkpoint => {
                    self.checkpoint()?;
                    checkpoints.resume(Some(time), time);
                }
                Pause::Stop(cause) => return self.checkpoint().map(|()| Some(cause)),
            }
            let size = self.step()?;
            let number = self.evolution.counters().steps;
            progress.update(self.evolution.time(), number, size);
            if number == first_step && !self.evolution.finished() {
                self.job.report_unused_options("after the first step");
                crash::drill(&self.job.world);
            }
        }
        self.checkpoint().map(|()| None)
    }

    fn agree_on_pause(&self, checkpoint_due: bool) -> Pause {
        let now = Instant::now();
        let wish = if let Some(signal) = self.job.signals.caught() {
            Pause::Stop(SIGNALS[signal].1)
        } else if self.deadline.is_near(now - self.job.started) {
            OUT_OF_TIME
        } else if checkpoint_due || now >= self.next_checkpoint {
            Pause::Checkpoint
        } else if now >= self.next_publication || self.recorder.waiting_bytes() > MOST_WAITING_BYTES {
            Pause::Publish
        } else {
            Pause::None
        };
        let code = PAUSES.iter().position(|&pause| pause == wish).expect("every pause is listed");
        PAUSES[Phase::Waiting.time(|| self.job.world.max(code as f64)) as usize]
    }

    fn step(&mut self) -> Result<f64, Failure> {
        let start = Instant::now();
        let size = Phase::Stepping.time(|| self.evolution.step()).map_err(Failure::other)?;
        Phase::Output.time(|| {
            self.recorder.record_step(&self.evolution, size);
            self.recorder.catch_up(&self.evolution)
        })?;
        self.deadline.note_step(start.elapsed());
        Ok(size)
    }

    fn publish(&mut self) -> Result<(), Failure> {
        let start = Instant::now();
        Phase::Output.time(|| {
            self.recorder.publish()?;
            self.update_summary();
            self.job.world.on_root(|| self.summary.write(self.run))
        })?;
        let [least, most] = PUBLISH_INTERVALS;
        self.next_publication = Instant::now() + start.elapsed().div_f64(PUBLISH_SHARE).clamp(least, most);
        Ok(())
    }

    fn checkpoint(&mut self) -> Result<(), Failure> {
        let start = Instant::now();
        self.publish()?;
        Phase::Output.time(|| {
            self.recorder.checkpoint(&self.evolution, self.summary.spent.clone())?;
            self.summary.checkpoint_time = self.recorder.checkpoint_time();
            self.job.world.on_root(|| self.summary.write(self.run))
        })?;
        self.deadline.note_write(start.elapsed());
        self.next_checkpoint = Instant::now() + CHECKPOINT_INTERVAL;
        Ok(())
    }

    fn update_summary(&mut self) {
        let summary = &mut self.summary;
        (summary.spent, summary.usage) = self.accounts.totals(self.job);
        summary.final_time = self.evolution.time();
        summary.count(self.evolution.counters());
        if self.job.world.is_root() {
            summary.results = self.recorder.results();
        }
    }
}
