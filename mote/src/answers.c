/* A target's box and the best guess, in the caller's coordinates. */
#include "guess.h"

/* Finds a target's region and its extent. Returns the target, or NULL if it has no box. */
static const wsn_target *solve(wsn_region *region, wsn_extent *extent, const wsn_mote *node,
                               const char *id, double now) {
    const size_t size = wsn_id_size(id);
    if (!node || !node->is_ready || !size || !wsn_is_a_time(node, now)) {
        return NULL;
    }
    const int place = wsn_find_target(node, (const uint8_t *)id, size);
    if (place < 0) {
        return NULL;
    }
    const wsn_target *target = &node->targets[place];
    wsn_make_region(region, node, target->rows, target->row_count, now);
    wsn_find_extent(extent, region, wsn_rows_with(target, WSN_IN_BASIS));
    return region->rows && !extent->is_empty ? target : NULL;
}

static double clamped(double value, double least, double most) {
    return value < least ? least : value > most ? most : value;
}

/* Returns the coordinate that lies some steps from the area's centre, or the area's nearer end. */
static double coordinate_of(const wsn_mote *node, int axis, double steps) {
    const double *area = node->settings.area;
    return clamped(node->origin[axis] + steps / node->steps_a_length, area[axis], area[2 + axis]);
}

static void write_box(double box[4], const wsn_mote *node, const wsn_extent *extent) {
    for (int side = 0; side < WSN_SIDES; side++) {
        const double steps = (double)extent->least[side] / WSN_GRAINS_A_STEP - node->rounding;
        box[side] = coordinate_of(node, side % 2, side < 2 ? steps : -steps);
    }
}

bool wsn_mote_box(const wsn_mote *node, const char *target, double now, double box[4]) {
    wsn_region region;
    wsn_extent extent;
    if (!box || !solve(&region, &extent, node, target, now)) {
        return false;
    }
    write_box(box, node, &extent);
    return true;
}

bool wsn_mote_best(const wsn_mote *node, const char *target, double now, double point[2]) {
    wsn_region region;
    wsn_extent extent;
    const wsn_target *found = solve(&region, &extent, node, target, now);
    if (!point || !found) {
        return false;
    }
    double box[4];
    write_box(box, node, &extent);
    const wsn_point best = wsn_guess(&region, &extent, node, found->rows, now);
    const double grains[2] = {best.x, best.y};
    for (int axis = 0; axis < 2; axis++) {
        const double coordinate = coordinate_of(node, axis, grains[axis] / WSN_GRAINS_A_STEP);
        point[axis] = clamped(coordinate, box[axis], box[2 + axis]);
    }
    return true;
}
