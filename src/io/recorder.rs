//! Records an evolution in its folder: time series, snapshots and checkpoints.

use std::path::{Path, PathBuf};

use super::cadence::Cadence;
use super::checkpoint::{self, Header, ObserverState};
use super::file::FileError;
use super::input::Input;
use super::observer::{Layout, Observer};
use super::reductions::{NormObserver, StepTable};
use super::series::{RowCounts, Series};
use super::summary::Spent;
use super::{observers, snapshot};
use crate::evolution::Evolution;
use crate::parallel::World;

/// An observer with its place in time and in the files.
struct Watch {
    observer: Box<dyn Observer>,
    layout: Layout,
    cadence: Cadence,
}

/// Every rank has a recorder, and the root's does the writing. All ranks get the same errors.
pub struct Recorder {
    world: World,
    folder: PathBuf,
    input: String,
    watches: Vec<Watch>,
    steps: StepTable,
    series: Option<Series>,
    snapshot_times: Cadence,
    snapshots: u64,
    /// The step count and the time of the newest checkpoint.
    checkpoint: Option<(u64, f64)>,
}

impl Recorder {
    /// Starts at t = 0, or where a checkpoint left off; what the folder holds of later times goes. Collective.
    pub fn new(
        folder: &Path,
        input: &Input,
        evolution: &Evolution,
        resumed: Option<&Header>,
    ) -> Result<Self, FileError> {
        let (now, end, text) = (evolution.time(), input.setup.time.end, input.to_yaml());
        let slice = evolution.slice(now);
        let mut all = observers::all(input, &slice);
        all.insert(0, Box::new(NormObserver::new(&slice, input.output.constraints_every)));
        let watch = |mut observer: Box<dyn Observer>| {
            let mut cadence = Cadence::new(Some(observer.every()), end);
            if let Some(header) = resumed {
                let saved = header.observers.get(observer.name());
                cadence.resume(saved.and_then(|saved| saved.last_time), now);
                if let Some(saved) = saved {
                    observer.restore(&saved.state.iter().map(|&bits| bits.into()).collect::<Vec<_>>());
                }
            }
            Watch { layout: observer.layout(), observer, cadence }
        };
        let watches: Vec<Watch> = all.into_iter().map(watch).collect();
        let steps = StepTable::new(&input.setup.domain);
        let mut snapshot_times = Cadence::new(input.output.snapshot_every, end);
        if let Some(header) = resumed {
            snapshot_times.resume(header.last_snapshot, now);
        }
        let snapshots = resumed.map_or(0, |header| header.snapshots);

        let series = slice.world.on_root(|| {
            let layouts: Vec<_> = watches.iter().map(|watch| &watch.layout).chain([&steps.layout]).collect();
            let rows = resumed.map(|header| header.rows.clone()).unwrap_or_default();
            let series = Series::open(folder, &text, &layouts, &rows, now)?;
            snapshot::remove_from(folder, snapshots).map(|()| series)
        })?;
        let (world, folder) = (slice.world.clone(), folder.into());
        let checkpoint = resumed.map(|header| (header.steps, header.time));
        Ok(Self { world, folder, input: text, watches, steps, series, snapshot_times, snapshots, checkpoint })
    }

    /// Notes the step that was just taken.
    pub fn record_step(&mut self, evolution: &Evolution, size: f64) {
        if let Some(series) = &mut self.series {
            series.push(&self.steps.layout, &[self.steps.row(evolution.time(), size, evolution.counters())]);
        }
    }

    /// Makes the observations and the snapshots that have fallen due, in order of time. Collective.
    pub fn catch_up(&mut self, evolution: &Evolution) -> Result<(), FileError> {
        loop {
            let due = self.watches.iter().map(|watch| watch.cadence.next());
            let time = due.fold(self.snapshot_times.next(), f64::min);
            if time > evolution.time() {
                return Ok(());
            }
            let slice = evolution.slice(time);
            for watch in self.watches.iter_mut().filter(|watch| watch.cadence.next() == time) {
                let rows = watch.observer.observe(&slice);
                if let Some(series) = &mut self.series {
                    series.push(&watch.layout, &rows);
                }
                watch.cadence.advance();
            }
            if self.snapshot_times.next() == time {
                snapshot::write(&self.folder, self.snapshots, &slice, &self.input)?;
                self.snapshots += 1;
                self.snapshot_times.advance();
            }
        }
    }

    /// Adds a snapshot of the present fields, if there is none, as a job ends short of `time.end`. No
    /// checkpoint counts it, so a resumed run drops it. Collective.
    pub fn parting_snapshot(&self, evolution: &Evolution) -> Result<(), FileError> {
        let time = evolution.time();
        // One that is overdue could not be written.
        if self.snapshot_times.last() == Some(time) || self.snapshot_times.next() <= time {
            return Ok(());
        }
        snapshot::write(&self.folder, self.snapshots, &evolution.slice(time), &self.input)
    }

    /// The memory that this rank holds in rows not yet published.
    pub fn waiting_bytes(&self) -> usize {
        self.series.as_ref().map_or(0, Series::waiting_bytes)
    }

    /// Brings the files of the time series up to date. The root gets their lengths. Collective.
    pub fn publish(&mut self) -> Result<Option<RowCounts>, FileError> {
        self.world.on_root(|| self.series.as_mut().expect("the root has the series").publish())
    }

    /// Writes a checkpoint, after all the output that it counts on. Collective.
    pub fn checkpoint(&mut self, evolution: &Evolution, spent: Spent) -> Result<(), FileError> {
        let rows = self.publish()?.unwrap_or_default();
        let saved = evolution.save();
        let state = |Watch { observer, cadence, .. }: &Watch| {
            let state = observer.state().into_iter().map(Into::into).collect();
            (observer.name().into(), ObserverState { last_time: cadence.last(), state })
        };
        let header = Header {
            input: self.input.clone(),
            time: evolution.time(),
            steps: evolution.counters().steps,
            scalars: saved.scalars.into_iter().map(|(name, value)| (name, value.into())).collect(),
            observers: self.watches.iter().map(state).collect(),
            rows,
            snapshots: self.snapshots,
            last_snapshot: self.snapshot_times.last(),
            spent,
        };
        let (mut own, previous) = (saved.shells.into_iter(), self.checkpoint.map(|(steps, _)| steps));
        self.world.gather_shells(
            &evolution.plan().shares,
            |_| own.next().expect("an array for each of the rank's shells"),
            |shells| checkpoint::write(&self.folder, &header, shells, previous),
        )?;
        self.checkpoint = Some((header.steps, header.time));
        Ok(())
    }

    pub fn checkpoint_time(&self) -> Option<f64> {
        self.checkpoint.map(|(_, time)| time)
    }

    /// What the observers add to the summary. For the root.
    pub fn results(&self) -> serde_json::Map<String, serde_json::Value> {
        self.watches.iter().flat_map(|watch| watch.observer.summary()).collect()
    }
}
