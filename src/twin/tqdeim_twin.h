/* A model of `tqdeim export` at work: readings go in, and the field of that instant comes out.
 *
 * Only tqdeim_twin_open allocates memory, apart from the message of a call that fails. A twin is
 * for one thread at a time, and twins share nothing. A complex value is two doubles.
 *
 * A function that returns a status gives 0 for success. Else it has changed nothing, and
 * tqdeim_twin_error says why. */
#ifndef TQDEIM_TWIN_H
#define TQDEIM_TWIN_H

#include <stdint.h>

/* NOLINTBEGIN(modernize-use-using, performance-enum-size): this is C */
#ifdef __cplusplus
extern "C" {
#endif
#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

typedef struct tqdeim_twin tqdeim_twin;

/* Reads a model.bin. NULL if the file is damaged or cannot be read. */
tqdeim_twin* tqdeim_twin_open(const char* path);
/* NULL is allowed. */
void tqdeim_twin_close(tqdeim_twin* twin);
/* Why the last call of this thread that failed did so. */
const char* tqdeim_twin_error(void);

/* What tqdeim_twin_count counts. */
enum {
  TQDEIM_TWIN_READINGS = 0,   /* the doubles of one instant's readings */
  TQDEIM_TWIN_VALUES = 1,     /* the doubles of a field, as (place, variable) */
  TQDEIM_TWIN_ESTIMATES = 2,  /* the quantities beside the field */
  TQDEIM_TWIN_FORECASTS = 3,  /* the leads */
  TQDEIM_TWIN_PERIOD = 4,     /* its steps; 0 if readings may start at any time */
  TQDEIM_TWIN_VALIDATED = 5,  /* 1 if there are intervals, a misfit and alarms, and else 0 */
  TQDEIM_TWIN_STATE_BYTES = 6 /* for tqdeim_twin_save */
};
/* -1 for any other `what`. */
int64_t tqdeim_twin_count(const tqdeim_twin* twin, int what);
/* That of one of the READINGS or ESTIMATES, counted from 0, in UTF-8. NULL if there is none. */
const char* tqdeim_twin_name(const tqdeim_twin* twin, int what, int64_t number);
/* The steps by which one of the FORECASTS looks ahead. -1 if there is none. */
int64_t tqdeim_twin_lead(const tqdeim_twin* twin, int64_t number);

/* Takes the readings of the next instant, and sets its field unless that is NULL. NaN is a gap. An
 * infinite reading is refused. Returns a status. */
int tqdeim_twin_next(tqdeim_twin* twin, const double* readings, double* field);

/* The next six tell of the last instant. Before there is one, those with a status fail. */

/* Reasons not to trust the field, as a sum of these; 0 if there is none. */
enum {
  TQDEIM_TWIN_ALARM = 1,        /* the readings are unlike the training */
  TQDEIM_TWIN_FAR_READING = 2,  /* one is far outside its range in training */
  TQDEIM_TWIN_FAR_ESTIMATE = 4, /* one is outside its range in training */
  TQDEIM_TWIN_OVERREACH = 8,    /* a forecast reaches past the end of the training samples */
  TQDEIM_TWIN_BLIND = 16        /* all readings are gaps */
};
int tqdeim_twin_doubts(const tqdeim_twin* twin);
/* 1 if an alarm names the sensor of this reading, or if the reading is far off, and else 0. */
int tqdeim_twin_suspects(const tqdeim_twin* twin, int64_t reading);
/* About 1 for readings like the training. NaN if nothing was read lately, or unless VALIDATED. */
double tqdeim_twin_misfit(const tqdeim_twin* twin);
/* Sets the field of `lead` steps later. The lead 0 is the instant itself. Returns a status. */
int tqdeim_twin_forecast(const tqdeim_twin* twin, int64_t lead, double* field);
/* Sets the ends of the intervals of that field. Returns a status. */
int tqdeim_twin_interval(const tqdeim_twin* twin, int64_t lead, double* lower, double* upper);
/* Sets the estimates, and the ends of their intervals unless both are NULL. Returns a status. */
int tqdeim_twin_estimates(const tqdeim_twin* twin, double* values, double* lower, double* upper);

/* The share of the true values that intervals are to hold, above 0 and below 1. It starts as that
 * of `export --interval`, or else as 0.9. Returns a status. */
int tqdeim_twin_set_share(tqdeim_twin* twin, double share);
/* Forgets all readings. The next are those of this step of the period. A twin starts at step 0.
 * Returns a status. */
int tqdeim_twin_restart(tqdeim_twin* twin, int64_t step);
/* Copies what it remembers of the readings into `state`, which has room for STATE_BYTES or more.
 * Returns a status. */
int tqdeim_twin_save(const tqdeim_twin* twin, void* state, int64_t room);
/* Carries on from such a state, which has STATE_BYTES. Refuses one that is damaged or belongs to
 * another model. Returns a status. */
int tqdeim_twin_restore(tqdeim_twin* twin, const void* state, int64_t size);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif
#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-use-using, performance-enum-size) */

#endif
