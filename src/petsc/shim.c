/* The part of PETSc that imexbh uses, in types that do not change with PETSc's version or index width.
   PETSc's own Rust bindings, petsc-rs, are not on crates.io, and cover far more than this. */

#include <petscsnes.h>

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "imexbh needs a PETSc built for real numbers in double precision"
#endif
#if PETSC_VERSION_LT(3, 17, 0)
#error "imexbh needs PETSc 3.17 or later"
#endif

typedef struct {
  void *problem;
  void (*residual)(void *problem, const double *u, double *out);
  void (*product)(void *problem, const double *u, const double *v, double *out);
  void (*precondition)(void *problem, const double *r, double *out);
  /* Positive if converged, negative to give up, zero to go on. */
  int (*judge)(void *problem, int iteration, const double *u, const double *residual);
  /* Zero leaves the tolerance of the linear solver as it is. */
  double (*linear_tolerance)(void *problem);
} Callbacks;

typedef struct {
  const char *prefix;
  /* GMRES restarts after so many iterations. With 0, a solve is one step by the preconditioner alone. */
  int restart;
  int max_iterations;
  int reads_options;
  /* Whether `judge` replaces PETSc's test of convergence. */
  int own_test;
} Settings;

typedef struct {
  SNES snes;
  Mat jacobian;
  /* `base` is the point of linearization, and `placed` the update while its array is ours. SNES owns both. */
  Vec solution, residual, base, placed;
  double *update;
  const Callbacks *callbacks;
} Solver;

static char last_error[512];

/* Keeps the first message of an error, which the Rust side reports once. */
static PetscErrorCode remember(MPI_Comm comm, int line, const char *function, const char *file,
                               PetscErrorCode code, PetscErrorType type, const char *message, void *context) {
  (void)comm, (void)line, (void)file, (void)context;
  if (type == PETSC_ERROR_INITIAL) {
    snprintf(last_error, sizeof last_error, "%s (in %s)", message ? message : "failed", function);
  }
  return code;
}

const char *imexbh_last_error(void) { return last_error; }

void imexbh_version(int version[3]) {
  PetscInt major, minor, patch;
  PetscGetVersionNumber(&major, &minor, &patch, NULL);
  version[0] = (int)major, version[1] = (int)minor, version[2] = (int)patch;
}

int imexbh_start(int count, char **arguments) {
  PetscCall(PetscPushErrorHandler(remember, NULL));
  PetscCall(PetscInitialize(&count, &arguments, NULL, NULL));
  return 0;
}

int imexbh_finish(void) { return PetscFinalize(); }

int imexbh_index_bytes(void) { return (int)sizeof(PetscInt); }

/* Passes on the options from every source, as one command line. */
int imexbh_all_options(void *list, void (*push)(void *list, const char *line)) {
  char *line;
  PetscCall(PetscOptionsGetAll(NULL, &line));
  push(list, line);
  return PetscFree(line);
}

int imexbh_unused_options(void *list, void (*push)(void *list, const char *name)) {
  PetscInt count;
  char **names, **values;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++) push(list, names[i]);
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  return 0;
}

static PetscErrorCode residual(SNES snes, Vec u, Vec f, void *context) {
  const Callbacks *callbacks = ((Solver *)context)->callbacks;
  const double *in;
  double *out;
  (void)snes;
  PetscCall(VecGetArrayRead(u, &in));
  PetscCall(VecGetArrayWrite(f, &out));
  callbacks->residual(callbacks->problem, in, out);
  PetscCall(VecRestoreArrayWrite(f, &out));
  return VecRestoreArrayRead(u, &in);
}

