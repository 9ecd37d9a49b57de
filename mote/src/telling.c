/* What a node sends, and when. It is the protocol of the Python agents; see docs/moving.md.
 *
 * A target's *basis* is the few rows that give the same box as all. The node sends it whenever it
 * has a row that the neighbours may lack. With no news it repeats it ever more rarely, on the
 * Trickle timer of RFC 6206. All waits are in ticks.
 */
#include "region.h"
#include "wire.h"

#define SHORTEST_INTERVAL (8 * WSN_TICKS_A_PERIOD)
#define LONGEST_INTERVAL (128 * WSN_TICKS_A_PERIOD)
/* A row that has been heard so often need not be sent, unless the node has long been silent. */
#define ENOUGH 2
#define LONGEST_SILENCE (16 * WSN_TICKS_A_PERIOD)
/* A frame uses up so much of an allowance that grows by one each tick: 0.4 frames a period. */
#define FRAME_COST (WSN_TICKS_A_PERIOD * 5 / 2)
#define MOST_ALLOWANCE (3 * FRAME_COST)
/* A neighbour lags if a side of its box lies out by this share of the size, and by some grains. */
#define LAG_SHARE 0.03f
#define LAG_GRAINS (8 * WSN_GRAINS_A_STEP)
#define NEVER INT64_MAX

/* Hearing */

static void find_extent_of(wsn_extent *extent, const wsn_mote *node, const wsn_row *rows, int count,
                           wsn_row_set start) {
    wsn_region region;
    wsn_make_region(&region, node, rows, count, node->now);
    wsn_find_extent(extent, &region, start);
}

/* Returns whether a neighbour's basis leaves a clearly larger box than the node's own. */
static bool lags(const wsn_mote *node, const wsn_target *target, const wsn_report *report) {
    wsn_extent own;
    wsn_extent other;
    const wsn_row_set basis = wsn_rows_with(target, WSN_IN_BASIS);
    find_extent_of(&own, node, target->rows, target->row_count, basis);
    find_extent_of(&other, node, report->rows, report->row_count, UINT32_MAX);
    if (own.is_empty || other.is_empty) {
        return !other.is_empty;
    }
    const float size = wsn_size_of(&own);
    for (int side = 0; side < WSN_SIDES; side++) {
        if (own.least[side] - other.least[side] > LAG_SHARE * size + LAG_GRAINS) {
            return true;
        }
    }
    return false;
}

wsn_status wsn_mote_receive(wsn_mote *node, const uint8_t *frame, size_t size) {
    if (!node || !node->is_ready) {
        return WSN_BAD_SETTINGS;
    }
    wsn_report report;
    const wsn_status status = wsn_read_frame(&report, node, frame, size);
    if (status != WSN_OK) {
        return status;
    }
    while (node->knows_the_time && report.row_count &&
           wsn_age(node, report.rows[report.row_count - 1].ticks, node->now) > node->span) {
        report.row_count--;
    }
    if (!report.row_count) {
        return WSN_PASSED_OVER;
    }
    wsn_target *target = wsn_take_target(node, report.id, report.id_size, report.rows[0].ticks);
    if (!target) {
        return WSN_NO_ROOM;
    }
    for (int place = 0; place < report.row_count; place++) {
        wsn_add_row(node, target, &report.rows[place]);
    }
    if (target->heard_since_turn < ENOUGH) {
        target->heard_since_turn++;
    }
    /* In the shortest interval it will soon speak anyway. */
    if (report.is_whole && target->interval > SHORTEST_INTERVAL && !target->has_lagging_neighbour) {
        target->has_lagging_neighbour = lags(node, target, &report);
    }
    return WSN_OK;
}

/* The timer */

/* Returns a number below a limit of at most 65,536. */
static int32_t random_below(wsn_mote *node, int32_t limit) {
    node->random = node->random * UINT32_C(1664525) + UINT32_C(1013904223);
    return (int32_t)((node->random >> 16) * (uint32_t)limit >> 16);
}

static void reset_timer(wsn_target *target) {
    if (target->interval != SHORTEST_INTERVAL) {
        target->turn = NEVER;
        target->interval_end = INT64_MIN;
    }
    target->next_interval = SHORTEST_INTERVAL;
}

/* Advances the timer, which has one turn at a random moment in the later half of each interval. */
static bool is_turn(wsn_mote *node, wsn_target *target, int64_t ticks) {
    if (ticks >= target->turn) {
        target->turn = NEVER;
        return true;
    }
    if (ticks >= target->interval_end) {
        const int32_t interval = target->next_interval;
        target->interval = interval;
        target->next_interval = interval < LONGEST_INTERVAL ? 2 * interval : interval;
        target->turn = ticks + interval / 2 + random_below(node, interval / 2);
        target->interval_end = ticks + interval;
    }
    return false;
}

/* Starts the talk about a target that is new, or anew if the clock was set back. */
static void begin_talk(wsn_target *target, int64_t ticks) {
    target->interval = 0;
    reset_timer(target);
    target->last_step = ticks - MOST_ALLOWANCE;
    target->last_sent = ticks - SHORTEST_INTERVAL;
}

/* Telling */

