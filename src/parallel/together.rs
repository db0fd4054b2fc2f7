//! Work that the root does for all, such as reading and writing files, and whose failure all must share.

use std::ops::Range;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::clock::Phase;
use super::world::World;

impl World {
    /// The root's value, on every rank; the others pass `None`. Collective.
    ///
    /// The value travels as JSON, so its numbers must be finite.
    pub fn share<T: Serialize + DeserializeOwned>(&self, value: Option<T>) -> T {
        let encode = |value| serde_json::to_vec(value).expect("plain data has a JSON form");
        let mut bytes = value.as_ref().map_or_else(Vec::new, encode);
        Phase::Waiting.time(|| self.broadcast(0, &mut bytes));
        value.unwrap_or_else(|| serde_json::from_slice(&bytes).expect("the root sent this type"))
    }

    /// Runs `work` on the root, which alone gets its value. Every rank gets its error. Collective.
    pub fn on_root<T, E: Serialize + DeserializeOwned>(
        &self,
        work: impl FnOnce() -> Result<T, E>,
    ) -> Result<Option<T>, E> {
        let (value, error) = match self.is_root().then(work) {
            None => (None, None),
            Some(Ok(value)) => (Some(value), Some(None)),
            Some(Err(error)) => (None, Some(Some(error))),
        };
        self.share::<Option<E>>(error).map_or(Ok(value), Err)
    }

    /// Runs `write` on the root with one array per shell, outward. Each comes from `local` on the shell's
    /// owner when it is asked for, so that no rank holds more than one of them. Collective.
    pub fn gather_shells<E: Serialize + DeserializeOwned>(
        &self,
        shares: &[Range<usize>],
        mut local: impl FnMut(usize) -> Vec<f64>,
        write: impl FnOnce(&mut dyn Iterator<Item = Vec<f64>>) -> Result<(), E>,
    ) -> Result<(), E> {
        if !self.is_root() {
            for shell in shares[self.rank()].clone() {
                let values = local(shell);
                Phase::Waiting.time(|| self.send(0, &values));
            }
        }
        self.on_root(|| {
            let mut arrays =
                owners(shares).map(|(shell, rank)| if rank == 0 { local(shell) } else { self.receive(rank) });
            let outcome = write(&mut arrays);
            // The senders are blocked until their arrays are taken, even after a failure.
            arrays.for_each(drop);
            outcome
        })
        .map(drop)
    }

    /// The arrays of this rank's shells, which the root gets from `read` one by one, outward. Collective.
    pub fn scatter_shells<E: Serialize + DeserializeOwned>(
        &self,
        shares: &[Range<usize>],
        mut read: impl FnMut() -> Result<Vec<f64>, E>,
    ) -> Result<Vec<Vec<f64>>, E> {
        let mut own = Vec::new();
        if !self.is_root() {
            own.extend(shares[self.rank()].clone().map(|_| self.receive(0)));
        }
        self.on_root(|| {
            let mut outcome = Ok(());
            for (_, rank) in owners(shares) {
                // After a failure the receivers still get their messages, empty.
                let mut values = Vec::new();
                outcome = outcome.and_then(|()| read().map(|array| values = array));
                if rank == 0 { own.push(values) } else { self.send(rank, &values) }
            }
            outcome
        })?;
        Ok(own)
    }
}

/// Each shell with the rank that owns it.
fn owners(shares: &[Range<usize>]) -> impl Iterator<Item = (usize, usize)> {
    shares.iter().enumerate().flat_map(|(rank, share)| share.clone().map(move |shell| (shell, rank)))
}
