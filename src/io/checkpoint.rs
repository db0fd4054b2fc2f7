//! Checkpoints: all that a run needs to go on, whatever the ranks, in one checksummed file.
//!
//! A file is the signature, the format version (u32), sections, and the CRC-32 (u32) of all before it.
//! A section is its length in bytes (u64) and then the bytes. The first holds the [`Header`] as JSON, and
//! each other one the doubles of a shell. Numbers are little-endian.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::file::{Draft, FileError, check_version, numbered};
use super::series::RowCounts;
use super::summary::Spent;

/// The folder of checkpoints within a run's.
pub const FOLDER: &str = "checkpoints";
const EXTENSION: &str = "ckpt";
const SIGNATURE: &[u8; 12] = b"imexbh ckpt\n";
const VERSION: u32 = 1;

/// A double stored by its bits, which keeps the infinities and NaN that JSON lacks.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Bits(u64);

impl From<f64> for Bits {
    fn from(value: f64) -> Self {
        Self(value.to_bits())
    }
}

impl From<Bits> for f64 {
    fn from(bits: Bits) -> Self {
        Self::from_bits(bits.0)
    }
}

/// Everything in a checkpoint but the fields.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// The resolved input of the job that wrote it.
    pub input: String,
    pub time: f64,
    pub steps: u64,
    /// The evolution's own numbers, the step controller's among them.
    pub scalars: BTreeMap<String, Bits>,
    pub observers: BTreeMap<String, ObserverState>,
    pub rows: RowCounts,
    pub snapshots: u64,
    pub last_snapshot: Option<f64>,
    pub spent: Spent,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ObserverState {
    pub last_time: Option<f64>,
    pub state: Vec<Bits>,
}

fn path_of(run: &Path, steps: u64) -> PathBuf {
    run.join(FOLDER).join(format!("{steps:09}.{EXTENSION}"))
}

/// Writes a run's checkpoint atomically. Then removes all others but the one at the step `previous`.
pub fn write(
    run: &Path,
    header: &Header,
    shells: &mut dyn Iterator<Item = Vec<f64>>,
    previous: Option<u64>,
) -> Result<(), FileError> {
    let path = path_of(run, header.steps);
    let mut write = || {
        let (mut draft, mut checksum) = (Draft::of(&path)?, crc32fast::Hasher::new());
        let mut put = |bytes: &[u8]| {
            checksum.update(bytes);
            draft.file.write_all(bytes)
        };
        put(SIGNATURE)?;
        put(&VERSION.to_le_bytes())?;
        let shells = shells.map(|values| values.iter().flat_map(|value| value.to_le_bytes()).collect());
        for section in std::iter::once(serde_json::to_vec(header)?).chain(shells) {
            put(&(section.len() as u64).to_le_bytes())?;
            put(&section)?;
        }
        draft.file.write_all(&checksum.finalize().to_le_bytes())?;
        draft.commit()
    };
    write().map_err(FileError::writing(&path))?;
    for (steps, other) in numbered(&run.join(FOLDER), EXTENSION)? {
        // A checkpoint that replaces itself keeps the one before it.
        let kept = previous.is_some_and(|kept| steps == kept || (kept == header.steps && steps < kept));
        if steps != header.steps && !kept {
            fs::remove_file(&other).map_err(FileError::writing(&other))?;
        }
    }
    Ok(())
}

/// A checkpoint whose checksum holds, open at its first shell.
pub struct Checkpoint {
    pub header: Header,
    pub path: PathBuf,
    file: File,
}

impl Checkpoint {
    /// A run's newest sound checkpoint, with a warning for each damaged one that it passes over. `None` if
    /// the run has no checkpoint, and an error if it has only damaged ones.
    pub fn newest(run: &Path) -> Result<Option<Self>, FileError> {
        let files = numbered(&run.join(FOLDER), EXTENSION)?;
        for (_, path) in files.iter().rev() {
            match Self::open(path).map_err(FileError::reading(path))? {
                Some(checkpoint) => return Ok(Some(checkpoint)),
                None => log::warn!("skipping the damaged checkpoint {}: its checksum fails", path.display()),
            }
        }
        if files.is_empty() {
            return Ok(None);
        }
        Err(FileError(format!(
            "every checkpoint in {} is damaged; restore one, or run its input.yaml into a new folder",
            run.display()
        )))
    }

