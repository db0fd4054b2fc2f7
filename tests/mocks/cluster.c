/* A cluster's file system. LACKS lists what it cannot do: leases, links, swaps, locks, disk (it is NFS), and sharing
   (only the first rank sees the folder that SHARED names). With CALLS, it lists each sync and rename in that file. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))
#define ARGUMENTS(count, last) \
  long more[count];            \
  va_list list;                \
  va_start(list, last);        \
  for (int i = 0; i < count; i++) more[i] = va_arg(list, long); \
  va_end(list)

static int lacks(const char *what) { return getenv("LACKS") && strstr(getenv("LACKS"), what); }

static int fail(int code) {
  errno = code;
  return -1;
}

static void note(const char *call, const char *path) {
  FILE *file = getenv("CALLS") ? fopen(getenv("CALLS"), "a") : NULL;
  if (!file) return;
  fprintf(file, "%s %s\n", call, path);
  fclose(file);
}

int fcntl(int descriptor, int command, ...) {
  ARGUMENTS(1, command);
  if (command == F_SETLEASE && lacks("leases")) return fail(EINVAL);
  if ((command == F_SETLK || command == F_SETLKW) && lacks("locks")) return fail(ENOLCK);
  return REAL(fcntl)(descriptor, command, more[0]);
}

int flock(int descriptor, int operation) { return lacks("locks") ? fail(ENOLCK) : REAL(flock)(descriptor, operation); }

int linkat(int from, const char *old, int to, const char *new, int flags) {
  return lacks("links") ? fail(EPERM) : REAL(linkat)(from, old, to, new, flags);
}

long syscall(long number, ...) {
  ARGUMENTS(6, number);
  if (number == SYS_renameat2 && lacks("swaps")) return fail(EINVAL);
  return REAL(syscall)(number, more[0], more[1], more[2], more[3], more[4], more[5]);
}

int fstatfs(int descriptor, struct statfs *found) {
  int code = REAL(fstatfs)(descriptor, found);
  if (lacks("disk")) found->f_type = 0x6969;
  return code;
}

int open64(const char *path, int flags, ...) {
  ARGUMENTS(1, flags);
  const char *rank = getenv("OMPI_COMM_WORLD_RANK") ? getenv("OMPI_COMM_WORLD_RANK") : getenv("PMI_RANK");
  if (lacks("sharing") && rank && atoi(rank) > 0 && strstr(path, getenv("SHARED"))) return fail(ENOENT);
  return REAL(open64)(path, flags, (int)more[0]);
}

int fsync(int descriptor) {
  char name[64], path[4096] = "";
  snprintf(name, sizeof name, "/proc/self/fd/%d", descriptor);
  if (readlink(name, path, sizeof path - 1) > 0) note("sync", path);
  return REAL(fsync)(descriptor);
}

int rename(const char *old, const char *new) {
  note("rename", old);
  return REAL(rename)(old, new);
}
