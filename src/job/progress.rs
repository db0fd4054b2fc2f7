//! How a run shows its progress: a bar on a terminal, and plain lines in a log.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::parallel::launch;

const TICKS: f64 = 10_000.0;

static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn bar() -> MutexGuard<'static, Option<ProgressBar>> {
    BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Standard error for the log, which moves the bar out of the way of each message.
pub struct LogStream;

impl Write for LogStream {
    fn write(&mut self, message: &[u8]) -> io::Result<usize> {
        let print = || io::stderr().write_all(message).map(|()| message.len());
        bar().as_ref().map_or_else(print, |bar| bar.suspend(print))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The display of one job's steps. It shows only where the log does.
pub struct Progress {
    end: f64,
    start: Instant,
    next_line: Duration,
}

impl Progress {
    pub fn new(end: f64) -> Self {
        let dumb = std::env::var_os("TERM").is_some_and(|terminal| terminal == "dumb");
        if log::log_enabled!(log::Level::Info) && launch::reaches_terminal() && !dumb {
            // Indicatif's own target would hide the bar behind the pipe from `mpirun`.
            let target = ProgressDrawTarget::term_like_with_hz(Box::new(console::Term::buffered_stderr()), 8);
            let style = ProgressStyle::with_template("[{bar:20}] {percent:>3}% {elapsed:>3} {wide_msg}");
            let style = style.expect("a valid template").progress_chars("=> ");
            *bar() = Some(ProgressBar::with_draw_target(Some(TICKS as u64), target).with_style(style));
        }
        Self { end, start: Instant::now(), next_line: Duration::ZERO }
    }

    /// Notes the step of a given number and size, which ended at `time`.
    pub fn update(&mut self, time: f64, number: u64, size: f64) {
        let state = || format!("t = {} of {}, step {number}, dt = {}", short(time), self.end, short(size));
        if let Some(bar) = &*bar() {
            bar.set_message(state());
            return bar.set_position((TICKS * time / self.end) as u64);
        }
        let elapsed = self.start.elapsed();
        if elapsed >= self.next_line {
            log::info!("{} ({:.0}% after {:.0} s)", state(), 100.0 * time / self.end, elapsed.as_secs_f64());
            // Lines thin out as a job goes on, so that a day's log stays short.
            self.next_line = elapsed + (elapsed / 10).clamp(Duration::from_secs(5), Duration::from_secs(300));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = bar().take() {
            bar.finish_and_clear();
        }
    }
}

/// A number to five significant digits, for people to read.
pub fn short(value: f64) -> f64 {
    format!("{value:.4e}").parse().unwrap_or(value)
}
