//! A job's stepping loop, and what it does between two steps.

use std::path::Path;
use std::time::{Duration, Instant};

use super::Failure;
use super::accounts::Accounts;
use super::job::Job;
use super::stop::{Deadline, SIGNALS};
use crate::evolution::Evolution;
use crate::io::cadence::Cadence;
use crate::io::input::Input;
use crate::io::progress::Progress;
use crate::io::recorder::Recorder;
use crate::io::summary::Summary;
use crate::parallel::{Phase, crash, threads};

/// The most work that a crash may cost, whatever `output.checkpoint_every` is.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(15 * 60);
/// The memory that rows may take before they are published, however long that takes.
const MOST_WAITING_BYTES: usize = 16 << 20;

/// What happens between two steps. Clocks and signals differ between ranks, so all follow the greatest wish.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Pause {
    None,
    Report,
    Publish,
    Checkpoint,
    Stop(&'static str),
}

const OUT_OF_TIME: Pause = Pause::Stop("the wall time");
const PAUSES: [Pause; 5 + SIGNALS.len()] = [
    Pause::None,
    Pause::Report,
    Pause::Publish,
    Pause::Checkpoint,
    OUT_OF_TIME,
    Pause::Stop(SIGNALS[0].1),
    Pause::Stop(SIGNALS[1].1),
    Pause::Stop(SIGNALS[2].1),
];

/// When to repeat a write that only serves readers, so that it takes a small share of the time.
fn next_turn(started: Instant) -> Instant {
    const SHARE: f64 = 0.005;
    Instant::now() + started.elapsed().div_f64(SHARE).clamp(Duration::from_secs(1), Duration::from_secs(300))
}

/// Steps an evolution, and keeps its folder and its summary up to date. Every method is collective.
pub struct Stepping<'a> {
    job: &'a Job,
    run: &'a Path,
    input: &'a Input,
    evolution: Evolution,
    recorder: Recorder,
    summary: &'a mut Summary,
    accounts: Accounts,
    deadline: Deadline,
    next_report: Instant,
    next_publication: Instant,
    next_checkpoint: Instant,
}

impl<'a> Stepping<'a> {
    pub fn new(
        job: &'a Job,
        run: &'a Path,
        input: &'a Input,
        evolution: Evolution,
        recorder: Recorder,
        summary: &'a mut Summary,
    ) -> Self {
        let (now, mut deadline) = (Instant::now(), Deadline::new(job.wall_time));
        if recorder.checkpoint_time().is_some() {
            deadline.note_write(job.working_since.elapsed());
        }
        Self {
            job,
            run,
            input,
            evolution,
            recorder,
            accounts: Accounts::open(summary.spent.clone()),
            summary,
            deadline,
            next_report: now,
            next_publication: now,
            next_checkpoint: now + CHECKPOINT_INTERVAL,
        }
    }

    /// Steps to the end, or returns the cause of an earlier stop. Unless it fails, it leaves a checkpoint.
    pub fn complete(mut self) -> Result<Option<&'static str>, Failure> {
        let outcome = self.advance();
        // The rows and fields that lead up to a failure help to explain it, if the disk still takes them.
        let parting = Phase::Output.time(|| {
            self.recorder.publish()?;
            self.recorder.parting_snapshot(&self.evolution)
        });
        if let (Ok(_), Err(error)) = (&outcome, parting) {
            log::warn!("{error}; the checkpoint is sound");
        }
        self.update_summary();
        outcome
    }

    fn advance(&mut self) -> Result<Option<&'static str>, Failure> {
        let (end, first_step) = (self.input.setup.time.end, self.evolution.counters().steps + 1);
        let mut checkpoints = Cadence::new(self.input.output.checkpoint_every, end);
        if let Some(time) = self.recorder.checkpoint_time() {
            checkpoints.resume(Some(time), time);
        }
        if self.evolution.finished() {
            self.job.report_unused_options();
        }
        let mut progress = Progress::new(end);
        while !self.evolution.finished() {
            let time = self.evolution.time();
            match self.agree_on_pause(checkpoints.next() <= time) {
                Pause::None => {}
                Pause::Report => self.report()?,
                Pause::Publish => self.publish().and_then(|()| self.report())?,
                Pause::Checkpoint => {
                    self.checkpoint()?;
                    checkpoints.resume(Some(time), time);
                }
                Pause::Stop(cause) => return self.checkpoint().map(|()| Some(cause)),
            }
            let size = self.step()?;
            let number = self.evolution.counters().steps;
            progress.update(self.evolution.time(), number, size);
            if number == first_step {
                self.job.report_unused_options();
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
        } else if now >= self.next_report {
            Pause::Report
        } else {
            Pause::None
        };
        let code = PAUSES.iter().position(|&pause| pause == wish).expect("every pause is listed");
        PAUSES[Phase::Waiting.time(|| self.job.world.max(code as f64)) as usize]
    }

    fn step(&mut self) -> Result<f64, Failure> {
        let start = Instant::now();
        let size = self.accounts.step(|| threads::awake(|| self.evolution.step()))?;
        Phase::Output.time(|| {
            self.recorder.record_step(&self.evolution, size);
            self.recorder.catch_up(&self.evolution)
        })?;
        self.deadline.note_step(start.elapsed());
        Ok(size)
    }

    /// Writes `summary.json`.
    fn report(&mut self) -> Result<(), Failure> {
        let start = Instant::now();
        self.update_summary();
        Phase::Output.time(|| self.job.world.on_root(|| self.summary.write(self.run)))?;
        self.next_report = next_turn(start);
        Ok(())
    }

    /// Writes the time series.
    fn publish(&mut self) -> Result<(), Failure> {
        let start = Instant::now();
        Phase::Output.time(|| self.recorder.publish())?;
        self.next_publication = next_turn(start);
        Ok(())
    }

    fn checkpoint(&mut self) -> Result<(), Failure> {
        let start = Instant::now();
        self.publish()?;
        let (spent, _) = self.accounts.totals(self.job);
        Phase::Output.time(|| self.recorder.checkpoint(&self.evolution, spent))?;
        self.report()?;
        self.deadline.note_write(start.elapsed());
        self.next_checkpoint = Instant::now() + CHECKPOINT_INTERVAL;
        Ok(())
    }

    fn update_summary(&mut self) {
        let summary = &mut *self.summary;
        (summary.spent, summary.usage) = self.accounts.totals(self.job);
        summary.final_time = self.evolution.time();
        summary.checkpoint_time = self.recorder.checkpoint_time();
        summary.count(self.evolution.counters());
        if self.job.world.is_root() {
            summary.results = self.recorder.results();
        }
    }
}
