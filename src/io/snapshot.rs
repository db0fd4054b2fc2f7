//! Snapshots: the harmonic coefficients of ψ_ab, Π_ab and Φ_kab on every shell, one HDF5 file per time.

use std::path::{Path, PathBuf};

use super::file::{FileError, numbered};
use super::h5::{self, Format};
use crate::evolution::Slice;
use crate::evolution::setup::Domain;
use crate::spectral::field::ShellField;
use crate::spectral::harmonics::mode_count;
use crate::spectral::tensor::TensorType;

/// The folder of snapshots within a run's.
pub const FOLDER: &str = "snapshots";
const FORMAT: Format = Format { kind: "imexbh snapshot", version: 1 };

/// The name and the type of each stored field.
fn fields() -> [(&'static str, TensorType); 3] {
    let metric = TensorType::metric;
    [("psi", metric()), ("Pi", metric()), ("Phi", metric().derivative(1))]
}

fn dataset_path(shell: usize, field: &str) -> String {
    format!("Shell{shell:04}/{field}")
}

fn shape(domain: &Domain, shell: usize, tensor: &TensorType) -> [usize; 3] {
    [tensor.size(), mode_count(domain.lmax), domain.radial_points[shell]]
}

/// Writes a run's snapshot of the given number. Collective.
pub fn write(run: &Path, number: u64, slice: &Slice, input: &str) -> Result<(), FileError> {
    let domain = &slice.setup.domain;
    let local =
        |shell| [slice.psi(shell), slice.pi(shell), slice.phi(shell)].map(|f| f.coefficients).concat();
    slice.world.gather_shells(&slice.plan.shares, local, |shells| {
        let edit = |file: &hdf5::File| {
            h5::set_scalar(file, "Time", slice.time)?;
            h5::set_scalar(file, "Lmax", domain.lmax)?;
            h5::add_list(file, "Center", &domain.center)?;
            let (fields, mut written) = (fields(), Vec::new());
            for (shell, values) in shells.enumerate() {
                let mut rest = &values[..];
                for (name, tensor) in &fields {
                    let path = dataset_path(shell, name);
                    let dataset =
                        file.new_dataset::<f64>().shape(shape(domain, shell, tensor)).create(&*path)?;
                    dataset.write_raw(rest.split_off(..dataset.size()).expect("the shell's three fields"))?;
                    written.push(dataset);
                }
            }
            // These are datasets because an attribute holds at most 64 KiB.
            written.push(file.new_dataset_builder().with_data(&domain.edges).create("Edges")?);
            written.push(file.new_dataset_builder().with_data(&domain.radial_points).create("RadialPoints")?);
            Ok(written)
        };
        FORMAT.write(&run.join(FOLDER).join(format!("{number:06}.h5")), None, input, edit).map(drop)
    })
}

/// Removes a run's snapshots from the given number on.
pub fn remove_from(run: &Path, first: u64) -> Result<(), FileError> {
    let files = numbered(&run.join(FOLDER), "h5")?;
    let mut later = files.iter().rev().take_while(|(number, _)| *number >= first);
    later.try_for_each(|(_, path)| std::fs::remove_file(path).map_err(FileError::writing(path)))
}

/// A run's snapshots, by rising time. One that cannot be read is left out with a warning, unless it is the
/// last, in whose place no earlier one may pass.
pub fn list(run: &Path) -> Result<Vec<Snapshot>, FileError> {
    let mut files = numbered(&run.join(FOLDER), "h5")?;
    let last = files.pop().map(|(_, path)| Snapshot::open(path)).transpose()?;
    let skip = |error| log::warn!("{error}; leaving it out");
    Ok(files
        .into_iter()
        .filter_map(|(_, path)| Snapshot::open(path).map_err(skip).ok())
        .chain(last)
        .collect())
}

/// A snapshot on the disk, whose shells are read as they are needed.
pub struct Snapshot {
    pub path: PathBuf,
    pub time: f64,
    pub domain: Domain,
}

impl Snapshot {
    fn open(path: PathBuf) -> Result<Self, FileError> {
        let (time, domain) = FORMAT.read(&path, |file| {
            let center = file.attr("Center")?.read_raw::<f64>()?;
            let domain = Domain {
                center: center.try_into().map_err(|_| "its centre is not a point")?,
                edges: file.dataset("Edges")?.read_raw()?,
                radial_points: file.dataset("RadialPoints")?.read_raw()?,
                lmax: file.attr("Lmax")?.read_scalar()?,
            };
            if domain.shells() == 0 || domain.edges.len() != domain.shells() + 1 {
                return Err("its edges do not match its shells".into());
            }
            Ok((file.attr("Time")?.read_scalar()?, domain))
        })?;
        Ok(Self { path, time, domain })
    }

    /// ψ_ab, Π_ab and Φ_kab on one shell.
    pub fn shell(&self, shell: usize) -> Result<[ShellField; 3], FileError> {
        FORMAT.read(&self.path, |file| {
            let [psi, pi, phi] = fields().map(|(name, tensor)| -> hdf5::Result<_> {
                let dataset = file.dataset(&dataset_path(shell, name))?;
                if dataset.shape() != shape(&self.domain, shell, &tensor) {
                    return Err(format!("{} does not match the grid", dataset.name()).into());
                }
                let (grid, lmax) = (self.domain.grid(shell), self.domain.lmax);
                Ok(ShellField { tensor, grid, lmax, coefficients: dataset.read_raw()? })
            });
            Ok([psi?, pi?, phi?])
        })
    }
}
