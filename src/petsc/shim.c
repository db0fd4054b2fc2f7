/* The part of PETSc that imexbh uses, in types that do not change with PETSc's version or index width. */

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
  int (*judge)(void *problem, int iteration, const double *residual);
  double (*linear_tolerance)(void *problem);
} Callbacks;

typedef struct {
  SNES snes;
  Mat jacobian;
  /* `base` is the point of linearization, which SNES owns. */
  Vec solution, residual, base;
  const Callbacks *callbacks;
  PetscBool own_linear_tolerance;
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
  (void)preconditioner;
  solver->base = u;
  if (solver->own_linear_tolerance) {
    KSP ksp;
    double tolerance = solver->callbacks->linear_tolerance(solver->callbacks->problem);
    PetscCall(SNESGetKSP(snes, &ksp));
    PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, tolerance, PETSC_DEFAULT, PETSC_DEFAULT));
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
  const double *values;
  Vec f;
  (void)size, (void)change, (void)norm;
  PetscCall(SNESGetFunction(snes, &f, NULL, NULL));
  PetscCall(VecGetArrayRead(f, &values));
  int verdict = callbacks->judge(callbacks->problem, (int)iteration, values);
  *reason = verdict > 0 ? SNES_CONVERGED_FNORM_ABS : verdict < 0 ? SNES_DIVERGED_DTOL : SNES_CONVERGED_ITERATING;
  return VecRestoreArrayRead(f, &values);
}

static PetscErrorCode any_option(const char *const names[], PetscBool *found) {
  *found = PETSC_FALSE;
  for (int i = 0; names[i] && !*found; i++) PetscCall(PetscOptionsHasName(NULL, NULL, names[i], found));
  return 0;
}

/* A Newton solver with full steps, whose linear solver is GMRES, or else the preconditioner alone.
   `work` holds the residual. Tolerances among the user's options replace the callbacks' own. */
int imexbh_create(int communicator, const char *prefix, size_t size, double *work, int krylov,
                  int max_iterations, Solver **created) {
  static const char *const nonlinear[] = {"-snes_rtol", "-snes_atol", "-snes_stol", NULL};
  static const char *const linear[] = {"-ksp_rtol", "-ksp_atol", "-snes_ksp_ew", NULL};
  static const char *const monitors[] = {"-snes_monitor", "-snes_monitor_short", "-snes_monitor_ratio", NULL};
  MPI_Comm comm = MPI_Comm_f2c((MPI_Fint)communicator);
  PetscInt n = (PetscInt)size;
  PetscBool users_nonlinear = PETSC_FALSE, users_linear = PETSC_FALSE;
  Solver *solver;
  SNESLineSearch search;
  KSP ksp;
  PC pc;
  PetscCheck((size_t)n == size, PETSC_COMM_SELF, PETSC_ERR_SUP, "the grid needs a PETSc with 64-bit indices");
  PetscCall(PetscNew(&solver));
  *created = solver;
  if (!prefix[0]) {
    PetscCall(any_option(nonlinear, &users_nonlinear));
    PetscCall(any_option(linear, &users_linear));
  }
  solver->own_linear_tolerance = krylov && !users_linear ? PETSC_TRUE : PETSC_FALSE;

  PetscCall(VecCreateMPIWithArray(comm, 1, n, PETSC_DECIDE, NULL, &solver->solution));
  PetscCall(VecCreateMPIWithArray(comm, 1, n, PETSC_DECIDE, work, &solver->residual));
  PetscCall(MatCreateShell(comm, n, n, PETSC_DETERMINE, PETSC_DETERMINE, solver, &solver->jacobian));
  PetscCall(MatShellSetOperation(solver->jacobian, MATOP_MULT, (void (*)(void))product));

  PetscCall(SNESCreate(comm, &solver->snes));
  if (prefix[0]) PetscCall(SNESSetOptionsPrefix(solver->snes, prefix));
  PetscCall(SNESSetFunction(solver->snes, solver->residual, residual, solver));
  PetscCall(SNESSetJacobian(solver->snes, solver->jacobian, solver->jacobian, linearize, solver));
  PetscCall(SNESSetTolerances(solver->snes, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, max_iterations,
                              PETSC_DEFAULT));
  if (!users_nonlinear) PetscCall(SNESSetConvergenceTest(solver->snes, judge, solver, NULL));
  PetscCall(SNESGetLineSearch(solver->snes, &search));
  PetscCall(SNESLineSearchSetType(search, SNESLINESEARCHBASIC));
  /* `judge` has its own norm, so PETSc's three are taken only for someone who watches them. */
  if (!krylov && !prefix[0]) {
    PetscBool watched;
    PetscCall(any_option(monitors, &watched));
    PetscCall(SNESLineSearchSetComputeNorms(search, watched));
  }

  PetscCall(SNESGetKSP(solver->snes, &ksp));
  PetscCall(KSPSetType(ksp, krylov ? KSPGMRES : KSPPREONLY));
  PetscCall(KSPGMRESSetRestart(ksp, 100));
  PetscCall(KSPSetTolerances(ksp, 1e-5, PETSC_DEFAULT, PETSC_DEFAULT, 300));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, solver));
  PetscCall(PCShellSetApply(pc, precondition));
  PetscCall(PCShellSetName(pc, "radial blocks, joined across shells"));
  return SNESSetFromOptions(solver->snes);
}

void imexbh_destroy(Solver *solver) {
  if (!solver) return;
  SNESDestroy(&solver->snes);
  MatDestroy(&solver->jacobian);
  VecDestroy(&solver->solution);
  VecDestroy(&solver->residual);
  PetscFree(solver);
}

/* `counts` gets the Newton and linear iterations; `failure` gets PETSc's reason, or NULL on success. */
int imexbh_solve(Solver *solver, const Callbacks *callbacks, double *u, int counts[2], const char **failure) {
  SNESConvergedReason reason;
  PetscInt newton, linear;
  solver->callbacks = callbacks;
  PetscCall(VecPlaceArray(solver->solution, u));
  PetscCall(SNESSolve(solver->snes, NULL, solver->solution));
  PetscCall(VecResetArray(solver->solution));
  PetscCall(SNESGetConvergedReason(solver->snes, &reason));
  PetscCall(SNESGetIterationNumber(solver->snes, &newton));
  PetscCall(SNESGetLinearSolveIterations(solver->snes, &linear));
  counts[0] = (int)newton, counts[1] = (int)linear;
  *failure = reason < 0 ? SNESConvergedReasons[reason] : NULL;
  return 0;
}
