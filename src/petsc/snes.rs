//! A matrix-free Newton solver.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::slice::{from_raw_parts as read, from_raw_parts_mut as write};

use super::{Petsc, PetscError, check};

/// The equations F(u) = 0 on this rank's entries. Every method is collective.
pub trait Problem {
    fn residual(&mut self, u: &[f64], out: &mut [f64]);
    /// The Jacobian at `u` times `v`.
    fn product(&mut self, u: &[f64], v: &[f64], out: &mut [f64]);
    fn precondition(&mut self, r: &[f64], out: &mut [f64]);
    /// Whether the iterate with this residual will do.
    fn judge(&mut self, iteration: usize, residual: &[f64]) -> Verdict;
    /// The norm to which the next linear solve must bring its preconditioned residual.
    fn linear_tolerance(&mut self) -> f64;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    GiveUp = -1,
    GoOn = 0,
    Converged = 1,
}

/// How each Newton step is found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Linear {
    PreconditionerOnly,
    Gmres,
}

/// How a solve went; the same on every rank.
pub struct Outcome {
    pub iterations: u64,
    pub linear_iterations: u64,
    /// PETSc's name for the reason, if it did not converge.
    pub failure: Option<String>,
}

struct Context<'a> {
    problem: &'a mut dyn Problem,
    size: usize,
}

#[repr(C)]
struct Callbacks {
    context: *mut c_void,
    residual: unsafe extern "C" fn(&mut Context, *const f64, *mut f64),
    product: unsafe extern "C" fn(&mut Context, *const f64, *const f64, *mut f64),
    precondition: unsafe extern "C" fn(&mut Context, *const f64, *mut f64),
    judge: unsafe extern "C" fn(&mut Context, c_int, *const f64) -> c_int,
    linear_tolerance: extern "C" fn(&mut Context) -> f64,
}

unsafe extern "C" {
    fn imexbh_create(
        communicator: c_int,
        prefix: *const c_char,
        size: usize,
        work: *mut f64,
        krylov: c_int,
        max_iterations: c_int,
        created: &mut *mut c_void,
    ) -> c_int;
    fn imexbh_destroy(solver: *mut c_void);
    fn imexbh_solve(
        solver: *mut c_void,
        callbacks: *const c_void,
        u: *mut f64,
        counts: &mut [c_int; 2],
        failure: &mut *const c_char,
    ) -> c_int;
}

/// One of PETSc's SNES objects, with its KSP.
pub struct Snes {
    solver: *mut c_void,
    /// PETSc keeps its residual here, where it starts on a cache line.
    work: Vec<f64>,
    /// An error leaves PETSc's objects in no state to be used again.
    broken: Option<PetscError>,
}

impl Snes {
    /// A solver for `size` entries on each rank of a communicator, given by its Fortran handle. It reads
    /// the user's options that have the `prefix`. Collective.
    pub fn new(
        _running: &Petsc,
        (communicator, size): (i32, usize),
        prefix: &CStr,
        linear: Linear,
        max_iterations: usize,
    ) -> Result<Self, PetscError> {
        let mut snes = Self { solver: std::ptr::null_mut(), work: vec![0.0; size], broken: None };
        let (krylov, most) = (c_int::from(linear == Linear::Gmres), max_iterations as c_int);
        let work = snes.work.as_mut_ptr();
        // SAFETY: PETSc is running, and `work` lives as long as the solver.
        check(unsafe {
            imexbh_create(communicator, prefix.as_ptr(), size, work, krylov, most, &mut snes.solver)
        })?;
        Ok(snes)
    }

    /// Improves `u` until the problem judges it converged. Collective.
    pub fn solve(&mut self, problem: &mut dyn Problem, u: &mut [f64]) -> Result<Outcome, PetscError> {
        assert_eq!(u.len(), self.work.len());
        if let Some(error) = &self.broken {
            return Err(error.clone());
        }
        let mut context = Context { problem, size: u.len() };
        let context = (&raw mut context).cast();
        let callbacks = Callbacks { context, residual, product, precondition, judge, linear_tolerance };
        let (mut counts, mut failure) = ([0; 2], std::ptr::null());
        let callbacks = (&raw const callbacks).cast();
        // SAFETY: `u` has the solver's size, and the callbacks are used only during this call.
        check(unsafe { imexbh_solve(self.solver, callbacks, u.as_mut_ptr(), &mut counts, &mut failure) })
            .inspect_err(|error| self.broken = Some(error.clone()))?;
        // SAFETY: a reason is one of PETSc's static strings.
        let failure =
            (!failure.is_null()).then(|| unsafe { CStr::from_ptr(failure) }.to_string_lossy().into());
        Ok(Outcome { iterations: counts[0] as u64, linear_iterations: counts[1] as u64, failure })
    }
}

impl Drop for Snes {
    fn drop(&mut self) {
        // SAFETY: the solver is null or came from `imexbh_create`.
        unsafe { imexbh_destroy(self.solver) };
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

unsafe extern "C" fn judge(context: &mut Context, iteration: c_int, residual: *const f64) -> c_int {
    context.problem.judge(iteration as usize, unsafe { read(residual, context.size) }) as c_int
}

extern "C" fn linear_tolerance(context: &mut Context) -> f64 {
    context.problem.linear_tolerance()
}
