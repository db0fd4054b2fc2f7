//! A file that grows without being copied, and is whole at every moment.
//!
//! HDF5 is not safe against a kill or a reader while it writes. So a file has a hidden twin, one version
//! behind. The twin gets what it lacks, and the two change places. A twin that someone still reads is left to
//! them, and a copy takes over.

use std::fs::{self, File, TryLockError};
use std::io::{self, Seek};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub struct Twins {
    path: PathBuf,
    /// Kept open, so that the contents survive even if someone moves the file away.
    shown: Option<File>,
    hidden: Option<File>,
    /// Whether this file system tells of any reader, and not just of those that lock.
    has_leases: bool,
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
        Ok(Self { path: path.into(), shown, hidden: None, has_leases: false })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn exists(&self) -> bool {
        self.shown.is_some()
    }

    fn beside(&self, suffix: &str) -> PathBuf {
        self.path.with_file_name(format!(".{}.{suffix}", self.path.file_name().unwrap_or_default().display()))
    }

    /// Lets `edit` change the hidden file, and shows that. A failure leaves the shown one as it is.
    pub fn update(&mut self, edit: impl FnOnce(&Path, Holds) -> io::Result<()>) -> io::Result<()> {
        let (hidden, spare) = (self.beside("twin"), self.beside("link"));
        let _ = fs::remove_file(&spare);
        let (file, holds) =
            match self.hidden.take().filter(|file| is_at(file, &hidden) && self.is_unread(file)) {
                Some(file) => (file, Holds::Earlier),
                None => self.copy(&hidden).inspect_err(|_| drop(fs::remove_file(&hidden)))?,
            };
        if let Err(error) = edit(&hidden, holds).and_then(|()| file.sync_all()) {
            // This frees its space, even if HDF5 still has it open.
            let _ = fs::remove_file(&hidden).and_then(|()| file.set_len(0));
            return Err(error);
        }
        let is_linked = self.shown.as_ref().is_some_and(|shown| is_at(shown, &self.path))
            && fs::hard_link(&self.path, &spare).is_ok();
        super::file::rename(&hidden, &self.path)?;
        self.hidden = self.shown.replace(file).filter(|_| is_linked && fs::rename(&spare, &hidden).is_ok());
        Ok(())
    }

    fn copy(&mut self, hidden: &Path) -> io::Result<(File, Holds)> {
        let _ = fs::remove_file(hidden);
        let mut file = File::options().read(true).write(true).create_new(true).open(hidden)?;
        self.has_leases = gets_lease(&file);
        let Some(mut shown) = self.shown.as_ref() else { return Ok((file, Holds::Nothing)) };
        shown.rewind().and_then(|()| io::copy(&mut shown, &mut file))?;
        Ok((file, Holds::Shown))
    }

    /// HDF5's readers hold a lock unless told not to.
    fn is_unread(&self, file: &File) -> bool {
        let is_locked = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        let _ = file.unlock();
        !is_locked && (!self.has_leases || gets_lease(file))
    }
}

impl Drop for Twins {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.beside("twin"));
    }
}

/// Whether a path is the only name of an open file.
fn is_at(file: &File, path: &Path) -> bool {
    let both = file.metadata().and_then(|own| Ok((own, fs::metadata(path)?)));
    both.is_ok_and(|(own, named)| (own.dev(), own.ino(), own.nlink()) == (named.dev(), named.ino(), 1))
}

/// Linux grants a write lease only if no one else has the file open.
#[cfg(target_os = "linux")]
fn gets_lease(file: &File) -> bool {
    /// From `fcntl.h`; it names the signal for a broken lease, whose default would end the process.
    const F_SETSIG: libc::c_int = 10;
    // SAFETY: the descriptor is open, and these commands take an integer.
    let control =
        |command, argument: libc::c_int| unsafe { libc::fcntl(file.as_raw_fd(), command, argument) } == 0;
    control(F_SETSIG, libc::SIGURG)
        && control(libc::F_SETLEASE, libc::F_WRLCK)
        && control(libc::F_SETLEASE, libc::F_UNLCK)
}

#[cfg(not(target_os = "linux"))]
fn gets_lease(_file: &impl AsRawFd) -> bool {
    false
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::super::file::Scratch;
    use super::*;

    #[test]
    fn the_twin_is_reused_unless_it_is_read_or_has_another_name() {
        let Scratch(folder) = &Scratch::new("twins");
        let path = folder.join("file");
        let mut twins = Twins::open(&path, false).unwrap();
        let mut update = |text: &str| {
            let mut found = None;
            twins.update(|path, holds| fs::write(path, text).map(|()| found = Some(holds))).unwrap();
            assert_eq!(fs::read_to_string(&path).unwrap(), text);
            found.unwrap()
        };
        assert_eq!(["1", "2", "3"].map(&mut update), [Holds::Nothing, Holds::Shown, Holds::Earlier]);
        let (mut reader, mut text) = (File::open(&path).unwrap(), String::new());
        reader.lock_shared().unwrap();
        assert_eq!(["4", "5", "6"].map(&mut update), [Holds::Earlier, Holds::Shown, Holds::Earlier]);
        fs::hard_link(&path, folder.join("backup")).unwrap();
        let _ = ["7", "8", "9"].map(&mut update);
        reader.read_to_string(&mut text).unwrap();
        assert_eq!([text, fs::read_to_string(folder.join("backup")).unwrap()], ["3", "6"]);
    }
}
