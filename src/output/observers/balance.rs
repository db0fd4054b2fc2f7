//! Compares the change of the horizon's area and angular momentum with the integrals of the fluxes into it.
//!
//! The two agree only if the run has solved Einstein's equations at the horizon to second order in the disturbance. So
//! this catches errors whose cause no other check knows. It has its own times, and no cadence enters it.

use std::array::from_fn;

use serde_json::json;

use super::observer::{FileLayout, Observer};
use super::warnings::Warnings;
use crate::diagnostics::balance::{Account, Allowance, Sample};
use crate::diagnostics::horizon::HorizonFinder;
use crate::evolution::Slice;
use crate::setup::Nodes;
use crate::timestep::integration_weights;

/// Enough for the square of the dense output of `radau13`.
const MOST_NODES: usize = 13;
/// Simpson's rule serves for a step in which it differs from the trapezoid's by less than this share of the allowance.
const SMOOTH: f64 = 0.003;
/// A step that uses up this share of the allowance is sampled again, adaptively.
const DOUBTFUL: f64 = 0.1;
/// A horizon whose flux is rough even over this many masses has jumped.
const INSTANT: f64 = 0.02;
/// One that would gain this share of its mass between two samples may be about to, so it is sampled in every step.
const QUICK: f64 = 1e-3;

pub struct BalanceWatch {
    every: f64,
    finder: HorizonFinder,
    allowance: Allowance,
    /// The time of the last sample, which every rank knows.
    sampled: Option<f64>,
    /// On the root: since the horizon was last lost, or the boundary data reached their size.
    account: Option<Account>,
    /// The worst miss so far, and whether that and a falling area have been reported.
    worst: f64,
    has_warned: [bool; 2],
}

/// Whether the step that a slice ends reaches back to some time.
fn is_one_step(slice: &Slice, start: f64) -> bool {
    slice.step().is_some_and(|step| step.start <= start + 1e-9 * (slice.time - start))
}

fn integral(rule: &[(f64, Sample)]) -> [f64; 4] {
    from_fn(|i| rule.iter().map(|(weight, sample)| weight * sample.rates[i]).sum())
}

impl BalanceWatch {
    pub fn new(every: f64, slice: &Slice) -> Self {
        Self {
            every,
            finder: HorizonFinder::for_fluxes(slice.setup),
            allowance: Allowance::new(slice.setup),
            sampled: None,
            account: None,
            worst: 0.0,
            has_warned: [false; 2],
        }
    }

    /// There is none where the horizon is lost, and on other ranks than the root. Collective.
    fn sample(&mut self, slice: &Slice) -> Option<Sample> {
        let surface = self.finder.find(slice)?.ok()?;
        Sample::new(slice.time, &self.finder.flux(&surface, slice), slice.setup.hole.mass)
    }

    /// The weights and the samples of a rule that integrates from the last sample to the slice. Collective.
    fn rule(&mut self, slice: &Slice, start: f64) -> Option<Vec<(f64, Sample)>> {
        let span = slice.time - start;
        let first = self.account.as_ref().map(|account| account.last);
        let most = (slice.setup.time.stepper.order() + 2).min(MOST_NODES) | 1;
        let count = if is_one_step(slice, start) {
            (((span / self.allowance.spacing) as usize).min(most) | 1).max(2)
        } else {
            2
        };
        let nodes = Nodes::Lobatto.points(count);
        let mut samples = vec![None; count];
        samples[0] = first;
        let mut take = |watch: &mut Self, index: usize| {
            samples[index] = watch.sample(&slice.at(slice.time - (1.0 - nodes[index]) * span));
            samples[index]
        };
        let rule = |nodes: &[f64], samples: &[Option<Sample>]| -> Option<Vec<_>> {
            let weights = integration_weights(nodes, 0.0, 1.0);
            weights.iter().zip(samples).map(|(weight, sample)| Some((span * weight, (*sample)?))).collect()
        };
        let middle = (count > 2).then(|| take(self, count / 2)).flatten();
        let last = take(self, count - 1);
        if count > 3 {
            let is_rough = || {
                let [first, middle, last] = [first?, middle?, last?];
                let bend = from_fn(|i| span * (first.rates[i] - 2.0 * middle.rates[i] + last.rates[i]) / 3.0);
                Some(self.account.as_ref()?.weigh(bend, &self.allowance) > SMOOTH * self.allowance.share)
            };
            if !slice.world.any(is_rough().unwrap_or(false)) {
                return rule(&[0.0, 0.5, 1.0], &[first, middle, last]).or(last.map(|last| vec![(0.0, last)]));
            }
            (1..count - 1).filter(|&index| index != count / 2).for_each(|index| _ = take(self, index));
        }
        rule(&nodes, &samples).or(last.map(|last| vec![(0.0, last)]))
    }