static wsn_row_set find_basis(const wsn_mote *node, const wsn_target *target) {
    wsn_region region;
    wsn_make_region(&region, node, target->rows, target->row_count, node->now);
    for (int place = 0; place < target->row_count; place++) {
        if (!wsn_is_ahead(node, target->rows[place].ticks, node->now)) {
            break;
        }
        region.rows &= ~wsn_only(place); /* An own reading that is yet to come is not told. */
    }
    wsn_extent extent;
    wsn_find_extent(&extent, &region, wsn_rows_with(target, WSN_IN_BASIS));
    const wsn_row_set *on = extent.resting_on;
    const wsn_row_set resting_on = on[0] | on[1] | on[2] | on[3];
    if (!extent.is_empty && resting_on != extent.rows) {
        /* Of the others, only those stay that rule out a mirror image. */
        wsn_find_extent(&extent, &region, resting_on);
    }
    return extent.rows;
}

/* Finds the basis anew if there is cause, and owes it if it is time to repeat it. */
static void plan(wsn_mote *node, wsn_target *target, int64_t ticks) {
    const bool has_turn = is_turn(node, target, ticks);
    const bool must_answer = target->has_lagging_neighbour;
    wsn_row_set basis = wsn_rows_with(target, WSN_IN_BASIS);
    if (target->has_news || has_turn || must_answer) {
        const wsn_row_set before = basis;
        basis = find_basis(node, target);
        wsn_flag_only(target, WSN_IN_BASIS, basis);
        if (must_answer || (target->has_news && basis & ~before)) {
            reset_timer(target);
        }
    }
    const bool is_needless =
        ticks - target->last_sent < SHORTEST_INTERVAL || target->heard_since_turn >= ENOUGH;
    const bool owes_all = must_answer || (has_turn && !is_needless);
    wsn_flag_only(target, WSN_OWED, owes_all ? basis : basis & wsn_rows_with(target, WSN_OWED));
    target->heard_since_turn = has_turn ? 0 : target->heard_since_turn;
    target->has_news = target->has_lagging_neighbour = false;
}

/* Returns the rows that are worth a frame. */
static wsn_row_set urgent_rows(const wsn_target *target, int64_t ticks) {
    wsn_row_set unsent = wsn_rows_with(target, WSN_IN_BASIS) & ~wsn_rows_with(target, WSN_SENT);
    if (ticks - target->last_sent < LONGEST_SILENCE) {
        for (int place = 0; place < target->row_count; place++) {
            unsent &= ~(target->rows[place].times_heard >= ENOUGH ? wsn_only(place) : 0);
        }
    }
    return unsent | wsn_rows_with(target, WSN_OWED);
}

/* Returns the rows that make whole rings of some others. Guesses need both sides. */
static wsn_row_set whole_rings(const wsn_target *target, wsn_row_set rows) {
    wsn_row_set rings = 0;
    for (int one = 0; one < target->row_count; one++) {
        for (int other = 0; other < target->row_count && rows & wsn_only(one); other++) {
            const bool is_its_ring = wsn_are_of_one_ring(&target->rows[one], &target->rows[other]);
            rings |= is_its_ring ? wsn_only(other) : 0;
        }
    }
    return rings;
}

/* Returns the `chosen` rows, and as many of the `wanted` ones as fit beside them, newest first. */
static wsn_row_set with_room_for(const wsn_mote *node, const wsn_target *target, wsn_row_set chosen,
                                 wsn_row_set wanted, size_t room) {
    for (int place = 0; place < target->row_count; place++) {
        const wsn_row_set more = chosen | (wanted & wsn_only(place));
        if (more != chosen && wsn_frame_size(node, target->id_size, target->rows, more) <= room) {
            chosen = more;
        }
    }
    return chosen;
}

/* Does one step for a target, and returns the size of the frame that it has written, or 0. */
static size_t tell(wsn_mote *node, wsn_target *target, int64_t ticks, uint8_t *frame, size_t room) {
    if (!target->next_interval || ticks < target->last_step) {
        begin_talk(target, ticks);
    }
    if (ticks == target->last_step && !target->has_news) {
        return 0;
    }
    const int64_t allowance = target->allowance + ticks - target->last_step;
    target->allowance = allowance < MOST_ALLOWANCE ? (int32_t)allowance : MOST_ALLOWANCE;
    target->last_step = ticks;
    plan(node, target, ticks);
    if (target->allowance < FRAME_COST) {
        return 0;
    }
    wsn_row_set rows = with_room_for(node, target, 0, urgent_rows(target, ticks), room);
    if (!rows) {
        return 0;
    }
    const wsn_row_set basis = wsn_rows_with(target, WSN_IN_BASIS);
    rows = with_room_for(node, target, rows, basis, room);
    rows = with_room_for(node, target, rows, whole_rings(target, basis), room);
    wsn_flag_only(target, WSN_SENT, wsn_rows_with(target, WSN_SENT) | rows);
    wsn_flag_only(target, WSN_OWED, wsn_rows_with(target, WSN_OWED) & ~rows);
    target->allowance -= FRAME_COST;
    target->last_sent = ticks;
    return wsn_write_frame(frame, node, target, rows, !(basis & ~rows));
}

size_t wsn_mote_broadcast(wsn_mote *node, double now, uint8_t *buffer, size_t capacity) {
    if (!node || !node->is_ready || !buffer || !wsn_is_a_time(node, now)) {
        return 0;
    }
    node->now = now;
    node->knows_the_time = true;
    const size_t room = capacity < node->settings.max_frame ? capacity : node->settings.max_frame;
    const int64_t ticks = wsn_ticks_of(node, now);
    size_t size = 0;
    for (int place = 0; place < WSN_MAX_TARGETS && !size; place++) {
        wsn_target *target = &node->targets[place];
        wsn_drop_untimely(node, target, now);
        size = target->row_count ? tell(node, target, ticks, buffer, room) : 0;
    }
    return size;
}