    /// `None` if the file is damaged.
    fn open(path: &Path) -> io::Result<Option<Self>> {
        let mut file = File::open(path)?;
        if !checksum_holds(&mut file)? {
            return Ok(None);
        }
        file.seek(SeekFrom::Start(SIGNATURE.len() as u64))?;
        check_version(u32::from_le_bytes(word(&mut file)?), VERSION).map_err(io::Error::other)?;
        let header = serde_json::from_slice(&section(&mut file)?)?;
        Ok(Some(Self { header, path: path.into(), file }))
    }

    /// The next shell's array, outward.
    pub fn read_shell(&mut self) -> Result<Vec<f64>, FileError> {
        let bytes = section(&mut self.file).map_err(FileError::reading(&self.path))?;
        Ok(bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect())
    }
}

fn checksum_holds(file: &mut File) -> io::Result<bool> {
    let length = file.metadata()?.len();
    if length < SIGNATURE.len() as u64 + 8 || &word(file)? != SIGNATURE {
        return Ok(false);
    }
    file.rewind()?;
    let (mut body, mut block, mut checksum) =
        (file.take(length - 4), vec![0; 1 << 20], crc32fast::Hasher::new());
    while let count @ 1.. = body.read(&mut block)? {
        checksum.update(&block[..count]);
    }
    Ok(checksum.finalize() == u32::from_le_bytes(word(file)?))
}

fn word<const N: usize>(file: &mut File) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes)
}

fn section(file: &mut File) -> io::Result<Vec<u8>> {
    let (length, mut bytes) = (u64::from_le_bytes(word(file)?), Vec::new());
    let read = file.take(length).read_to_end(&mut bytes)?;
    if read as u64 == length { Ok(bytes) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

#[cfg(test)]
mod tests {
    use super::super::file::Scratch;
    use super::*;

    const SHELL: [f64; 4] = [-0.0, 0.1, f64::MIN_POSITIVE, f64::NAN];

    fn save(run: &Path, steps: u64, previous: Option<u64>) -> Header {
        let scalars = [("step".into(), f64::INFINITY.into())].into();
        let header = Header { steps, time: 0.1 * steps as f64, scalars, ..Header::default() };
        fs::create_dir_all(run.join(FOLDER)).unwrap();
        write(run, &header, &mut [SHELL.to_vec()].into_iter(), previous).unwrap();
        header
    }

    #[test]
    fn any_flipped_bit_or_lost_tail_falls_back_to_the_previous_checkpoint() {
        let Scratch(run) = &Scratch::new("damage");
        let (older, newer) = (save(run, 3, None), save(run, 7, Some(3)));
        let mut sound = Checkpoint::newest(run).unwrap().unwrap();
        assert_eq!(sound.header, newer);
        assert!(sound.read_shell().unwrap().iter().map(|x| x.to_bits()).eq(SHELL.map(f64::to_bits)));

        let bytes = fs::read(&sound.path).unwrap();
        for at in 0..bytes.len() {
            let mut flipped = bytes.clone();
            flipped[at] ^= 1 << (at % 8);
            for damaged in [&flipped[..], &bytes[..at]] {
                fs::write(&sound.path, damaged).unwrap();
                assert_eq!(Checkpoint::newest(run).unwrap().unwrap().header, older);
            }
        }
    }

    #[test]
    fn the_last_two_checkpoints_are_kept() {
        let Scratch(run) = &Scratch::new("prune");
        for (steps, previous) in [(0, None), (5, Some(0)), (9, Some(5)), (9, Some(9))] {
            save(run, steps, previous);
        }
        let kept = numbered(&run.join(FOLDER), EXTENSION).unwrap();
        assert_eq!(kept, [5, 9].map(|steps| (steps, path_of(run, steps))));
    }
}