    /// The same by Simpson's rule, on intervals that are halved while that changes it. `samples` are those at the start, the
    /// middle and the end of some `times`. Collective.
    fn adaptive_rule(
        &mut self,
        slice: &Slice,
        times: [f64; 2],
        samples: [Option<Sample>; 3],
    ) -> Option<Vec<(f64, Sample)>> {
        let span = times[1] - times[0];
        let [first, middle, last] = samples;
        let [early, late] = [0.25, 0.75].map(|part| self.sample(&slice.at(times[0] + part * span)));
        let all: Option<Vec<Sample>> = [first, early, middle, late, last].into_iter().collect();
        let weighted = |weights: [f64; 5]| -> Option<Vec<_>> {
            Some(weights.iter().zip(all.as_ref()?).map(|(weight, sample)| (span * weight, *sample)).collect())
        };
        let change = weighted([1.0, -4.0, 6.0, -4.0, 1.0].map(|weight| weight / 12.0));
        let is_rough = change.zip(self.account.as_ref()).is_some_and(|(rule, account)| {
            account.weigh(integral(&rule), &self.allowance) > SMOOTH * self.allowance.share
        });
        if !slice.world.any(is_rough) {
            return weighted([7.0, 32.0, 12.0, 32.0, 7.0].map(|weight| weight / 90.0));
        }
        if span < INSTANT * self.allowance.mass {
            let [first, last] = [first?, last?];
            // A new horizon has formed around the old one, and holds all that lay between them.
            let rates = from_fn(|i| (last.values[i] - first.values[i]) / span);
            return Some(vec![(span, Sample { rates, ..last }), (0.0, last)]);
        }
        let halfway = times[0] + span / 2.0;
        let before = self.adaptive_rule(slice, [times[0], halfway], [first, early, middle]);
        let after = self.adaptive_rule(slice, [halfway, times[1]], [middle, late, last]);
        Some([before?, after?].concat())
    }

    /// The first rule, or the second if the horizon has changed too quickly for that. Collective.
    fn careful_rule(&mut self, slice: &Slice, start: f64) -> Option<Vec<(f64, Sample)>> {
        let rule = self.rule(slice, start);
        let ends = rule.as_deref().and_then(|rule| match rule {
            [(_, first), .., (_, last)] => Some((*first, *last, integral(rule))),
            _ => None,
        });
        let is_doubtful =
            ends.zip(self.account.as_ref()).is_some_and(|((first, last, integral), account)| {
                let miss = from_fn(|i| last.values[i] - first.values[i] - integral[i]);
                // The errors of a rule cancel from step to step, but not once some steps have taken another.
                !self.has_warned[0]
                    && account.weigh_lasting(miss, &self.allowance) > DOUBTFUL * self.allowance.share
            });
        if !is_one_step(slice, start) || !slice.world.any(is_doubtful) {
            return rule;
        }
        let shape = self.finder.shape.clone();
        let middle = self.sample(&slice.at((start + slice.time) / 2.0));
        let samples = [ends.map(|ends| ends.0), middle, ends.map(|ends| ends.1)];
        let adaptive = self.adaptive_rule(slice, [start, slice.time], samples);
        self.finder.shape = shape;
        adaptive.or(ends.map(|(_, last, _)| vec![(0.0, last)]))
    }

