/* One anchor of a wsn-localize network, in C99 with no heap, no globals and no operating system.
 *
 * Anchors tell each other what they measure, and each then has a box that is sure to hold a target
 * now, as long as the error bounds, the speed limit and the clocks' error hold. Frames may be lost,
 * late, doubled or replayed. They are of wire version 3, which the Python agents speak too.
 *
 *     static const wsn_settings settings = {.area = {0, 0, 50, 50}, .max_speed = 1.5,
 *                                           .clock_error = 0.01, .period = 0.1, .max_frame = 100};
 *     static wsn_mote node;
 *
 *     wsn_mote_init(&node, &settings, address, x, y, position_error);     once
 *     wsn_mote_observe_range(&node, "cart", now, range, range_error);     for each reading
 *     wsn_mote_receive(&node, frame, size);                               for each frame
 *     while ((size = wsn_mote_broadcast(&node, now, buffer, sizeof buffer))) send it;   each period
 *     if (wsn_mote_box(&node, "cart", now, box)) use it;                  at any time
 *
 * It works in the plane, and allows for no outliers. Lengths are in any one unit, and so are times.
 * All nodes count time from the same zero. No two calls on one node may overlap, so call none from
 * an interrupt.
 */
#ifndef WSN_MOTE_H
#define WSN_MOTE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The limits. To change one, define it alike for the library and for all code that includes this.
 * A full table only widens a box. */

#ifndef WSN_MAX_TARGETS
#define WSN_MAX_TARGETS 4 /* A new one pushes out the one whose last reading is oldest. */
#endif
#ifndef WSN_MAX_ROWS
#define WSN_MAX_ROWS 24 /* Constraints for each target, from 4 to 32. A range has two. */
#endif
#ifndef WSN_MAX_ID
#define WSN_MAX_ID 20 /* Bytes in a target's id. */
#endif

#define WSN_MAC_SIZE 8
#define WSN_CONTEXT_SIZE 72

/* What the calls that take input return. Unless it is WSN_OK, no box has changed. */
typedef enum {
    WSN_OK = 0,
    WSN_BAD_SETTINGS = -1, /* They are unusable, or the node was never given any. */
    WSN_BAD_NUMBER = -2,   /* It is NaN, infinite or too large, or a bound is negative. */
    WSN_BAD_TIME = -3,     /* It is NaN, or more than 2^41 periods from zero. */
    WSN_BAD_ID = -4,       /* It is empty, or too long for WSN_MAX_ID or for max_frame. */
    WSN_BAD_CHECK = -5,    /* The frame is damaged, or of other settings or another key. */
    WSN_BAD_FRAME = -6,    /* It passes its check, but is malformed or too long. */
    WSN_PASSED_OVER = -7,  /* It is sound, but too old, or holds nothing that this node can use. */
    WSN_NO_ROOM = -8       /* All WSN_MAX_TARGETS targets have newer readings. */
} wsn_status;

/* Writes to `mac` the first WSN_MAC_SIZE bytes of an HMAC-SHA-256 under the network's key. The
 * message is the WSN_CONTEXT_SIZE bytes of `context`, followed by the `size` bytes of `content`. */
typedef void wsn_mac_function(void *key, const uint8_t *context, const uint8_t *content,
                              size_t size, uint8_t *mac);

/* What all nodes agree on. The names are those of Python's AgentSettings, and zero means the
 * default. Nodes that differ in any but max_frame refuse each other's frames. */
typedef struct {
    double area[4];        /* Where targets can be: least x, least y, greatest x, greatest y. */
    double max_speed;      /* The most that a target goes in one unit of time; 0 if none moves. */
    double clock_error;    /* The most by which any two nodes' clocks differ. */
    double period;         /* How often wsn_mote_broadcast is called; by default 1. */
    size_t max_frame;      /* The most bytes in a frame, from 51 up; by default any number. */
    double lifetime;       /* A reading is kept for at most so many periods; by default 100,000. */
    wsn_mac_function *mac; /* Without it frames have a CRC, and anyone in reach can forge them. */
    void *key;             /* It is only passed to `mac`. */
} wsn_settings;

/* The next three types are here so that the caller can own the memory. Their fields are private. */

typedef struct {
    int64_t ticks;
    int32_t x, y, bound;
    uint8_t kind, flags, times_heard;
} wsn_row;

typedef struct {
    wsn_row rows[WSN_MAX_ROWS];
    int64_t last_step, last_sent, turn, interval_end;
    int32_t interval, next_interval, allowance;
    uint8_t row_count, id_size, heard_since_turn;
    bool has_news, has_lagging_neighbour;
    uint8_t id[WSN_MAX_ID];
} wsn_target;

typedef struct {
    wsn_settings settings;
    wsn_target targets[WSN_MAX_TARGETS];
    double origin[2], half_size[2], position[2];
    double steps_a_length, rounding, position_error, tick, span, now;
    uint32_t random, context_crc;
    uint8_t context[WSN_CONTEXT_SIZE];
    bool is_ready, knows_the_time;
} wsn_mote;

/* Starts a node that stands within `position_error` of (x, y), and forgets all that it knew. The
 * settings are copied. Give each node its own `address`, so that their timers differ. */
wsn_status wsn_mote_init(wsn_mote *node, const wsn_settings *settings, uint64_t address, double x,
                         double y, double position_error);

/* Each takes a reading of a target, whose id is a string in UTF-8. `time` is when it was taken.
 * A reading whose circle is over 64 diagonals of the area away, or as large, is passed over. */

/* The distance is within `error` of `range`. */
wsn_status wsn_mote_observe_range(wsn_mote *node, const char *target, double time, double range,
                                  double error);
/* The distance is at most `max_range`, as when the target was merely heard. */
wsn_status wsn_mote_observe_max_range(wsn_mote *node, const char *target, double time,
                                      double max_range);
/* The direction is within `error_deg` of `bearing_deg`, counter-clockwise from +x. An error above
 * 90 degrees is passed over. */
wsn_status wsn_mote_observe_bearing(wsn_mote *node, const char *target, double time,
                                    double bearing_deg, double error_deg);

/* Takes a frame from the radio. Any bytes are safe to pass. */
wsn_status wsn_mote_receive(wsn_mote *node, const uint8_t *frame, size_t size);

/* Writes the next frame to send to `buffer`, and returns its size, or 0 if there is none. Once a
 * period, call it with the same `now` until it returns 0. The buffer needs at least 51 bytes. */
size_t wsn_mote_broadcast(wsn_mote *node, double now, uint8_t *buffer, size_t capacity);

/* Writes the box that holds a target at `now`: least x, least y, greatest x, greatest y. Returns
 * false, and writes nothing, if no reading limits it at that time, or if no point fits. */
bool wsn_mote_box(const wsn_mote *node, const char *target, double now, double box[4]);

/* Writes x and y of a best guess, which lies in the box and is no guarantee. Returns as above. */
bool wsn_mote_best(const wsn_mote *node, const char *target, double now, double point[2]);

#ifdef __cplusplus
}
#endif

#endif
