//! The warnings that put a run's results in doubt.

/// Those so far, for `summary.json`.
#[derive(Debug, Clone, Default)]
pub struct Warnings(pub Vec<String>);

impl Warnings {
    /// Logs a warning, and keeps it.
    pub fn raise(&mut self, message: String) {
        log::warn!("{message}");
        self.0.push(message);
    }
}
