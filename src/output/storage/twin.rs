//! A file that grows without being copied, and is whole at every moment.
//!
//! HDF5 is not safe against a kill or a reader while it writes. So a file has a hidden twin, one version
//! behind. The twin gets what it lacks, and the two change places. A twin that someone still reads is left to
//! them, and a copy takes over. Where the file system cannot tell of its readers, or cannot swap two files, every
//! version is such a copy.

use std::fs::{self, File, TryLockError};
use std::io::{self, Seek};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Once;

use super::file::{rename, sync_folder_of};
use super::file_system::{exchange, gets_lease, sees_readers};

pub struct Twins {
    path: PathBuf,
    /// Kept open, so that the contents survive even if someone moves the file away.
    shown: Option<File>,
    hidden: Option<File>,
    /// Whether the file system has so far allowed a file that was shown to be used again.
    reuses: bool,
}

/// What the hidden file holds before an edit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    Nothing,
    /// The version before the one that is shown.
    Earlier,
    Shown,
}

impl Twins {
    /// Takes over the file at `path`, if it is to be `kept` and exists.
    pub fn open(path: &Path, kept: bool) -> io::Result<Self> {
        let shown = match File::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            file => Some(file?).filter(|_| kept),
        };
        Ok(Self { path: path.into(), shown, hidden: None, reuses: true })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn exists(&self) -> bool {
        self.shown.is_some()
    }

    /// The bytes that the next update will copy, if all do.
    pub fn bytes_to_copy(&self) -> u64 {
        let copied = self.shown.as_ref().filter(|_| !self.reuses);
        copied.and_then(|file| file.metadata().ok()).map_or(0, |found| found.len())
    }

    fn beside(&self, suffix: &str) -> PathBuf {
        self.path.with_file_name(format!(".{}.{suffix}", self.path.file_name().unwrap_or_default().display()))
    }

    /// Lets `edit` change the hidden file, and shows that. A failure leaves the shown one as it is.
    pub fn update(&mut self, edit: impl FnOnce(&Path, Holds) -> io::Result<()>) -> io::Result<()> {
        let hidden = self.beside("twin");
        let (file, holds) = match self.hidden.take().filter(|file| is_at(file, &hidden) && is_unread(file)) {
            Some(file) => (file, Holds::Earlier),
            None => self.copy(&hidden).inspect_err(|_| drop(fs::remove_file(&hidden)))?,
        };
        if let Err(error) = edit(&hidden, holds).and_then(|()| file.sync_all()) {
            // This frees its space, even if HDF5 still has it open.
            let _ = fs::remove_file(&hidden).and_then(|()| file.set_len(0));
            return Err(error);
        }
        let is_kept = self.show(&hidden)?;
        self.hidden = self.shown.replace(file).filter(|_| is_kept);
        Ok(())
    }

    /// Puts the hidden file in place. Returns whether the one that was there now has the hidden name.
    fn show(&mut self, hidden: &Path) -> io::Result<bool> {
        let spare = self.beside("link");
        let _ = fs::remove_file(&spare);
        if self.reuses && self.shown.as_ref().is_some_and(|shown| is_at(shown, &self.path)) {
            if exchange(hidden, &self.path).is_ok() {
                sync_folder_of(hidden);
                return Ok(true);
            }
            if fs::hard_link(&self.path, &spare).is_ok() {
                return rename(hidden, &self.path).map(|()| fs::rename(&spare, hidden).is_ok());
            }
            self.fall_back("can neither swap files nor make hard links");
        }
        rename(hidden, &self.path).map(|()| false)
    }

    fn copy(&mut self, hidden: &Path) -> io::Result<(File, Holds)> {
        let _ = fs::remove_file(hidden);
        let mut file = File::options().read(true).write(true).create_new(true).open(hidden)?;
        if self.reuses && !sees_readers(&file, hidden) {
            self.fall_back("has no leases that tell of every reader");
        }
        let Some(mut shown) = self.shown.as_ref() else { return Ok((file, Holds::Nothing)) };
        shown.rewind().and_then(|()| io::copy(&mut shown, &mut file))?;
        Ok((file, Holds::Shown))
    }

    fn fall_back(&mut self, lack: &str) {
        static TOLD: Once = Once::new();
        self.reuses = false;
        TOLD.call_once(|| {
            log::info!(
                "this file system {lack}, so each update of a time series is a copy, and they come less often"
            )
        });
    }
}

impl Drop for Twins {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.beside("twin"));
    }
}

/// Lets `open` open the version that is shown, and returns with it a lock that keeps a job from using that version
/// again. A file system without locks, or without lasting numbers for its files, is no obstacle.
pub fn hold<T>(path: &Path, open: impl Fn() -> T) -> (T, Option<File>) {
    const TRIES: usize = 5;
    let held = (0..TRIES).find_map(|_| {
        let lock = File::open(path).ok()?;
        let _ = lock.try_lock_shared();
        let opened = names(path, &lock).then(&open)?;
        names(path, &lock).then_some((opened, Some(lock)))
    });
    held.unwrap_or_else(|| (open(), None))
}

/// Whether a path leads to an open file.
fn names(path: &Path, file: &File) -> bool {
    // Opening it, unlike asking for its status, makes a network file system look afresh.
    let both = file.metadata().and_then(|own| Ok((own, File::open(path)?.metadata()?)));
    both.is_ok_and(|(own, named)| (own.dev(), own.ino()) == (named.dev(), named.ino()))
}

/// Whether a path is the only name of an open file.
fn is_at(file: &File, path: &Path) -> bool {
    names(path, file) && file.metadata().is_ok_and(|own| own.nlink() == 1)
}

/// The lock tells of a reader that has the disk mounted from another machine.
fn is_unread(file: &File) -> bool {
    let is_locked = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
    let _ = file.unlock();
    !is_locked && gets_lease(file)
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;
    use crate::output::storage::file::Scratch;

    #[test]
    fn the_twin_is_reused_unless_it_is_read_or_has_another_name() {
        let Scratch(folder) = &Scratch::new("twins");
        let path = folder.join("file");
        if !sees_readers(&File::create(&path).unwrap(), &path) {
            return eprintln!("skipped: the folder for temporary files has no leases");
        }
        let mut twins = Twins::open(&path, false).unwrap();
        let mut update = |text: &str| {
            let mut found = None;
            twins.update(|path, holds| fs::write(path, text).map(|()| found = Some(holds))).unwrap();
            assert_eq!(fs::read_to_string(&path).unwrap(), text);
            found.unwrap()
        };
        assert_eq!(["1", "2", "3"].map(&mut update), [Holds::Nothing, Holds::Shown, Holds::Earlier]);
        let mut reader = File::open(&path).unwrap();
        let mut text = String::new();
        assert_eq!(["4", "5", "6"].map(&mut update), [Holds::Earlier, Holds::Shown, Holds::Earlier]);
        fs::hard_link(&path, folder.join("backup")).unwrap();
        let _ = ["7", "8", "9"].map(&mut update);
        reader.read_to_string(&mut text).unwrap();
        assert_eq!([text, fs::read_to_string(folder.join("backup")).unwrap()], ["3", "6"]);
    }
}
