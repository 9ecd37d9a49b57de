/* A node's start, and its own readings. Each becomes rows that are rounded outward. */
#include <math.h>
#include <string.h>

#include "wire.h"

#define MOST_MAGNITUDE 1e15
#define SMALLEST_FRAME 51
#define DEFAULT_LIFETIME 100000
#define RADIANS_A_DEGREE 0.017453292519943295
/* More than the error of a sine or a cosine in floats, with that of its angle. */
#define SINE_ERROR 2e-6
/* In steps. It is far more than what doubles lose on numbers of up to WSN_MOST_STEPS. */
#define NUDGE 1e-3

/* Both are false for NaN. */
static bool is_a_number(double number) { return fabs(number) <= MOST_MAGNITUDE; }
static bool is_a_size(double number) { return number >= 0 && is_a_number(number); }

static double length_of(double x, double y) { return sqrt(x * x + y * y); }

static bool are_usable(const wsn_settings *settings) {
    const double *area = settings->area;
    for (int axis = 0; axis < 2; axis++) {
        if (!is_a_number(area[axis]) || !is_a_size(area[2 + axis] - area[axis])) {
            return false;
        }
    }
    return length_of(area[2] - area[0], area[3] - area[1]) > 0 && is_a_size(settings->max_speed) &&
           is_a_size(settings->clock_error) && is_a_size(settings->period) &&
           settings->lifetime >= 0 &&
           (!settings->max_frame || settings->max_frame >= SMALLEST_FRAME);
}

static void take_settings(wsn_mote *node, const wsn_settings *given) {
    wsn_settings *settings = &node->settings;
    *settings = *given;
    settings->period = given->period > 0 ? given->period : 1;
    settings->lifetime = given->lifetime > 0 ? given->lifetime : DEFAULT_LIFETIME;
    settings->max_frame = given->max_frame ? given->max_frame : SIZE_MAX;
    wsn_prepare_checks(node);

    const double *area = settings->area;
    const double diagonal = length_of(area[2] - area[0], area[3] - area[1]);
    int unit_exponent;
    (void)frexp(diagonal / 2, &unit_exponent);
    node->steps_a_length = ldexp(WSN_STEPS_A_UNIT, -unit_exponent);
    /* Far from zero, a double cannot say exactly where the centre or a side is. */
    const double farthest = fabs(area[0]) + fabs(area[1]) + 2 * diagonal;
    node->rounding = WSN_ROUNDING * farthest * node->steps_a_length;
    for (int axis = 0; axis < 2; axis++) {
        const double half = (area[2 + axis] - area[axis]) / 2;
        node->origin[axis] = (area[axis] + area[2 + axis]) / 2;
        node->half_size[axis] = half * node->steps_a_length + node->rounding;
    }
    node->tick = settings->period / WSN_TICKS_A_PERIOD;
    node->span = settings->lifetime * settings->period;
    if (settings->max_speed * node->span > diagonal) {
        node->span = diagonal / settings->max_speed;
    }
}

wsn_status wsn_mote_init(wsn_mote *node, const wsn_settings *settings, uint64_t address, double x,
                         double y, double position_error) {
    if (!node) {
        return WSN_BAD_SETTINGS;
    }
    const wsn_settings given = settings ? *settings : (wsn_settings){.period = 0};
    memset(node, 0, sizeof *node);
    if (!are_usable(&given)) {
        return WSN_BAD_SETTINGS;
    }
    if (!is_a_number(x) || !is_a_number(y) || !is_a_size(position_error)) {
        return WSN_BAD_NUMBER;
    }
    take_settings(node, &given);
    if (!(node->rounding < WSN_STEPS_A_UNIT)) { /* The area is a speck, so far from zero. */
        return WSN_BAD_SETTINGS;
    }
    node->position[0] = (x - node->origin[0]) * node->steps_a_length;
    node->position[1] = (y - node->origin[1]) * node->steps_a_length;
    node->position_error = position_error * node->steps_a_length;
    node->random = (uint32_t)(address * UINT64_C(0x9E3779B97F4A7C15) >> 32);
    node->is_ready = true;
    return WSN_OK;
}

/* The rows of one reading, as they are made. */
typedef struct {
    wsn_row rows[3];
    int count;
    int64_t ticks;
    double margin; /* In steps: the position error, the way to the tick, and rounding. */
} reading;

static wsn_status begin(reading *own, const wsn_mote *node, const char *id, double time) {
    if (!node || !node->is_ready) {
        return WSN_BAD_SETTINGS;
    }
    if (!wsn_id_size(id)) {
        return WSN_BAD_ID;
    }
    if (!wsn_is_a_time(node, time)) {
        return WSN_BAD_TIME;
    }
    own->count = 0;
    own->ticks = wsn_ticks_of(node, time);
    own->margin =
        node->position_error + wsn_way(node, own->ticks, time, 0) + node->rounding + NUDGE;
    return WSN_OK;
}

