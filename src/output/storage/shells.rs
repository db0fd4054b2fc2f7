//! The shells' arrays in one file. Each rank moves its own; where that fails, as when only the root sees the
//! folder, they all pass through the root, which also finds out why.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Once;

use super::file::{Draft, FileError};
use super::file_system::is_local;
use crate::parallel::{World, traffic};

/// The bytes of the file that a shell's array takes, piece by piece.
pub type Places = Vec<Range<u64>>;

/// Opens a file of the root's, if this rank sees it with the same length.
pub fn open(path: &Path, length: u64) -> io::Result<File> {
    let file = File::open(path)?;
    let is_same = file.metadata()?.len() == length;
    is_same.then_some(file).ok_or_else(|| io::ErrorKind::NotFound.into())
}

fn open_to_write(path: &Path, length: u64) -> io::Result<File> {
    // Linux's NFS client widens a buffered write to whole pages, which would undo a neighbour's bytes in them.
    let flags = if is_local(&open(path, length)?) { 0 } else { libc::O_DSYNC };
    File::options().write(true).custom_flags(flags).open(path)
}

/// What each of several ranks has made of a file by itself, if all have succeeded. Collective.
pub fn on_each_rank<T>(world: &World, path: &Path, work: impl FnOnce() -> io::Result<T>) -> Option<T> {
    static TOLD: Once = Once::new();
    let outcome = (world.size() > 1).then(work)?;
    let code = outcome.as_ref().map_or_else(|error| error.raw_os_error().unwrap_or(libc::ENOENT), |_| 0);
    let codes = world.concatenate(&[code.into()]);
    let Some(rank) = codes.iter().position(|&code| code != 0.0) else { return outcome.ok() };
    let cause = io::Error::from_raw_os_error(codes[rank] as i32);
    TOLD.call_once(|| {
        log::info!(
            "rank {rank} cannot use {}: {cause}; so the shells pass through the first rank",
            path.display()
        )
    });
    None
}

fn write_pieces(file: &File, places: &Places, values: &[f64]) -> io::Result<()> {
    let mut rest: &[u8] = bytemuck::cast_slice(values);
    traffic::note_stored(rest.len());
    places.iter().try_for_each(|place| {
        file.write_all_at(rest.split_off(..(place.end - place.start) as usize).expect("it fits"), place.start)
    })
}

fn read_array(file: &File, place: &Range<u64>) -> io::Result<Vec<f64>> {
    let mut values = vec![0.0; (place.end - place.start) as usize / size_of::<f64>()];
    file.read_exact_at(bytemuck::cast_slice_mut(&mut values), place.start).map(|()| values)
}

/// Fills the root's draft of `target`, which has its full length, and puts it in place. `local` gives the array
/// of one of this rank's shells. Collective.
pub fn write(
    world: &World,
    shares: &[Range<usize>],
    target: &Path,
    draft: Option<Draft>,
    places: &[Places],
    local: &dyn Fn(usize) -> Vec<f64>,
) -> Result<(), FileError> {
    let measure = || {
        let file = &draft.as_ref().expect("the root has the draft").file;
        // Other machines see only what is on the disk.
        if world.size() > 1 && !is_local(file) {
            file.sync_all()?;
        }
        Ok(file.metadata()?.len())
    };
    let length = world.share(world.on_root(|| measure().map_err(FileError::writing::<io::Error>(target)))?);
    let by_each_rank = || {
        let file = open_to_write(&Draft::path_of(target), length)?;
        let mut own = shares[world.rank()].clone();
        own.try_for_each(|shell| write_pieces(&file, &places[shell], &local(shell)))?;
        file.sync_data()
    };
    if on_each_rank(world, target, by_each_rank).is_none() {
        world.gather_shells(shares, local, |shells| {
            let file = &draft.as_ref().expect("the root has the draft").file;
            let mut all = places.iter().zip(shells);
            all.try_for_each(|(places, values)| write_pieces(file, places, &values))
                .map_err(FileError::writing(target))
        })?;
    }
    world
        .on_root(|| draft.expect("the root has the draft").commit().map_err(FileError::writing(target)))
        .map(drop)
}

/// The arrays of this rank's shells, from a file of a given length. Collective.
pub fn read(
    world: &World,
    shares: &[Range<usize>],
    path: &Path,
    length: u64,
    places: &[Range<u64>],
) -> Result<Vec<Vec<f64>>, FileError> {
    let by_each_rank = || {
        let file = open(path, length)?;
        places[shares[world.rank()].clone()].iter().map(|place| read_array(&file, place)).collect()
    };
    if let Some(own) = on_each_rank(world, path, by_each_rank) {
        return Ok(own);
    }
    let mut places = places.iter();
    world.scatter_shells(shares, || {
        let place = places.next().expect("a place for each shell");
        File::open(path).and_then(|file| read_array(&file, place)).map_err(FileError::reading(path))
    })
}
