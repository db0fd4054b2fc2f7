//! A run's output folder, and the lock that keeps a second job out of it.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::file::FileError;
use super::{checkpoint, snapshot};

pub const INPUT: &str = "input.yaml";
pub const SUMMARY: &str = "summary.json";
/// The message of a panic, which cannot go into the summary.
pub const CRASH: &str = "crash.txt";
const LOCK: &str = ".lock";

/// How long to wait for a lock: `status` holds it for a moment, and a killed job takes a while to go.
const PATIENCE: Duration = Duration::from_secs(2);

/// Why a job cannot have a folder.
#[derive(Debug, thiserror::Error)]
pub enum FolderError {
    /// It is the wrong folder to ask for.
    #[error("{0}")]
    Refused(String),
    #[error(transparent)]
    File(#[from] FileError),
}

/// The sole right to write to a folder. The system takes it back when the process ends, however it ends.
pub struct Lock {
    _file: File,
}

impl Lock {
    /// Makes a folder for a new run, or takes one that holds none.
    pub fn for_new_run(folder: &Path) -> Result<Self, FolderError> {
        fs::create_dir_all(folder).map_err(FileError::writing(folder))?;
        let lock = Self::take(folder)?;
        for entry in fs::read_dir(folder).map_err(FileError::reading(folder))? {
            let name = PathBuf::from(entry.map_err(FileError::reading(folder))?.file_name());
            let ours = [INPUT, SUMMARY, CRASH, checkpoint::FOLDER, snapshot::FOLDER].map(Path::new);
            if ours.contains(&&*name) || name.extension().is_some_and(|extension| extension == "h5") {
                return Err(FolderError::Refused(format!(
                    "{} already holds a run ({} is there), which is never overwritten; choose another \
                     --output, or continue with `imexbh resume {}`",
                    folder.display(),
                    name.display(),
                    quoted(folder)
                )));
            }
        }
        Ok(lock)
    }

    /// Takes the folder of an earlier run.
    pub fn for_resume(folder: &Path) -> Result<Self, FolderError> {
        expect_run(folder)?;
        Self::take(folder)
    }

    fn take(folder: &Path) -> Result<Self, FolderError> {
        let (path, start) = (folder.join(LOCK), Instant::now());
        let open = File::options().write(true).create(true).truncate(false).open(&path);
        let mut file = open.map_err(FileError::writing(folder))?;
        while let Err(error) = file.try_lock() {
            if let TryLockError::Error(error) = error {
                log::warn!("cannot lock {} ({error}), so nothing keeps a second job out", folder.display());
                break;
            }
            if start.elapsed() > PATIENCE {
                let (folder, holder) = (folder.display(), fs::read_to_string(&path).unwrap_or_default());
                let message = format!("{folder} is in use by another job ({holder}); wait for it or stop it");
                return Err(FolderError::Refused(message));
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        let host = fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_else(|_| "its host".into());
        let holder = format!("process {} on {}", std::process::id(), host.trim());
        file.set_len(0)
            .and_then(|()| file.write_all(holder.as_bytes()))
            .map_err(FileError::writing(folder))?;
        Ok(Self { _file: file })
    }
}

/// The job that is writing to a folder, if there is one.
pub fn holder(folder: &Path) -> Option<String> {
    let path = folder.join(LOCK);
    let taken = matches!(File::open(&path).ok()?.try_lock_shared(), Err(TryLockError::WouldBlock));
    taken.then(|| fs::read_to_string(&path).unwrap_or_default())
}

/// Refuses a folder in which no run has started.
pub fn expect_run(folder: &Path) -> Result<(), FolderError> {
    if folder.is_dir() && folder.join(INPUT).try_exists().map_err(FileError::reading(folder))? {
        return Ok(());
    }
    let lack = if folder.is_dir() { format!("it has no {INPUT}") } else { "there is no such folder".into() };
    let message =
        format!("{} holds no run: {lack}; name the output folder of `imexbh run`", folder.display());
    Err(FolderError::Refused(message))
}

/// A path as a shell would need it, for the commands that messages suggest.
pub fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    let plain = text.chars().all(|c| c.is_alphanumeric() || "/._-+=".contains(c));
    if plain { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
