/* Rows are the constraints that a node keeps and sends: whole numbers, each with a time.
 *
 * Their lengths are in *steps* from the area's centre, and their times in *ticks*.
 */
#ifndef WSN_ROWS_H
#define WSN_ROWS_H

#include <float.h>

#include "wsn_mote.h"

#if DBL_MANT_DIG != 53 || FLT_MANT_DIG != 24
#error "wsn_mote needs IEEE 754 floats and 64-bit doubles, which 8-bit AVR boards lack"
#endif
#if WSN_MAX_ROWS < 4 || WSN_MAX_ROWS > 32 || WSN_MAX_TARGETS < 1 || WSN_MAX_ID > 255
#error "a limit of wsn_mote is out of its range"
#endif

#define WSN_TICKS_A_PERIOD 64
#define WSN_MOST_TICKS (INT64_C(1) << 47)
#define WSN_STEPS_A_UNIT 32768
/* No number of a row is larger, so that the solver's integers cannot overflow. */
#define WSN_MOST_STEPS (INT32_C(1) << 22)
/* More than what a few operations on doubles lose, as a share of their operands. */
#define WSN_ROUNDING 0x1p-49

/* A target meets (x, y) . p <= bound * |(x, y)|, |p - (x, y)| <= bound, or |p - (x, y)| >= -bound.
 * So a larger bound always says less. The node cannot use the fourth kind. */
enum { WSN_HALF_PLANE, WSN_DISC, WSN_EXTERIOR, WSN_SHEET };

/* The flags of a row: the node's own reading; needed for the box; sent once; to be sent again. */
enum { WSN_OWN = 1, WSN_IN_BASIS = 2, WSN_SENT = 4, WSN_OWED = 8 };

/* Some of a target's rows, with a bit for each. */
typedef uint32_t wsn_row_set;

static inline wsn_row_set wsn_only(int row) { return (wsn_row_set)1 << row; }

static inline bool wsn_are_of_one_ring(const wsn_row *one, const wsn_row *other) {
    return one->x == other->x && one->y == other->y && one->ticks == other->ticks;
}

/* Returns whether a frame could tell a time. */
bool wsn_is_a_time(const wsn_mote *node, double time);
/* Returns the tick nearest to a time. */
int64_t wsn_ticks_of(const wsn_mote *node, double time);
/* Returns how long before a time a tick lies. */
double wsn_age(const wsn_mote *node, int64_t ticks, double time);
/* Returns how many steps a target can go between a tick and a time, on clocks so far apart. */
double wsn_way(const wsn_mote *node, int64_t ticks, double time, double clock_error);
/* Returns whether a tick lies further ahead than any right clock can be. */
bool wsn_is_ahead(const wsn_mote *node, int64_t ticks, double now);

/* Returns the place of the target with an id, or -1. */
int wsn_find_target(const wsn_mote *node, const uint8_t *id, size_t size);
/* Returns the target with an id, or a new one, or NULL if all others are newer than `ticks`. */
wsn_target *wsn_take_target(wsn_mote *node, const uint8_t *id, size_t size, int64_t ticks);
/* Returns the length of an id, or 0 if the node cannot hold it. */
size_t wsn_id_size(const char *id);

/* Keeps a row unless it is of no use. The rows stay sorted, with the newest first. */
void wsn_add_row(const wsn_mote *node, wsn_target *target, const wsn_row *row);
/* Lets go of the rows that are too old, and of others' rows that are ahead. */
void wsn_drop_untimely(const wsn_mote *node, wsn_target *target, double now);
/* Returns the rows that have a flag. */
wsn_row_set wsn_rows_with(const wsn_target *target, uint8_t flag);
/* Gives a flag to some rows, and takes it from the others. */
void wsn_flag_only(wsn_target *target, uint8_t flag, wsn_row_set rows);

#endif