/* Adds a row whose x and y are whole, with its bound rounded up, unless its numbers are too large.
 */
static void add(reading *own, uint8_t kind, double x, double y, double bound) {
    const double whole = ceil(bound + own->margin);
    const bool says_something = kind != WSN_EXTERIOR || whole < 0;
    if (says_something && fabs(x) <= WSN_MOST_STEPS && fabs(y) <= WSN_MOST_STEPS &&
        fabs(whole) <= WSN_MOST_STEPS) {
        own->rows[own->count++] =
            (wsn_row){own->ticks, (int32_t)x, (int32_t)y, (int32_t)whole, kind, WSN_OWN, 0};
    }
}

/* Adds a disc about the node or, with minus its radius as the bound, a disc's exterior. */
static void add_circle(reading *own, const wsn_mote *node, uint8_t kind, double bound) {
    const double x = floor(node->position[0] + 0.5);
    const double y = floor(node->position[1] + 0.5);
    const double moved = length_of(x - node->position[0], y - node->position[1]);
    add(own, kind, x, y, bound * node->steps_a_length + moved);
}

/* Adds the half-plane that ends at the node, and whose outward normal has a direction. */
static void add_half_plane(reading *own, const wsn_mote *node, double degrees) {
    const float angle = (float)((degrees - 360 * floor(degrees / 360)) * RADIANS_A_DEGREE);
    const double normal[2] = {cosf(angle), sinf(angle)};
    const double x = floor(normal[0] * WSN_STEPS_A_UNIT + 0.5);
    const double y = floor(normal[1] * WSN_STEPS_A_UNIT + 0.5);
    const double length = length_of(x, y);
    const double rounded[2] = {x / length, y / length};
    double bound = 0;
    for (int axis = 0; axis < 2; axis++) {
        /* The line has turned a little. That is made up for as far out as the area's corners. */
        bound += normal[axis] * node->position[axis] + SINE_ERROR * fabs(node->position[axis]);
        bound += (fabs(rounded[axis] - normal[axis]) + SINE_ERROR) * node->half_size[axis];
    }
    add(own, WSN_HALF_PLANE, x, y, bound);
}

static wsn_status keep(const reading *own, wsn_mote *node, const char *id) {
    const size_t id_size = wsn_id_size(id);
    if (!own->count) {
        return WSN_PASSED_OVER;
    }
    for (int place = 0; place < own->count; place++) {
        if (wsn_frame_size(node, id_size, own->rows, wsn_only(place)) > node->settings.max_frame) {
            return WSN_BAD_ID;
        }
    }
    /* An own reading wins against a target that is just as new. */
    wsn_target *target = wsn_take_target(node, (const uint8_t *)id, id_size, own->ticks + 1);
    if (!target) {
        return WSN_NO_ROOM;
    }
    for (int place = 0; place < own->count; place++) {
        wsn_add_row(node, target, &own->rows[place]);
    }
    return WSN_OK;
}

wsn_status wsn_mote_observe_range(wsn_mote *node, const char *target, double time, double range,
                                  double error) {
    reading own;
    const wsn_status status = begin(&own, node, target, time);
    if (status != WSN_OK) {
        return status;
    }
    /* A range may be a little negative by its error, but no distance is. */
    if (!is_a_number(range) || !is_a_size(error) || range + error < 0) {
        return WSN_BAD_NUMBER;
    }
    own.margin += WSN_ROUNDING * (fabs(range) + error) * node->steps_a_length;
    add_circle(&own, node, WSN_EXTERIOR, error - range);
    add_circle(&own, node, WSN_DISC, range + error);
    return keep(&own, node, target);
}

wsn_status wsn_mote_observe_max_range(wsn_mote *node, const char *target, double time,
                                      double max_range) {
    return wsn_mote_observe_range(node, target, time, 0, max_range);
}

wsn_status wsn_mote_observe_bearing(wsn_mote *node, const char *target, double time,
                                    double bearing_deg, double error_deg) {
    reading own;
    const wsn_status status = begin(&own, node, target, time);
    if (status != WSN_OK) {
        return status;
    }
    if (!(fabs(bearing_deg) <= 1e6) || !is_a_size(error_deg)) {
        return WSN_BAD_NUMBER;
    }
    if (error_deg <= 90) {
        add_half_plane(&own, node, bearing_deg + error_deg + 90);
        add_half_plane(&own, node, bearing_deg - error_deg - 90);
        /* Without its back, a narrow wedge that is grown would reach far behind the node. */
        add_half_plane(&own, node, bearing_deg + 180);
    }
    return keep(&own, node, target);
}
