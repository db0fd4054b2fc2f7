//! Files that appear whole or not at all, and the errors of reading and writing.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// A file that could not be read or written, with its name and the cause.
#[derive(Debug, thiserror::Error, serde::Serialize, serde::Deserialize)]
#[error("{0}")]
pub struct FileError(pub String);

impl FileError {
    /// For `map_err`.
    pub fn reading<E: Display>(path: &Path) -> impl Fn(E) -> Self {
        move |cause| Self(format!("cannot read {}: {cause}", path.display()))
    }

    /// For `map_err`.
    pub fn writing<E: Display>(path: &Path) -> impl Fn(E) -> Self {
        move |cause| Self(format!("cannot write {}: {cause}", path.display()))
    }
}

/// Refuses a format version that only a later release knows.
pub fn check_version(found: u32, known: u32) -> Result<(), String> {
    if found <= known {
        return Ok(());
    }
    Err(format!("its format has version {found}, and this imexbh reads up to {known}; use a newer imexbh"))
}

/// The next contents of a file, under a hidden name until committed. A folder has one draft at a time, so
/// the next one clears what a killed job left.
pub struct Draft {
    pub file: File,
    pub path: PathBuf,
    target: PathBuf,
}

impl Draft {
    pub fn path_of(target: &Path) -> PathBuf {
        target.with_file_name(".draft")
    }

    pub fn of(target: &Path) -> io::Result<Self> {
        Self::at(Self::path_of(target), target)
    }

    /// One of this process alone, for a folder in which a job may be running.
    pub fn private(target: &Path) -> io::Result<Self> {
        let name = target.file_name().unwrap_or_default().display();
        Self::at(target.with_file_name(format!(".{name}.{}", std::process::id())), target)
    }

    fn at(path: PathBuf, target: &Path) -> io::Result<Self> {
        let file = File::options().read(true).write(true).create(true).truncate(true).open(&path)?;
        Ok(Self { file, path, target: target.into() })
    }

    /// Puts the draft on the disk and then in its place. A reader that has the old file open keeps it.
    pub fn commit(self) -> io::Result<()> {
        self.file.sync_all()?;
        rename(&self.path, &self.target)
    }
}

/// Renames a file within its folder, and puts that on the disk.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to).map(|()| sync_folder_of(to))
}

/// Puts the names in a file's folder on the disk.
pub fn sync_folder_of(path: &Path) {
    // Some network file systems cannot sync a folder; their renames are synchronous.
    let _ = File::open(path.with_file_name(".")).and_then(|folder| folder.sync_all());
}

impl Drop for Draft {
    /// Frees the space of an abandoned draft, even if HDF5 still has it open after a failed write.
    fn drop(&mut self) {
        if fs::remove_file(&self.path).is_ok() {
            let _ = self.file.set_len(0);
        }
    }
}

/// Replaces a text file atomically.
pub fn replace(path: &Path, text: &str) -> Result<(), FileError> {
    replace_with(path, |out| out.write_all(text.as_bytes()))
}

/// Replaces a file atomically by what `contents` writes.
pub fn replace_with(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), FileError> {
    let write = || {
        let draft = Draft::of(path)?;
        let mut out = BufWriter::new(&draft.file);
        contents(&mut out)?;
        out.flush()?;
        drop(out);
        draft.commit()
    };
    write().map_err(FileError::writing(path))
}

/// The files `NUMBER.extension` of a folder, by rising number; none if there is no such folder.
pub fn numbered(folder: &Path, extension: &str) -> Result<Vec<(u64, PathBuf)>, FileError> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.map_err(FileError::reading(folder))?,
    };
    let mut files = Vec::new();
    for entry in entries {
        let path = entry.map_err(FileError::reading(folder))?.path();
        let number = path.file_stem().and_then(|stem| stem.to_str()?.parse().ok());
        if let Some(number) = number.filter(|_| path.extension().is_some_and(|own| own == extension)) {
            files.push((number, path));
        }
    }
    files.sort();
    Ok(files)
}

/// An empty folder for one test, removed on drop.
#[cfg(test)]
pub struct Scratch(pub PathBuf);

#[cfg(test)]
impl Scratch {
    pub fn new(test: &str) -> Self {
        let path = std::env::temp_dir().join(format!("imexbh-{test}-{}", std::process::id()));
        fs::create_dir(&path).unwrap();
        Self(path)
    }
}

#[cfg(test)]
impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_abandoned_draft_changes_nothing() {
        let scratch = Scratch::new("draft");
        let path = scratch.0.join("notes");
        replace(&path, "old").unwrap();
        Draft::of(&path).unwrap().file.write_all(b"new").unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(&scratch.0).unwrap().count(), 1);
    }
}
