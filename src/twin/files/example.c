/* Answers each line of readings with its field:
 *
 *   make example && ./example model.bin < readings.txt
 *
 * A line has one number for each reading, with commas or spaces between them, and nan for a gap. */
#include <stdio.h>
#include <stdlib.h>

#include "tqdeim_twin.h"

static int fail(const char* cause) {
  fprintf(stderr, "example: %s\n", cause);
  return 2;
}

/* Whether the next line has just so many numbers. */
static int read_instant(double* readings, int64_t count) {
  for (int64_t i = 0; i < count; ++i) {
    if (scanf(i == 0 ? "%lf" : "%*[, \t]%lf", &readings[i]) != 1) return 0;
    const int next = ungetc(getchar(), stdin);
    if ((next == '\n' || next == '\r' || next == EOF) != (i + 1 == count)) return 0;
  }
  return 1;
}

static int has_more(void) {
  char first = 0;
  return scanf(" %c", &first) == 1 && ungetc((unsigned char)first, stdin) != EOF;
}

static int follow(tqdeim_twin* twin, double* readings, double* field) {
  const int64_t count = tqdeim_twin_count(twin, TQDEIM_TWIN_READINGS);
  const int64_t values = tqdeim_twin_count(twin, TQDEIM_TWIN_VALUES);
  for (long line = 1; has_more(); ++line) {
    if (!read_instant(readings, count)) return fail("a line lacks one number for each reading");
    if (tqdeim_twin_next(twin, readings, field) != 0) return fail(tqdeim_twin_error());
    if (tqdeim_twin_doubts(twin) != 0)
      fprintf(stderr, "line %ld is in doubt; its misfit is %.3g\n", line, tqdeim_twin_misfit(twin));
    for (int64_t i = 0; i < values; ++i) printf("%.17g%c", field[i], i + 1 < values ? ',' : '\n');
    if (fflush(stdout) != 0) return fail("the field cannot be written");
  }
  return 0;
}

int main(int argc, char** argv) {
  tqdeim_twin* twin = tqdeim_twin_open(argc > 1 ? argv[1] : "model.bin");
  if (twin == NULL) return fail(tqdeim_twin_error());
  double* readings = calloc((size_t)tqdeim_twin_count(twin, TQDEIM_TWIN_READINGS), sizeof(double));
  double* field = calloc((size_t)tqdeim_twin_count(twin, TQDEIM_TWIN_VALUES), sizeof(double));
  const int status = readings && field ? follow(twin, readings, field) : fail("there is no memory");
  free(readings);
  free(field);
  tqdeim_twin_close(twin);
  return status;
}
