//! Finds PETSc and compiles the C shim against it.

use std::env;
use std::path::PathBuf;

fn main() {
    for variable in ["PETSC_DIR", "PETSC_ARCH", "MPICC"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }
    println!("cargo::rerun-if-changed=src/petsc/shim.c");
    let petsc = find_petsc();
    for folder in petsc.link_paths.iter().filter(|folder| !folder.starts_with("/usr/lib")) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
    }
    cc::Build::new()
        .compiler(env::var("MPICC").ok().filter(|name| !name.is_empty()).unwrap_or("mpicc".into()))
        .includes(&petsc.include_paths)
        .file("src/petsc/shim.c")
        .compile("imexbh_shim");
    // The shim needs these, so they must follow it on the linker's command line.
    petsc.link_paths.iter().for_each(|folder| println!("cargo::rustc-link-search={}", folder.display()));
    petsc.libs.iter().for_each(|library| println!("cargo::rustc-link-lib={library}"));
}

/// The PETSc under `PETSC_DIR` and `PETSC_ARCH` if they are set, else the one that pkg-config knows.
fn find_petsc() -> pkg_config::Library {
    let names = match env::var_os("PETSC_DIR").filter(|folder| !folder.is_empty()) {
        Some(folder) => {
            let arch = PathBuf::from(folder).join(env::var_os("PETSC_ARCH").unwrap_or_default());
            ["PETSc.pc", "petsc.pc"].map(|file| arch.join("lib/pkgconfig").join(file).display().to_string())
        }
        None => ["PETSc", "petsc"].map(String::from),
    };
    let probe = |name: &String| pkg_config::Config::new().cargo_metadata(false).probe(name).ok();
    let Some(petsc) = names.iter().find_map(probe) else {
        eprintln!(
            "pkg-config finds neither {} nor {}. Install PETSc (Debian: libpetsc-real-dev), load its \
             module, or set PETSC_DIR and PETSC_ARCH; see docs/install.md.",
            names[0], names[1]
        );
        std::process::exit(1);
    };
    petsc
}