static PetscErrorCode linearize(SNES snes, Vec u, Mat jacobian, Mat preconditioner, void *context) {
  Solver *solver = context;
  double tolerance = solver->callbacks->linear_tolerance(solver->callbacks->problem);
  (void)preconditioner;
  solver->base = u;
  if (tolerance > 0) {
    KSP ksp;
    PetscCall(SNESGetKSP(snes, &ksp));
    PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, tolerance, PETSC_DEFAULT, PETSC_DEFAULT));
  }
  if (solver->update && !solver->placed) {
    PetscCall(SNESGetSolutionUpdate(snes, &solver->placed));
    PetscCall(VecPlaceArray(solver->placed, solver->update));
  }
  PetscCall(MatAssemblyBegin(jacobian, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(jacobian, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode product(Mat jacobian, Vec v, Vec result) {
  Solver *solver;
  const double *base, *in;
  double *out;
  PetscCall(MatShellGetContext(jacobian, &solver));
  PetscCall(VecGetArrayRead(solver->base, &base));
  PetscCall(VecGetArrayRead(v, &in));
  PetscCall(VecGetArrayWrite(result, &out));
  solver->callbacks->product(solver->callbacks->problem, base, in, out);
  PetscCall(VecRestoreArrayWrite(result, &out));
  PetscCall(VecRestoreArrayRead(v, &in));
  return VecRestoreArrayRead(solver->base, &base);
}

static PetscErrorCode precondition(PC pc, Vec r, Vec result) {
  Solver *solver;
  const double *in;
  double *out;
  PetscCall(PCShellGetContext(pc, (void **)&solver));
  PetscCall(VecGetArrayRead(r, &in));
  PetscCall(VecGetArrayWrite(result, &out));
  solver->callbacks->precondition(solver->callbacks->problem, in, out);
  PetscCall(VecRestoreArrayWrite(result, &out));
  return VecRestoreArrayRead(r, &in);
}

static PetscErrorCode judge(SNES snes, PetscInt iteration, PetscReal size, PetscReal change, PetscReal norm,
                            SNESConvergedReason *reason, void *context) {
  const Callbacks *callbacks = ((Solver *)context)->callbacks;
  const double *at, *values;
  Vec u, f;
  (void)size, (void)change, (void)norm;
  PetscCall(SNESGetSolution(snes, &u));
  PetscCall(SNESGetFunction(snes, &f, NULL, NULL));
  PetscCall(VecGetArrayRead(u, &at));
  PetscCall(VecGetArrayRead(f, &values));
  int verdict = callbacks->judge(callbacks->problem, (int)iteration, at, values);
  *reason = verdict > 0 ? SNES_CONVERGED_FNORM_ABS : verdict < 0 ? SNES_DIVERGED_DTOL : SNES_CONVERGED_ITERATING;
  PetscCall(VecRestoreArrayRead(f, &values));
  return VecRestoreArrayRead(u, &at);
}

/* Newton's method with full steps and GMRES, or a single step with the preconditioner alone. */
int imexbh_create(int communicator, size_t size, const Settings *settings, Solver **created) {
  MPI_Comm comm = MPI_Comm_f2c((MPI_Fint)communicator);
  PetscInt n = (PetscInt)size;
  Solver *solver;
  SNESLineSearch search;
  KSP ksp;
  PC pc;
  PetscCheck((size_t)n == size, PETSC_COMM_SELF, PETSC_ERR_SUP, "the grid needs a PETSc with 64-bit indices");
  PetscCall(PetscNew(&solver));
  *created = solver;
  PetscCall(VecCreateMPIWithArray(comm, 1, n, PETSC_DECIDE, NULL, &solver->solution));
  PetscCall(VecCreateMPIWithArray(comm, 1, n, PETSC_DECIDE, NULL, &solver->residual));
  PetscCall(MatCreateShell(comm, n, n, PETSC_DETERMINE, PETSC_DETERMINE, solver, &solver->jacobian));
  PetscCall(MatShellSetOperation(solver->jacobian, MATOP_MULT, (void (*)(void))product));

  PetscCall(SNESCreate(comm, &solver->snes));
  if (settings->prefix[0]) PetscCall(SNESSetOptionsPrefix(solver->snes, settings->prefix));
  PetscCall(SNESSetType(solver->snes, settings->restart ? SNESNEWTONLS : SNESKSPONLY));
  PetscCall(SNESSetFunction(solver->snes, solver->residual, residual, solver));
  PetscCall(SNESSetJacobian(solver->snes, solver->jacobian, solver->jacobian, linearize, solver));
  PetscCall(SNESGetKSP(solver->snes, &ksp));
  PetscCall(KSPSetType(ksp, settings->restart ? KSPGMRES : KSPPREONLY));
  if (settings->restart) {
    PetscCall(SNESSetTolerances(solver->snes, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT,
                                settings->max_iterations, PETSC_DEFAULT));
    if (settings->own_test) PetscCall(SNESSetConvergenceTest(solver->snes, judge, solver, NULL));
    PetscCall(SNESGetLineSearch(solver->snes, &search));
    PetscCall(SNESLineSearchSetType(search, SNESLINESEARCHBASIC));
    PetscCall(KSPGMRESSetRestart(ksp, settings->restart));
    PetscCall(KSPSetTolerances(ksp, 1e-5, PETSC_DEFAULT, PETSC_DEFAULT, 300));
  }
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, solver));
  PetscCall(PCShellSetApply(pc, precondition));
  PetscCall(PCShellSetName(pc, "radial blocks, joined across shells"));
  return settings->reads_options ? SNESSetFromOptions(solver->snes) : 0;
}

void imexbh_destroy(Solver *solver) {
  if (!solver) return;
  SNESDestroy(&solver->snes);
  MatDestroy(&solver->jacobian);
  VecDestroy(&solver->solution);
  VecDestroy(&solver->residual);
  PetscFree(solver);
}

/* PETSc keeps its residual in `work`, and its last step in `update` unless that is NULL. `counts` gets the
   Newton and linear iterations; `failure` gets PETSc's reason, or NULL on success. */
int imexbh_solve(Solver *solver, const Callbacks *callbacks, double *u, double *work, double *update,
                 int counts[2], const char **failure) {
  SNESConvergedReason reason;
  PetscInt newton, linear;
  solver->callbacks = callbacks, solver->update = update, solver->placed = NULL;
  PetscCall(VecPlaceArray(solver->solution, u));
  PetscCall(VecPlaceArray(solver->residual, work));
  PetscCall(SNESSolve(solver->snes, NULL, solver->solution));
  if (solver->placed) PetscCall(VecResetArray(solver->placed));
  PetscCall(VecResetArray(solver->residual));
  PetscCall(VecResetArray(solver->solution));
  PetscCall(SNESGetConvergedReason(solver->snes, &reason));
  PetscCall(SNESGetIterationNumber(solver->snes, &newton));
  PetscCall(SNESGetLinearSolveIterations(solver->snes, &linear));
  counts[0] = (int)newton, counts[1] = (int)linear;
  *failure = reason < 0 ? SNESConvergedReasons[reason] : NULL;
  return 0;
}
