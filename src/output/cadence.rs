//! The times at which something is recorded: zero, the multiples of an interval, and the end.

/// Two times this close, relative to their size, differ by rounding only.
const ROUNDING: f64 = 1e-12;

/// A walk through the recording times.
pub struct Cadence {
    every: Option<f64>,
    end: f64,
    last: Option<f64>,
    next: f64,
}

impl Cadence {
    /// The times from zero to `end`; without an interval, just those two.
    pub fn new(every: Option<f64>, end: f64) -> Self {
        Self { every, end, last: None, next: 0.0 }
    }

    /// Goes on at the time `now`, from a walk that last recorded at `last` and may have had another interval
    /// or end.
    pub fn resume(&mut self, last: Option<f64>, now: f64) {
        self.last = last;
        let passed = last.map_or(now, |last| now.max(last * (1.0 + ROUNDING)));
        let multiple = self.every.map_or(f64::INFINITY, |every| {
            let below = (passed / every).floor();
            (0..3)
                .map(|more| (below + f64::from(more)) * every)
                .find(|&time| time > passed)
                .unwrap_or(self.end)
        });
        self.next = match last {
            Some(last) if last >= self.end => f64::INFINITY,
            _ if multiple >= self.end * (1.0 - ROUNDING) => self.end,
            _ => multiple,
        };
    }

    /// The next time to record; infinite after the end.
    pub fn next(&self) -> f64 {
        self.next
    }

    pub fn last(&self) -> Option<f64> {
        self.last
    }

    /// Moves past [`Cadence::next`].
    pub fn advance(&mut self) {
        self.resume(Some(self.next), self.next);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn walk(cadence: &mut Cadence, until: f64) -> Vec<f64> {
        let mut times = Vec::new();
        while cadence.next() <= until {
            times.push(cadence.next());
            cadence.advance();
        }
        times
    }

    #[test]
    fn the_end_is_recorded_once_whether_or_not_it_is_a_multiple() {
        let times = |every, end| walk(&mut Cadence::new(every, end), end);
        assert_eq!(times(Some(1.0), 2.5), [0.0, 1.0, 2.0, 2.5]);
        assert_eq!(times(Some(0.1), 0.3), [0.0, 0.1, 0.2, 0.3]);
        assert_eq!(times(Some(0.3), 0.9), [0.0, 0.3, 0.6, 0.9]);
        assert_eq!(times(None, 7.0), [0.0, 7.0]);
        assert_eq!(times(Some(1.0), 0.0), [0.0]);
    }

    #[test]
    fn an_extended_run_does_not_repeat_its_former_end() {
        let mut cadence = Cadence::new(Some(0.1), 0.5);
        cadence.resume(Some(0.3), 0.3);
        assert_eq!(walk(&mut cadence, 0.5), [0.4, 0.5]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn an_interruption_changes_no_time(every in 1..300, end in 1..2000, stop in 0..2000) {
            let [every, end, stop] = [every, end, stop % (end + 1)].map(|n| f64::from(n) / 100.0);
            let mut first = Cadence::new(Some(every), end);
            let mut second = Cadence::new(Some(every), end);
            let mut times = walk(&mut first, stop);
            second.resume(first.last(), stop);
            times.extend(walk(&mut second, end));
            prop_assert_eq!(times, walk(&mut Cadence::new(Some(every), end), end));
        }
    }
}
