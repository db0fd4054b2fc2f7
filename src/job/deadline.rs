//! When a job must stop ahead of its wall time.

use std::time::Duration;

/// Decides whether another step fits into the wall time.
pub struct Deadline {
    limit: Option<Duration>,
    longest_step: Option<Duration>,
    longest_write: Duration,
}

impl Deadline {
    pub fn new(limit: Option<Duration>) -> Self {
        Self { limit, longest_step: None, longest_write: Duration::ZERO }
    }

    /// Notes the time that a step took, or the output of one time.
    pub fn note_step(&mut self, duration: Duration) {
        self.longest_step = self.longest_step.max(Some(duration));
    }

    /// Notes the time that writing or reading a checkpoint took.
    pub fn note_write(&mut self, duration: Duration) {
        self.longest_write = self.longest_write.max(duration);
    }

    /// Whether another step, a checkpoint and a snapshot might end too late, if they are twice as slow as
    /// any so far.
    /// Never before the first step, so that a chain of short jobs still gets somewhere.
    pub fn is_near(&self, elapsed: Duration) -> bool {
        let (Some(limit), Some(step)) = (self.limit, self.longest_step) else { return false };
        let launch_and_exit = Duration::from_millis(300) + (limit / 100).min(Duration::from_secs(30));
        elapsed + 2 * (step + 2 * self.longest_write) + launch_and_exit >= limit
    }
}

/// Reads a wall time in Slurm's notation, or as a number with a unit.
pub fn parse_wall_time(text: &str) -> Result<Duration, String> {
    const SECONDS: [f64; 4] = [86400.0, 3600.0, 60.0, 1.0];
    let text = text.trim();
    let parts: Vec<&str> = text.split(['-', ':']).collect();
    let suffix = ['d', 'h', 'm', 's'].iter().position(|&unit| text.ends_with(unit));
    let (parts, units) = match (suffix, text.rfind('-'), parts.len()) {
        (Some(unit), _, 1) => (vec![&text[..text.len() - 1]], &SECONDS[unit..]),
        (None, Some(dash), 2..=4) if dash == parts[0].len() => (parts, &SECONDS[..]),
        (None, None, count @ 2..=3) => (parts, &SECONDS[4 - count..]),
        _ => (Vec::new(), &SECONDS[..]),
    };
    let seconds: Option<f64> =
        parts.iter().zip(units).map(|(n, unit)| Some(n.parse::<f64>().ok()? * unit)).sum();
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or_else(|| {
        "write a positive time as HH:MM:SS, MM:SS or D-HH:MM:SS, or with a unit, as in 90s, 30m or 12h".into()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wall_times_mean_what_they_do_to_slurm() {
        let cases = [("00:30:00", 1800), ("48:00:01", 172_801), ("5:30", 330), ("1-12", 129_600)];
        for (text, seconds) in cases.into_iter().chain([("2-00:01:05", 172_865), ("1.5h", 5400), ("90s", 90)])
        {
            assert_eq!(parse_wall_time(text), Ok(Duration::from_secs(seconds)), "{text}");
        }
        for text in ["", "30", "0s", "-5s", "1:2:3:4", "1:2-3", "1-2-3", "nans", "infs", "1h30m", "s", "1::2"]
        {
            assert!(parse_wall_time(text).is_err(), "{text}");
        }
    }

    #[test]
    fn slow_steps_and_writes_bring_the_stop_forward() {
        let seconds = Duration::from_secs;
        let mut deadline = Deadline::new(Some(seconds(1000)));
        assert!(!deadline.is_near(seconds(2000)));
        deadline.note_step(seconds(1));
        assert!(!deadline.is_near(seconds(950)));
        deadline.note_write(seconds(20));
        assert!(deadline.is_near(seconds(950)) && !deadline.is_near(seconds(850)));
        deadline.note_step(seconds(100));
        deadline.note_step(seconds(1));
        assert!(deadline.is_near(seconds(850)));
    }
}
