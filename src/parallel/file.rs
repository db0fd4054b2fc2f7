//! One file that every rank reads or writes its own part of, through MPI-IO.
//!
//! Each rank opens it for itself, so a failure on one leaves no other waiting.

use std::ffi::CString;
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use mpi::ffi;

use super::traffic;

/// The most bytes in one call, whose count is an `int`.
const MOST_BYTES: usize = 1 << 30;

/// An open file. MPI must be running. Every method gives `None` on any failure.
pub struct SharedFile(ffi::MPI_File);

impl SharedFile {
    /// Opens a file that this rank sees with the length that the root gave it.
    pub fn open(path: &Path, length: u64, write: bool) -> Option<Self> {
        // Opening it, unlike asking for its size, makes a network file system look afresh.
        std::fs::File::open(path)
            .and_then(|file| file.metadata())
            .ok()
            .filter(|found| found.len() == length)?;
        let name = CString::new(std::path::absolute(path).ok()?.as_os_str().as_bytes()).ok()?;
        let mode = if write { ffi::MPI_MODE_WRONLY } else { ffi::MPI_MODE_RDONLY } as i32;
        let (mut info, mut file) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        // SAFETY: each handle is made before it is used, and files return their errors.
        unsafe {
            ffi::MPI_Info_create(info.as_mut_ptr());
            let code = ffi::MPI_File_open(
                ffi::RSMPI_COMM_SELF,
                name.as_ptr(),
                mode,
                info.assume_init(),
                file.as_mut_ptr(),
            );
            ffi::MPI_Info_free(info.as_mut_ptr());
            (code == 0).then(|| Self(file.assume_init()))
        }
    }

    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Option<()> {
        for (at, part) in (offset..).step_by(MOST_BYTES).zip(bytes.chunks(MOST_BYTES)) {
            // SAFETY: the buffer holds that many bytes.
            transfer(part.len(), |status| unsafe {
                ffi::MPI_File_write_at(
                    self.0,
                    at as _,
                    part.as_ptr().cast(),
                    part.len() as i32,
                    ffi::RSMPI_UINT8_T,
                    status,
                )
            })?;
        }
        Some(())
    }

    pub fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> Option<()> {
        for (at, part) in (offset..).step_by(MOST_BYTES).zip(bytes.chunks_mut(MOST_BYTES)) {
            // SAFETY: the buffer has room for that many bytes.
            transfer(part.len(), |status| unsafe {
                ffi::MPI_File_read_at(
                    self.0,
                    at as _,
                    part.as_mut_ptr().cast(),
                    part.len() as i32,
                    ffi::RSMPI_UINT8_T,
                    status,
                )
            })?;
        }
        Some(())
    }

    /// Puts what was written on the disk.
    pub fn sync(&mut self) -> Option<()> {
        // SAFETY: the file is open.
        (unsafe { ffi::MPI_File_sync(self.0) } == 0).then_some(())
    }
}

/// Checks that a call moves all its bytes: on a full disk it may stop short without an error.
fn transfer(bytes: usize, call: impl FnOnce(*mut ffi::MPI_Status) -> i32) -> Option<()> {
    let (mut status, mut moved) = (MaybeUninit::zeroed(), 0);
    traffic::note_stored(bytes);
    // SAFETY: a call that succeeds has filled the status.
    let counted = call(status.as_mut_ptr()) == 0
        && unsafe { ffi::MPI_Get_count(status.as_ptr(), ffi::RSMPI_UINT8_T, &mut moved) } == 0;
    (counted && moved as usize == bytes).then_some(())
}

impl Drop for SharedFile {
    fn drop(&mut self) {
        // SAFETY: the file is open, and is not used again.
        unsafe { ffi::MPI_File_close(&mut self.0) };
    }
}
