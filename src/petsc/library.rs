//! Starting and ending PETSc, its options, and its errors.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::rc::Rc;

type Push = extern "C" fn(*mut c_void, *const c_char);

unsafe extern "C" {
    fn imexbh_start(count: c_int, arguments: *mut *mut c_char) -> c_int;
    fn imexbh_finish() -> c_int;
    fn imexbh_all_options(list: *mut c_void, push: Push) -> c_int;
    fn imexbh_unused_options(list: *mut c_void, push: Push) -> c_int;
    safe fn imexbh_version(version: &mut [c_int; 3]);
    safe fn imexbh_index_bytes() -> c_int;
    safe fn imexbh_last_error() -> *const c_char;
}

/// PETSc's own handler would turn a checkpoint signal into a crash.
const OWN_OPTION: &str = "-no_signal_handler";
/// Options that PETSc reads only as it ends.
const READ_AT_THE_END: [&str; 5] = ["-log_view", "-options_", "-malloc_", "-memory_view", "-citations"];

/// An initialized PETSc. Each solver holds a copy, so PETSc cannot end before them.
#[derive(Clone)]
pub struct Petsc {
    options: Rc<Vec<String>>,
}

impl Petsc {
    /// Starts PETSc with the options of the command line, which must be the same on all ranks. PETSc adds those
    /// of the first rank's environment and files. All ranks must call this, once, after MPI has started.
    pub fn start(options: &[String]) -> Result<Self, PetscError> {
        let words = ["imexbh", OWN_OPTION].into_iter().chain(options.iter().map(String::as_str));
        let word = |word| CString::new(word).expect("arguments hold no zero byte").into_raw();
        // PETSc keeps the arguments for good.
        let arguments = words.map(word).chain([std::ptr::null_mut()]).collect::<Vec<_>>().leak();
        // SAFETY: the list ends in a null pointer after that many strings, and is never freed.
        check(unsafe { imexbh_start(arguments.len() as c_int - 1, arguments.as_mut_ptr()) })?;
        let line = collect(imexbh_all_options)?.concat();
        let words = line.split_whitespace().filter(|&word| word != OWN_OPTION);
        Ok(Self { options: Rc::new(words.map(String::from).collect()) })
    }

    /// Every option in force, whatever its source, as the words of a command line.
    pub fn options(&self) -> &[String] {
        &self.options
    }

    /// The names of the options with a prefix, without that and the dash, in lower case as PETSc compares them.
    pub fn names(&self, prefix: &str) -> Vec<String> {
        let name =
            |word: &String| Some(word.to_lowercase().strip_prefix('-')?.strip_prefix(prefix)?.to_owned());
        self.options.iter().filter_map(name).collect()
    }

    /// The options that nothing has read so far on this rank, each with its leading dash.
    pub fn unused_options(&self) -> Vec<String> {
        let names =
            collect(imexbh_unused_options).unwrap_or_default().into_iter().map(|name| format!("-{name}"));
        names.filter(|name| !READ_AT_THE_END.iter().any(|prefix| name.starts_with(prefix))).collect()
    }

    /// Ends PETSc, which writes what `-log_view` and the like ask for. All ranks must call this, before MPI ends.
    pub fn finish(self) -> Result<(), PetscError> {
        assert_eq!(Rc::strong_count(&self.options), 1, "a solver is still in use");
        // SAFETY: `start` succeeded, and nothing else can reach PETSc.
        check(unsafe { imexbh_finish() })
    }
}

/// The strings that a function of the shim passes on.
fn collect(from: unsafe extern "C" fn(*mut c_void, Push) -> c_int) -> Result<Vec<String>, PetscError> {
    extern "C" fn push(list: *mut c_void, text: *const c_char) {
        // SAFETY: `list` is the vector below, and PETSc's strings end in a zero.
        let (list, text) = unsafe { (&mut *list.cast::<Vec<String>>(), CStr::from_ptr(text)) };
        list.push(text.to_string_lossy().into());
    }
    let mut list: Vec<String> = vec![];
    // SAFETY: PETSc is running, and `push` is only called meanwhile.
    check(unsafe { from((&raw mut list).cast(), push) }).map(|()| list)
}

/// The linked PETSc's version, such as `3.18.5`. Needs no initialization.
pub fn version() -> String {
    let mut parts = [0; 3];
    imexbh_version(&mut parts);
    parts.map(|part| part.to_string()).join(".")
}

/// The most entries that a vector can have over all ranks. Needs no initialization.
pub fn most_entries() -> u64 {
    (1 << (8 * imexbh_index_bytes() - 1)) - 1
}

/// A failure inside PETSc, with PETSc's own message. Other ranks may not have met it.
#[derive(Debug, Clone, thiserror::Error)]
#[error("PETSc: {0}")]
pub struct PetscError(String);

pub(super) fn check(code: c_int) -> Result<(), PetscError> {
    if code == 0 {
        return Ok(());
    }
    // SAFETY: the shim's buffer always ends in a zero.
    let message = unsafe { CStr::from_ptr(imexbh_last_error()) }.to_string_lossy();
    Err(PetscError(if message.is_empty() { format!("error {code}") } else { message.into_owned() }))
}
