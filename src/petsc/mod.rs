//! PETSc's SNES and KSP behind a safe interface.

mod snes;

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::marker::PhantomData;

pub use snes::{Linear, Outcome, Problem, Snes, Verdict};

unsafe extern "C" {
    fn imexbh_start(count: c_int, arguments: *mut *mut c_char) -> c_int;
    fn imexbh_finish() -> c_int;
    fn imexbh_unused_options(list: *mut c_void, push: extern "C" fn(*mut c_void, *const c_char)) -> c_int;
    safe fn imexbh_version(version: &mut [c_int; 3]);
    safe fn imexbh_last_error() -> *const c_char;
}

/// An initialized PETSc, finalized on drop. Drop it after its solvers and before MPI ends.
pub struct Petsc {
    options: Vec<String>,
    this_thread: PhantomData<*const ()>,
}

impl Petsc {
    /// Starts PETSc with the user's options. All ranks must call this, once, after MPI has started.
    pub fn start(options: &[String]) -> Result<Self, PetscError> {
        // PETSc's own handler would turn a checkpoint signal into a crash.
        let words = ["imexbh", "-no_signal_handler"].into_iter().chain(options.iter().map(String::as_str));
        let word = |word| CString::new(word).expect("arguments hold no zero byte").into_raw();
        // PETSc keeps the arguments for good.
        let arguments = words.map(word).chain([std::ptr::null_mut()]).collect::<Vec<_>>().leak();
        // SAFETY: the list ends in a null pointer after that many strings, and is never freed.
        check(unsafe { imexbh_start(arguments.len() as c_int - 1, arguments.as_mut_ptr()) })?;
        let environment = std::env::var("PETSC_OPTIONS").unwrap_or_default();
        let options = options.iter().cloned().chain(environment.split_whitespace().map(String::from));
        Ok(Self { options: options.collect(), this_thread: PhantomData })
    }

    /// Whether the user has given an option that starts with one of `prefixes`.
    pub fn has_option(&self, prefixes: &[&str]) -> bool {
        self.options.iter().any(|option| prefixes.iter().any(|prefix| option.starts_with(prefix)))
    }

    /// The options that nothing has read so far on this rank, each with its leading dash.
    pub fn unused_options(&self) -> Vec<String> {
        extern "C" fn push(list: *mut c_void, name: *const c_char) {
            // SAFETY: `list` is the vector below, and PETSc's names end in a zero.
            let (list, name) = unsafe { (&mut *list.cast::<Vec<String>>(), CStr::from_ptr(name)) };
            list.push(format!("-{}", name.to_string_lossy()));
        }
        let mut list: Vec<String> = vec![];
        // SAFETY: PETSc is running, and `push` is only called meanwhile.
        unsafe { imexbh_unused_options((&raw mut list).cast(), push) };
        list.retain(|name| !READ_AT_THE_END.iter().any(|prefix| name.starts_with(prefix)));
        list
    }
}

/// Options that PETSc reads only as it ends.
const READ_AT_THE_END: [&str; 5] = ["-log_view", "-options_", "-malloc_", "-memory_view", "-citations"];

impl Drop for Petsc {
    fn drop(&mut self) {
        // SAFETY: `start` succeeded.
        unsafe { imexbh_finish() };
    }
}

/// The linked PETSc's version, such as `3.18.5`. Needs no initialization.
pub fn version() -> String {
    let mut parts = [0; 3];
    imexbh_version(&mut parts);
    parts.map(|part| part.to_string()).join(".")
}

/// A failure inside PETSc, with PETSc's own message.
#[derive(Debug, Clone, thiserror::Error)]
#[error("PETSc: {0}")]
pub struct PetscError(String);

const OUT_OF_MEMORY: c_int = 55;

fn check(code: c_int) -> Result<(), PetscError> {
    if code == 0 {
        return Ok(());
    }
    // Other errors are the same on all ranks. This one would leave the others waiting, so it ends the job.
    assert!(code != OUT_OF_MEMORY, "PETSc is out of memory");
    // SAFETY: the shim's buffer always ends in a zero.
    let message = unsafe { CStr::from_ptr(imexbh_last_error()) }.to_string_lossy();
    Err(PetscError(if message.is_empty() { format!("error {code}") } else { message.into_owned() }))
}
