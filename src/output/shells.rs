//! The shells' arrays in one file. Each rank moves its own; where that fails, as when only the root sees the
//! folder, they all pass through the root, which also finds out why.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::file::{Draft, FileError};
use crate::parallel::file::SharedFile;
use crate::parallel::{World, traffic};

/// The bytes of the file that a shell's array takes, piece by piece.
pub type Places = Vec<Range<u64>>;

fn write_pieces<E>(
    places: &Places,
    values: &[f64],
    mut write: impl FnMut(u64, &[u8]) -> Result<(), E>,
) -> Result<(), E> {
    let mut rest: &[u8] = bytemuck::cast_slice(values);
    places.iter().try_for_each(|place| {
        write(place.start, rest.split_off(..(place.end - place.start) as usize).expect("it fits"))
    })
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
    let length =
        world.share(draft.as_ref().map(|draft| draft.file.metadata().map_or(0, |found| found.len())));
    let by_each_rank = || {
        let mut file = SharedFile::open(&Draft::path_of(target), length, true)?;
        for shell in shares[world.rank()].clone() {
            write_pieces(&places[shell], &local(shell), |at, bytes| file.write_at(at, bytes).ok_or(()))
                .ok()?;
        }
        file.sync()
    };
    if world.size() == 1 || world.any(by_each_rank().is_none()) {
        world.gather_shells(shares, local, |shells| {
            let file = &draft.as_ref().expect("the root has the draft").file;
            let write =
                |at, bytes: &[u8]| file.write_all_at(bytes, at).map(|()| traffic::note_stored(bytes.len()));
            places
                .iter()
                .zip(shells)
                .try_for_each(|(places, values)| write_pieces(places, &values, write))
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
    let room = |place: &Range<u64>| vec![0.0; (place.end - place.start) as usize / size_of::<f64>()];
    let by_each_rank = || {
        let mut file = SharedFile::open(path, length, false)?;
        let array = |place: &Range<u64>| {
            let mut values = room(place);
            file.read_at(place.start, bytemuck::cast_slice_mut(&mut values)).map(|()| values)
        };
        places[shares[world.rank()].clone()].iter().map(array).collect::<Option<Vec<_>>>()
    };
    let own = (world.size() > 1).then(by_each_rank).flatten();
    if let (false, Some(own)) = (world.any(own.is_none()), own) {
        return Ok(own);
    }
    let mut places = places.iter();
    world.scatter_shells(shares, || {
        let place = places.next().expect("a place for each shell");
        let mut values = room(place);
        let read = File::open(path)
            .and_then(|file| file.read_exact_at(bytemuck::cast_slice_mut(&mut values), place.start));
        read.map(|()| values).map_err(FileError::reading(path))
    })
}
