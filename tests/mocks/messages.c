/* Lists each rank's point-to-point messages in MESSAGES.RANK, in order: "s RANK BYTES" for one that it sends, and
   "r RANK 0" once it has waited for one. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

static FILE *list;
static int expected[16], pending;

static void note(char kind, int other, long bytes) {
  if (!list) {
    char name[4096];
    int rank;
    PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
    snprintf(name, sizeof name, "%s.%d", getenv("MESSAGES"), rank);
    list = fopen(name, "w");
  }
  fprintf(list, "%c %d %ld\n", kind, other, bytes);
}

int MPI_Isend(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm, MPI_Request *request) {
  note('s', to, 8L * count);
  return PMPI_Isend(data, count, type, to, tag, comm, request);
}

int MPI_Irecv(void *data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Request *request) {
  expected[pending++] = from;
  return PMPI_Irecv(data, count, type, from, tag, comm, request);
}

int MPI_Wait(MPI_Request *request, MPI_Status *status) {
  while (pending) note('r', expected[--pending], 0);
  return PMPI_Wait(request, status);
}
