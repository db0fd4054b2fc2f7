//! PETSc's SNES and KSP behind a safe interface.

mod library;
mod snes;

pub use library::{Petsc, PetscError, most_entries, version};
pub use snes::{Outcome, Snes, SnesMethod, SnesProblem, SnesSettings, Verdict};

/// Runs the body of the test with this name in a process of its own, since MPI starts only once in each.
#[cfg(test)]
pub fn in_own_process(test: &str, body: impl FnOnce(&crate::parallel::World, &Petsc)) {
    const FLAG: &str = "IMEXBH_TEST_CHILD";
    if std::env::var_os(FLAG).is_some() {
        let mpi = crate::parallel::launch::Mpi::start();
        let petsc = Petsc::start(&[]).unwrap();
        body(&mpi.world().unwrap(), &petsc);
        return petsc.finish().unwrap();
    }
    let child = std::process::Command::new(std::env::current_exe().unwrap())
        .arg(test)
        .env(FLAG, "1")
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&child.stdout);
    assert!(printed.contains("ok. 1 passed"), "{printed}{}", String::from_utf8_lossy(&child.stderr));
}
