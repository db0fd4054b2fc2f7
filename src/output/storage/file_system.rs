//! What only some file systems can do. Elsewhere than on Linux, none is taken to.

use std::fs::File;
use std::io;
use std::path::Path;

pub use system::{exchange, gets_lease, is_local};

/// Whether a lease tells of every reader of this new file. On a network it sees those on this machine at most.
pub fn sees_readers(file: &File, path: &Path) -> bool {
    is_local(file) && gets_lease(file) && File::open(path).is_ok_and(|_reader| !gets_lease(file))
}

#[cfg(target_os = "linux")]
mod system {
    use std::ffi::CString;
    use std::mem::MaybeUninit;
    use std::os::fd::AsRawFd;
    use std::os::unix::ffi::OsStrExt;

    use super::*;

    /// The types of ext4, XFS, Btrfs, tmpfs, ZFS, F2FS, bcachefs and overlayfs, as `statfs` gives them.
    const LOCAL: [u32; 8] =
        [0xef53, 0x5846_5342, 0x9123_683e, 0x0102_1994, 0x2fc1_2fc1, 0xf2f5_2010, 0xca45_1a4e, 0x794c_7630];

    /// Whether a file is known to lie on this machine alone.
    pub fn is_local(file: &File) -> bool {
        let mut found = MaybeUninit::<libc::statfs>::uninit();
        // SAFETY: the descriptor is open, and a call that succeeds has filled the structure.
        unsafe {
            libc::fstatfs(file.as_raw_fd(), found.as_mut_ptr()) == 0
                && LOCAL.contains(&(found.assume_init().f_type as u32))
        }
    }

    /// Linux grants a write lease only if no one else has the file open.
    pub fn gets_lease(file: &File) -> bool {
        /// From `fcntl.h`; it names the signal for a broken lease, whose default would end the process.
        const F_SETSIG: libc::c_int = 10;
        // SAFETY: the descriptor is open, and these commands take an integer.
        let control =
            |command, argument: libc::c_int| unsafe { libc::fcntl(file.as_raw_fd(), command, argument) } == 0;
        control(F_SETSIG, libc::SIGURG)
            && control(libc::F_SETLEASE, libc::F_WRLCK)
            && control(libc::F_SETLEASE, libc::F_UNLCK)
    }

    /// Gives each of two files the other's name, at one stroke.
    pub fn exchange(first: &Path, second: &Path) -> io::Result<()> {
        let name = |path: &Path| CString::new(path.as_os_str().as_bytes());
        let first = name(first)?;
        let second = name(second)?;
        let here = libc::AT_FDCWD;
        // SAFETY: both names end in a zero. The C library of an old cluster has no function for this call.
        let code = unsafe {
            libc::syscall(
                libc::SYS_renameat2,
                here,
                first.as_ptr(),
                here,
                second.as_ptr(),
                libc::RENAME_EXCHANGE,
            )
        };
        if code == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use super::*;

    pub fn is_local(_file: &File) -> bool {
        false
    }

    pub fn gets_lease(_file: &File) -> bool {
        false
    }

    pub fn exchange(_first: &Path, _second: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
