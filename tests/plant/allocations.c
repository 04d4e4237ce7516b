/* Prints how often a twin allocates once it is open, over all of its interface:
 *   allocations MODEL READINGS      where the file READINGS has bare doubles */
#include <stdio.h>
#include <stdlib.h>

#include "tqdeim_twin.h"

void* __libc_malloc(size_t);
void* __libc_calloc(size_t, size_t);
void* __libc_realloc(void*, size_t);
void* __libc_memalign(size_t, size_t);

static long allocations = 0;
void* malloc(size_t size) { return ++allocations, __libc_malloc(size); }
void* calloc(size_t count, size_t size) { return ++allocations, __libc_calloc(count, size); }
void* realloc(void* old, size_t size) { return ++allocations, __libc_realloc(old, size); }
void* aligned_alloc(size_t edge, size_t size) { return ++allocations, __libc_memalign(edge, size); }

static double readings[1 << 16], field[3][1 << 10];
static char state[1 << 20];

int main(int argc, char** argv) {
  FILE* file = fopen(argv[argc - 1], "rb");
  const int64_t count = (int64_t)fread(readings, sizeof(double), 1 << 16, file);
  const long at_start = allocations;
  tqdeim_twin* twin = tqdeim_twin_open(argv[1]);
  const long when_open = allocations;
  const int64_t each = tqdeim_twin_count(twin, TQDEIM_TWIN_READINGS);
  const int64_t bytes = tqdeim_twin_count(twin, TQDEIM_TWIN_STATE_BYTES);
  const int validated = tqdeim_twin_count(twin, TQDEIM_TWIN_VALIDATED) == 1;
  int failures = 0;
  int alarms = 0;
  for (int64_t i = 0; i < 3 * count; i += each) {
    if (i == count) failures += tqdeim_twin_restart(twin, 0);
    failures += tqdeim_twin_next(twin, &readings[i % count], field[0]);
    alarms += tqdeim_twin_doubts(twin) & TQDEIM_TWIN_ALARM;
    (void)tqdeim_twin_suspects(twin, 0), (void)tqdeim_twin_misfit(twin);
    if (validated) failures += tqdeim_twin_interval(twin, 0, field[1], field[2]);
    if (validated) failures += tqdeim_twin_estimates(twin, field[0], field[1], field[2]);
    if (validated) failures += tqdeim_twin_set_share(twin, 0.8);
    failures += tqdeim_twin_save(twin, state, bytes) + tqdeim_twin_restore(twin, state, bytes);
  }
  const long later = allocations - when_open;
  printf("%ld %ld %d %d\n", when_open - at_start, later, failures, alarms);
  tqdeim_twin_close(twin);
  return fclose(file);
}