    fn judge(&mut self, time: f64, warnings: &mut Warnings) {
        let Some(account) = &self.account else { return };
        let miss = account.miss(&self.allowance);
        self.worst = self.worst.max(miss);
        let advice = "refine the grid and lower time.tolerance, or set accuracy and leave those out";
        if miss > self.allowance.share && !std::mem::replace(&mut self.has_warned[0], true) {
            warnings.raise(format!(
                "t = {time:.6e}: the horizon is out of balance: {}, so its mass and spin are unsound; {advice}",
                account.describe(&self.allowance)
            ));
        }
        if account.fall(&self.allowance) > self.allowance.share
            && !std::mem::replace(&mut self.has_warned[1], true)
        {
            warnings.raise(format!(
                "t = {time:.6e}: the horizon's area falls, which no balance allows; {advice}"
            ));
        }
    }
}

impl Observer for BalanceWatch {
    fn name(&self) -> &'static str {
        "balance"
    }

    fn every(&self) -> f64 {
        self.every
    }

    fn layout(&self) -> FileLayout {
        FileLayout::default()
    }

    fn observe(&mut self, slice: &Slice, _warnings: &mut Warnings) -> Vec<Vec<f64>> {
        if slice.time == 0.0 {
            self.sampled = Some(0.0);
            self.account = self.sample(slice).map(Account::open);
        }
        vec![]
    }

    fn after_step(&mut self, slice: &Slice, warnings: &mut Warnings) {
        let time = slice.time;
        let step = slice.step().map_or(0.0, |step| step.end - step.start);
        let Some(start) = self.sampled else {
            self.sampled = Some(time);
            self.account = self.sample(slice).map(Account::open);
            return;
        };
        let spacing = self.allowance.spacing;
        let is_quick = |account: &Account| account.last.rates[0].abs() * spacing > QUICK;
        if time + step - start <= spacing
            && time < slice.setup.time.end
            && !slice.world.any(self.account.as_ref().is_some_and(is_quick))
        {
            return;
        }
        self.sampled = Some(time);
        match (self.careful_rule(slice, start).as_deref(), &mut self.account) {
            (Some(rule @ [_, _, ..]), Some(account)) => account.add(rule),
            (rule, account) => *account = rule.and_then(<[_]>::last).map(|(_, last)| Account::open(*last)),
        }
        self.judge(time, warnings);
        // The rates that count are those after the rise, and they are held to a closer allowance.
        let rise = slice.setup.problem.rise_time();
        if start < rise && rise <= time && time < slice.setup.time.end {
            self.account = self.account.as_ref().map(|account| Account::open(account.last));
        }
    }

    fn state(&self) -> Vec<f64> {
        let head =
            [self.sampled.unwrap_or(-1.0), self.worst].into_iter().chain(self.has_warned.map(f64::from));
        head.chain(self.finder.shape.clone())
            .chain(self.account.iter().flat_map(Account::to_numbers))
            .collect()
    }

    fn restore(&mut self, state: &[f64]) {
        let (shape, account) = state[4..].split_at(self.finder.shape.len());
        self.sampled = Some(state[0]).filter(|&time| time >= 0.0);
        self.worst = state[1];
        self.has_warned = [state[2] > 0.0, state[3] > 0.0];
        self.finder.shape = shape.to_vec();
        self.account = Account::from_numbers(account);
    }

    fn summary(&self) -> Vec<(String, serde_json::Value)> {
        let details = self.account.as_ref().map(|account| {
            let mass = self.allowance.mass;
            let both = |numbers: [f64; 4]| {
                let spin: [f64; 3] = from_fn(|i| numbers[i + 1] * mass * mass);
                json!({ "irreducible_mass": numbers[0] * mass, "spin": spin })
            };
            json!({
                "allowed": self.allowance.share,
                "worst": self.worst,
                "since": account.first.time,
                "change": both(account.change()),
                "integrated_flux": both(account.integrals),
            })
        });
        let miss = self.account.as_ref().map(|account| account.miss(&self.allowance));
        vec![("balance".into(), json!(miss)), ("balance_details".into(), json!(details))]
    }
}
