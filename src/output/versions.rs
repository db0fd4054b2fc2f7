//! The versions of this program and of the libraries that it is linked to.

/// The program's own version.
pub const PROGRAM: &str = env!("CARGO_PKG_VERSION");

/// Each library's name and version. Starts none of them.
pub fn libraries() -> [(&'static str, String); 3] {
    let (major, minor, patch) = hdf5::library_version();
    [
        ("MPI", crate::parallel::launch::library()),
        ("PETSc", crate::petsc::version()),
        ("HDF5", format!("{major}.{minor}.{patch}")),
    ]
}

/// What `--version` prints after the program's name.
pub fn describe() -> String {
    libraries().iter().fold(PROGRAM.into(), |text, (name, version)| format!("{text}\n{name}: {version}"))
}
