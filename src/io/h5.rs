//! What all our HDF5 files share: the root's attributes, and a way of writing that notices every failure.

use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;

use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, H5Type, Location};

use super::file::{Draft, FileError, check_version};
use super::versions;

/// A kind of file, and the version of its layout that this program writes.
pub struct Format {
    pub kind: &'static str,
    pub version: u32,
}

impl Format {
    /// Replaces the file at `path` atomically by a copy of `base`, or a new file, as changed by `edit`.
    /// Returns the file that is now in place.
    ///
    /// HDF5 itself is not safe against a kill, so it only ever writes to a draft. `edit` returns the
    /// datasets that it wrote: closing one would flush it and lose the error.
    pub fn write(
        &self,
        path: &Path,
        base: Option<&File>,
        input: &str,
        edit: impl FnOnce(&hdf5::File) -> hdf5::Result<Vec<Dataset>>,
    ) -> Result<File, FileError> {
        let mut draft = Draft::of(path).map_err(FileError::writing(path))?;
        if let Some(mut base) = base {
            base.rewind()
                .and_then(|()| io::copy(&mut base, &mut draft.file))
                .map_err(FileError::writing(path))?;
        }
        let write = || {
            let file = match base {
                Some(_) => hdf5::File::open_rw(&draft.path)?,
                None => hdf5::File::create(&draft.path)?,
            };
            self.stamp(&file, input)?;
            let written = edit(&file)?;
            file.flush()?;
            drop(written);
            file.close()
        };
        write().map_err(cause).map_err(FileError::writing(path))?;
        let file = draft.file.try_clone().map_err(FileError::writing(path))?;
        draft.commit().map_err(FileError::writing(path))?;
        Ok(file)
    }

    /// Opens a file of this kind and applies `read` to it.
    pub fn read<T>(
        &self,
        path: &Path,
        read: impl FnOnce(&hdf5::File) -> hdf5::Result<T>,
    ) -> Result<T, FileError> {
        let open = || {
            let file = hdf5::File::open(path)?;
            if text(&file, "Kind").as_deref() != Some(self.kind) {
                return Err(format!("it is not an {}", self.kind).into());
            }
            check_version(file.attr("FormatVersion")?.read_scalar()?, self.version)?;
            read(&file)
        };
        open().map_err(cause).map_err(FileError::reading(path))
    }

    fn stamp(&self, file: &hdf5::File, input: &str) -> hdf5::Result<()> {
        set_scalar(file, "FormatVersion", self.version)?;
        set_text(file, "Kind", self.kind)?;
        set_text(file, "ProgramVersion", versions::PROGRAM)?;
        set_text(file, "Input", input)
    }
}

/// The system's reason, such as a full disk, if HDF5's long error holds one; else the innermost complaint.
fn cause(error: hdf5::Error) -> String {
    let Some(stack) = error.stack() else { return error.to_string() };
    let errno =
        |frame: &hdf5::ErrorFrame| frame.desc().split("errno = ").nth(1)?.split(',').next()?.parse().ok();
    match (stack.iter().find_map(errno), stack.last()) {
        (Some(errno), _) => io::Error::from_raw_os_error(errno).to_string(),
        (None, Some(innermost)) => format!("HDF5: {}", innermost.desc()),
        (None, None) => error.to_string(),
    }
}

pub fn set_scalar<T: H5Type>(place: &Location, name: &str, value: T) -> hdf5::Result<()> {
    place.attr(name).or_else(|_| place.new_attr::<T>().create(name))?.write_scalar(&value)
}

/// Adds an attribute that holds a list.
pub fn add_list<T: H5Type>(place: &Location, name: &str, values: &[T]) -> hdf5::Result<()> {
    place.new_attr::<T>().shape(values.len()).create(name)?.write_raw(values)
}

pub fn set_text(place: &Location, name: &str, value: &str) -> hdf5::Result<()> {
    // HDF5 does not reuse the space of a replaced string, so an unchanged one is left alone.
    if text(place, name).as_deref() == Some(value) {
        return Ok(());
    }
    set_scalar(place, name, unicode(value)?)
}

pub fn unicode(text: &str) -> hdf5::Result<VarLenUnicode> {
    text.parse().map_err(|error| format!("{error}").into())
}

fn text(place: &Location, name: &str) -> Option<String> {
    Some(place.attr(name).ok()?.read_scalar::<VarLenUnicode>().ok()?.into())
}

#[cfg(test)]
mod tests {
    use super::super::file::Scratch;
    use super::*;

    const FIRST: Format = Format { kind: "imexbh test file", version: 1 };
    const SECOND: Format = Format { version: 2, ..FIRST };

    #[test]
    fn earlier_versions_open_and_later_ones_or_other_kinds_are_refused() {
        let scratch = Scratch::new("formats");
        let path = scratch.0.join("file.h5");
        let input = |file: &hdf5::File| Ok(text(file, "Input"));
        FIRST.write(&path, None, "ψ: 1", |_| Ok(vec![])).unwrap();
        assert_eq!(SECOND.read(&path, input).unwrap().unwrap(), "ψ: 1");
        SECOND.write(&path, None, "", |_| Ok(vec![])).unwrap();
        assert!(FIRST.read(&path, input).unwrap_err().0.contains("use a newer imexbh"));
        let other = Format { kind: "imexbh snapshot", version: 2 };
        assert!(other.read(&path, input).unwrap_err().0.contains("it is not an imexbh snapshot"));
    }

    #[test]
    fn a_failed_edit_leaves_the_file_as_it_was() {
        let scratch = Scratch::new("failed-edit");
        let path = scratch.0.join("file.h5");
        let base = FIRST.write(&path, None, "old", |_| Ok(vec![])).unwrap();
        let before = std::fs::read(&path).unwrap();
        assert!(FIRST.write(&path, Some(&base), "new", |_| Err("no".into())).is_err());
        assert_eq!(std::fs::read(&path).unwrap(), before);
    }
}
