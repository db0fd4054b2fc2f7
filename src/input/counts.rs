//! Counts of rows, steps, snapshots and pulses that no job could get through.
//!
//! They are refused only when a job is to start, so a stored run opens whatever it asked for.

use super::tree::{Node, Value};
use crate::schedule::{Plan, courant_limit};
use crate::setup::keys::{Complaint, refuse};
use crate::setup::spelling::round;
use crate::setup::{Output, Setup};

const MOST_PULSES: usize = 1000;
const MOST_ROWS: f64 = 1e9;
const MOST_STEPS: f64 = 1e9;
const MOST_SNAPSHOTS: f64 = 1e6;
/// A run that goes on from job to job may have an end that it is never meant to reach. Its counts are those of this
/// many masses.
const OPEN_END: f64 = 1e6;

/// This comes before anything is worked out for each of them.
pub fn check_pulses(source: &Node) -> Result<(), Complaint> {
    const KEY: &str = "spacetime.pulses";
    match source.at(KEY).map(|node| &node.value) {
        Some(Value::List(pulses)) if pulses.len() > MOST_PULSES => {
            refuse(KEY, format!("lists {} pulses, past the limit of {MOST_PULSES}", pulses.len()))
        }
        _ => Ok(()),
    }
}

pub fn check(setup: &Setup, output: &Output, plan: &Plan, is_open_ended: bool) -> Result<(), Complaint> {
    let time = &setup.time;
    let mass = setup.hole.mass;
    let span = if is_open_ended { time.end.min(OPEN_END * mass) } else { time.end };
    let intervals = [
        ("output.every", Some(output.every), "rows", MOST_ROWS),
        ("output.constraints_every", Some(output.constraints_every), "rows", MOST_ROWS),
        ("output.horizon_every", output.horizon_every, "rows", MOST_ROWS),
        ("output.snapshot_every", output.snapshot_every, "snapshots", MOST_SNAPSHOTS),
        ("time.step", time.step, "steps", MOST_STEPS),
        ("time.max_step", time.step.is_none().then_some(time.max_step), "steps", MOST_STEPS),
    ];
    for (key, interval, things, most) in intervals {
        if let Some(count) = interval.map(|interval| round(span / interval, 2)).filter(|&count| count >= most)
        {
            let advice = "raise it, or lower time.end";
            return refuse(
                key,
                format!("asks for {count:e} {things} by t = {span:e}, and the limit is {most:e}; {advice}"),
            );
        }
    }
    match round(span / courant_limit(setup, plan.imex_shells), 2) {
        count if count >= MOST_STEPS => refuse(
            "time.end",
            format!(
                "asks for {count:e} steps at the Courant limit of the explicit shells, and the limit is {MOST_STEPS:e}; \
                 lower it, or make all shells implicit"
            ),
        ),
        _ => Ok(()),
    }
}
