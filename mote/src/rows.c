/* Which rows and targets a node keeps. Dropping any row is safe: it only widens a box. */
#include "rows.h"

#include <math.h>
#include <string.h>

bool wsn_is_a_time(const wsn_mote *node, double time) {
    return fabs(time / node->tick) < (double)(WSN_MOST_TICKS - 1);
}

int64_t wsn_ticks_of(const wsn_mote *node, double time) {
    return (int64_t)floor(time / node->tick + 0.5);
}

double wsn_age(const wsn_mote *node, int64_t ticks, double time) {
    return time - (double)ticks * node->tick;
}

double wsn_way(const wsn_mote *node, int64_t ticks, double time, double clock_error) {
    const double apart = fabs(wsn_age(node, ticks, time)) + clock_error;
    /* The longer a clock has run, the coarser are its doubles. */
    const double rounding = WSN_ROUNDING * (2 * fabs(time) + 2 * apart);
    return node->settings.max_speed * node->steps_a_length * (apart + rounding);
}

bool wsn_is_ahead(const wsn_mote *node, int64_t ticks, double now) {
    return -wsn_age(node, ticks - 1, now) > node->settings.clock_error;
}

int wsn_find_target(const wsn_mote *node, const uint8_t *id, size_t size) {
    for (int place = 0; place < WSN_MAX_TARGETS; place++) {
        const wsn_target *target = &node->targets[place];
        if (target->row_count && target->id_size == size && !memcmp(target->id, id, size)) {
            return place;
        }
    }
    return -1;
}

static int64_t newest_of(const wsn_target *target) {
    return target->row_count ? target->rows[0].ticks : INT64_MIN;
}

wsn_target *wsn_take_target(wsn_mote *node, const uint8_t *id, size_t size, int64_t ticks) {
    const int found = wsn_find_target(node, id, size);
    if (found >= 0) {
        return &node->targets[found];
    }
    wsn_target *oldest = &node->targets[0];
    for (int place = 1; place < WSN_MAX_TARGETS; place++) {
        if (newest_of(&node->targets[place]) < newest_of(oldest)) {
            oldest = &node->targets[place];
        }
    }
    if (newest_of(oldest) >= ticks) {
        return NULL;
    }
    memset(oldest, 0, sizeof *oldest);
    memcpy(oldest->id, id, size);
    oldest->id_size = (uint8_t)size;
    return oldest;
}

size_t wsn_id_size(const char *id) {
    for (size_t size = 0; id && size <= WSN_MAX_ID; size++) {
        if (!id[size]) {
            return size;
        }
    }
    return 0;
}

static void remove_row(wsn_target *target, int place) {
    target->row_count--;
    const size_t later = (size_t)(target->row_count - place);
    memmove(&target->rows[place], &target->rows[place + 1], later * sizeof(wsn_row));
}

static void insert_row(wsn_target *target, const wsn_row *row) {
    int place = target->row_count++;
    for (; place > 0 && target->rows[place - 1].ticks < row->ticks; place--) {
        target->rows[place] = target->rows[place - 1];
    }
    target->rows[place] = *row;
}

/* Rows are alike if they differ only in their bound and their time, as one anchor's rings do. */
static bool are_alike(const wsn_row *one, const wsn_row *other) {
    return one->kind == other->kind && one->x == other->x && one->y == other->y;
}

/* Returns whether a row that is no older than one alike says as much, now and from now on. */
static bool supersedes(const wsn_mote *node, const wsn_row *row, const wsn_row *old) {
    if (row->ticks < old->ticks) {
        return false;
    }
    const double seconds = (double)(row->ticks - old->ticks) * node->tick;
    return row->bound <= old->bound + node->settings.max_speed * node->steps_a_length * seconds;
}

/* Returns the oldest row that the box does not need, or else the oldest of all. */
static int least_useful(const wsn_target *target) {
    for (int place = target->row_count - 1; place >= 0; place--) {
        if (!(target->rows[place].flags & WSN_IN_BASIS)) {
            return place;
        }
    }
    return target->row_count - 1;
}

void wsn_add_row(const wsn_mote *node, wsn_target *target, const wsn_row *row) {
    for (int place = target->row_count - 1; place >= 0; place--) {
        wsn_row *kept = &target->rows[place];
        if (!are_alike(kept, row)) {
            continue;
        }
        if (supersedes(node, kept, row)) {
            const bool is_the_same = kept->ticks == row->ticks && kept->bound == row->bound;
            if (is_the_same && kept->times_heard < UINT8_MAX) {
                kept->times_heard += row->times_heard;
            }
            return;
        }
        if (supersedes(node, row, kept)) {
            remove_row(target, place);
        }
    }
    if (target->row_count == WSN_MAX_ROWS) {
        const int spare = least_useful(target);
        if (target->rows[spare].ticks > row->ticks) {
            return;
        }
        remove_row(target, spare);
    }
    insert_row(target, row);
    target->has_news = true;
}

void wsn_drop_untimely(const wsn_mote *node, wsn_target *target, double now) {
    while (target->row_count &&
           wsn_age(node, target->rows[target->row_count - 1].ticks, now) > node->span) {
        target->row_count--;
    }
    int place = 0;
    while (place < target->row_count && wsn_is_ahead(node, target->rows[place].ticks, now)) {
        if (target->rows[place].flags & WSN_OWN) {
            place++;
        } else {
            remove_row(target, place);
        }
    }
}

wsn_row_set wsn_rows_with(const wsn_target *target, uint8_t flag) {
    wsn_row_set rows = 0;
    for (int place = 0; place < target->row_count; place++) {
        rows |= target->rows[place].flags & flag ? wsn_only(place) : 0;
    }
    return rows;
}

void wsn_flag_only(wsn_target *target, uint8_t flag, wsn_row_set rows) {
    for (int place = 0; place < target->row_count; place++) {
        const uint8_t others = target->rows[place].flags & (uint8_t)~flag;
        target->rows[place].flags = rows & wsn_only(place) ? others | flag : others;
    }
}
