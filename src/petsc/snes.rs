//! A matrix-free Newton solver.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::slice::{from_raw_parts as read, from_raw_parts_mut as write};

use super::library::{Petsc, PetscError, check};

/// The equations F(u) = 0 on this rank's entries. Every method is collective.
pub trait SnesProblem {
    fn residual(&mut self, u: &[f64], out: &mut [f64]);
    /// The Jacobian at `u` times `v`.
    fn product(&mut self, u: &[f64], v: &[f64], out: &mut [f64]);
    fn precondition(&mut self, r: &[f64], out: &mut [f64]);
    /// Whether an iterate of [`SnesMethod::NewtonKrylov`] will do.
    fn judge(&mut self, iteration: usize, u: &[f64], residual: &[f64]) -> Verdict;
    /// The norm to which the next linear solve must bring its preconditioned residual, if there is one.
    fn linear_tolerance(&mut self) -> Option<f64>;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    GiveUp = -1,
    GoOn = 0,
    Converged = 1,
}

/// What a solve does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SnesMethod {
    /// One correction by the preconditioner alone, with one residual: SNESKSPONLY and KSPPREONLY.
    Chord,
    /// Newton's method, with a GMRES that keeps `restart` vectors.
    NewtonKrylov { restart: usize, max_iterations: usize },
}

pub struct SnesSettings<'a> {
    pub method: SnesMethod,
    /// The prefix of the user's options that it reads; `None` ignores them all.
    pub prefix: Option<&'a str>,
    /// Whether [`SnesProblem::judge`] replaces PETSc's test of convergence.
    pub own_test: bool,
}

/// How a solve went; the same on every rank.
pub struct Outcome {
    pub iterations: u64,
    pub linear_iterations: u64,
    /// PETSc's name for the reason, if it did not converge.
    pub failure: Option<String>,
}

struct Context<'a> {
    problem: &'a mut dyn SnesProblem,
    size: usize,
}

#[repr(C)]
struct Callbacks {
    context: *mut c_void,
    residual: unsafe extern "C" fn(&mut Context, *const f64, *mut f64),
    product: unsafe extern "C" fn(&mut Context, *const f64, *const f64, *mut f64),
    precondition: unsafe extern "C" fn(&mut Context, *const f64, *mut f64),
    judge: unsafe extern "C" fn(&mut Context, c_int, *const f64, *const f64) -> c_int,
    linear_tolerance: extern "C" fn(&mut Context) -> f64,
}

#[repr(C)]
struct ShimSettings {
    prefix: *const c_char,
    restart: c_int,
    max_iterations: c_int,
    reads_options: c_int,
    own_test: c_int,
}

unsafe extern "C" {
    fn imexbh_create(
        communicator: c_int,
        size: usize,
        settings: &ShimSettings,
        created: &mut *mut c_void,
    ) -> c_int;
    fn imexbh_destroy(solver: *mut c_void);
    fn imexbh_solve(
        solver: *mut c_void,
        callbacks: *const c_void,
        u: *mut f64,
        work: *mut f64,
        update: *mut f64,
        counts: &mut [c_int; 2],
        failure: &mut *const c_char,
    ) -> c_int;
}

/// One of PETSc's SNES objects, with its KSP.
pub struct Snes {
    solver: *mut c_void,
    size: usize,
    /// An error leaves PETSc's objects in no state to be used again, or destroyed.
    broken: Option<PetscError>,
    _running: Petsc,
}

impl Snes {
    /// A solver for `size` entries on this rank of a communicator, given by its Fortran handle. Collective.
    pub fn new(
        petsc: &Petsc,
        communicator: i32,
        size: usize,
        settings: SnesSettings,
    ) -> Result<Self, PetscError> {
        let prefix = CString::new(settings.prefix.unwrap_or_default()).expect("a prefix holds no zero byte");
        let (restart, max_iterations) = match settings.method {
            SnesMethod::Chord => (0, 1),
            SnesMethod::NewtonKrylov { restart, max_iterations } => {
                (restart as c_int, max_iterations as c_int)
            }
        };
        let reads_options = settings.prefix.is_some().into();
        let own_test = settings.own_test.into();
        let settings =
            ShimSettings { prefix: prefix.as_ptr(), restart, max_iterations, reads_options, own_test };
        let mut solver = std::ptr::null_mut();
        // SAFETY: PETSc is running, and copies the prefix.
        check(unsafe { imexbh_create(communicator, size, &settings, &mut solver) })?;
        Ok(Self { solver, size, broken: None, _running: petsc.clone() })
    }

    /// Improves `u`. PETSc keeps its residual in `work`, and leaves the last step that it subtracted in any
    /// `update`; these start on a cache line, which its own arrays do not. Collective.
    pub fn solve(
        &mut self,
        problem: &mut dyn SnesProblem,
        u: &mut [f64],
        work: &mut [f64],
        update: Option<&mut [f64]>,
    ) -> Result<Outcome, PetscError> {
        assert!(
            u.len() == self.size && work.len() == self.size && update.iter().all(|v| v.len() == self.size)
        );
        if let Some(error) = &self.broken {
            return Err(error.clone());
        }
        let mut context = Context { problem, size: self.size };
        let context = (&raw mut context).cast();
        let callbacks = Callbacks { context, residual, product, precondition, judge, linear_tolerance };
        let mut counts = [0; 2];
        let mut failure = std::ptr::null();
        let callbacks = (&raw const callbacks).cast();
        let update = update.map_or(std::ptr::null_mut(), <[f64]>::as_mut_ptr);
        // SAFETY: the arrays have the solver's size. They and the callbacks are used only during this call.
        let code = unsafe {
            imexbh_solve(
                self.solver,
                callbacks,
                u.as_mut_ptr(),
                work.as_mut_ptr(),
                update,
                &mut counts,
                &mut failure,
            )
        };
        check(code).inspect_err(|error| self.broken = Some(error.clone()))?;
        // SAFETY: a reason is one of PETSc's static strings.
        let failure =
            (!failure.is_null()).then(|| unsafe { CStr::from_ptr(failure) }.to_string_lossy().into());
        Ok(Outcome { iterations: counts[0] as u64, linear_iterations: counts[1] as u64, failure })
    }
}

impl Drop for Snes {
    fn drop(&mut self) {
        if self.broken.is_none() {
            // SAFETY: the solver came from `imexbh_create`, and PETSc is still running.
            unsafe { imexbh_destroy(self.solver) };
        }
    }
}

// SAFETY, for all callbacks: PETSc passes arrays of the solver's size, and an output overlaps no input.

unsafe extern "C" fn residual(context: &mut Context, u: *const f64, out: *mut f64) {
    unsafe { context.problem.residual(read(u, context.size), write(out, context.size)) }
}

unsafe extern "C" fn product(context: &mut Context, u: *const f64, v: *const f64, out: *mut f64) {
    unsafe { context.problem.product(read(u, context.size), read(v, context.size), write(out, context.size)) }
}

unsafe extern "C" fn precondition(context: &mut Context, r: *const f64, out: *mut f64) {
    unsafe { context.problem.precondition(read(r, context.size), write(out, context.size)) }
}

unsafe extern "C" fn judge(
    context: &mut Context,
    iteration: c_int,
    u: *const f64,
    residual: *const f64,
) -> c_int {
    let (u, residual) = unsafe { (read(u, context.size), read(residual, context.size)) };
    context.problem.judge(iteration as usize, u, residual) as c_int
}

extern "C" fn linear_tolerance(context: &mut Context) -> f64 {
    context.problem.linear_tolerance().unwrap_or(0.0)
}
