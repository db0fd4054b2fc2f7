//! What was made for the last few sizes of stages.

use crate::timestep::Stages;

pub struct Recent<T> {
    /// The most recently used comes last.
    kept: Vec<(Stages, T)>,
    capacity: usize,
}

impl<T> Recent<T> {
    pub fn new(capacity: usize) -> Self {
        Self { kept: vec![], capacity }
    }

    /// Makes that of these stages the current one, and says whether there is one.
    pub fn recall(&mut self, stages: Stages) -> bool {
        let fits = |(own, _): &(Stages, T)| (own.dt, own.count()) == (stages.dt, stages.count());
        self.kept.iter().position(fits).inspect(|&hit| self.kept[hit..].rotate_left(1)).is_some()
    }

    /// Gives up the oldest if it is full, so that its memory is free before the next is made.
    pub fn make_room(&mut self) -> Option<T> {
        (self.kept.len() == self.capacity).then(|| self.kept.remove(0).1)
    }

    /// Adds the current one.
    pub fn push(&mut self, stages: Stages, made: T) {
        self.kept.push((stages, made));
    }

    pub fn count(&self) -> usize {
        self.kept.len()
    }

    pub fn clear(&mut self) {
        self.kept.clear();
    }

    pub fn current(&self) -> &(Stages, T) {
        self.kept.last().expect("some stages are prepared")
    }

    pub fn current_mut(&mut self) -> &mut (Stages, T) {
        self.kept.last_mut().expect("some stages are prepared")
    }
}
