/* The leftmost point of a region is a crossing of two of its curves, or the leftmost point of a
 * disc. So is each other side's. We try all of those, for as few rows as it takes.
 *
 * Why the box holds, though floats round:
 *
 * 1. Each row is grown outward to whole grains. From there on the problem is one of integers.
 * 2. Where curves nearly touch, a crossing is ill-conditioned only through the difference under its
 *    square root. For two circles we take that exactly, as two factors in 64-bit integers. For a
 *    line and a circle we take it in doubles, which moves the point by under 2^-25 of the radius.
 * 3. The rest is a few products and sums of floats, with no term larger than the region's `size`.
 *    With u = 2^-24, they put a point at most 13 u size from the exact one, and `wsn_excess` errs
 *    by at most 6 u size more.
 * 4. The margin is 32 u size. So no exact point of the region is refused if we allow that excess,
 *    and none lies beyond a side that is moved out by as much.
 */
#include "region.h"

#include <math.h>

#define MARGIN_A_SIZE 0x1p-19f
#define MOST_GRAINS ((double)WSN_MOST_STEPS * WSN_GRAINS_A_STEP)
#define FIRST_SIDE WSN_MAX_ROWS

static wsn_curve line_of(int32_t x, int32_t y, int32_t distance) {
    const float length = sqrtf((float)x * (float)x + (float)y * (float)y);
    const float product = (float)distance * length;
    const int64_t limit = (int64_t)(product + 0x1p-21f * fabsf(product)) + 1;
    return (wsn_curve){limit, x, y, (float)limit / length, 1 / length, WSN_HALF_PLANE};
}

/* Writes the curve of a row that is grown by some steps. Returns false if that says nothing. */
static bool grow(wsn_curve *curve, const wsn_row *row, double way) {
    const double grains = way * WSN_GRAINS_A_STEP;
    if (!(grains < MOST_GRAINS)) {
        return false;
    }
    const int32_t bound = row->bound * WSN_GRAINS_A_STEP + (int32_t)grains + 1;
    if (row->kind == WSN_HALF_PLANE) {
        *curve = line_of(row->x, row->y, bound);
        return true;
    }
    const int32_t radius = row->kind == WSN_DISC ? bound : -bound;
    const int32_t x = row->x * WSN_GRAINS_A_STEP;
    const int32_t y = row->y * WSN_GRAINS_A_STEP;
    *curve = (wsn_curve){radius, x, y, (float)radius, 0, row->kind};
    return row->kind == WSN_DISC || radius > 0;
}

static float size_of(const wsn_curve *curve) {
    const float centre = fabsf((float)curve->x) + fabsf((float)curve->y);
    return fabsf(curve->distance) + (curve->kind == WSN_HALF_PLANE ? 0 : centre);
}

void wsn_make_region(wsn_region *region, const wsn_mote *node, const wsn_row *rows, int count,
                     double now) {
    float size = 0;
    for (int axis = 0; axis < 2; axis++) {
        const int32_t half = (int32_t)(node->half_size[axis] * WSN_GRAINS_A_STEP) + 1;
        region->curves[FIRST_SIDE + axis] = line_of(axis - 1, -axis, half);
        region->curves[FIRST_SIDE + 2 + axis] = line_of(1 - axis, axis, half);
        size += (float)half;
    }
    region->rows = 0;
    for (int place = 0; place < count; place++) {
        const wsn_row *row = &rows[place];
        wsn_curve *curve = &region->curves[place];
        if (fabs(wsn_age(node, row->ticks, now)) <= node->span &&
            grow(curve, row, wsn_way(node, row->ticks, now, node->settings.clock_error))) {
            region->rows |= wsn_only(place);
            size = size_of(curve) > size ? size_of(curve) : size;
        }
    }
    region->margin = MARGIN_A_SIZE * size;
}

float wsn_excess(const wsn_curve *curve, wsn_point point) {
    const float x = (float)curve->x;
    const float y = (float)curve->y;
    if (curve->kind == WSN_HALF_PLANE) {
        return (x * point.x + y * point.y) * curve->normal_scale - curve->distance;
    }
    const float apart = sqrtf((point.x - x) * (point.x - x) + (point.y - y) * (point.y - y));
    return curve->kind == WSN_DISC ? apart - curve->distance : curve->distance - apart;
}

/* Writes the two points at a circle's centre + along * (x, y) +- across * (-y, x). */
static int on_both_sides(wsn_point *points, const wsn_curve *circle, wsn_point direction,
                         float along, float across) {
    const float x = (float)circle->x + along * direction.x;
    const float y = (float)circle->y + along * direction.y;
    points[0] = (wsn_point){x - across * direction.y, y + across * direction.x};
    points[1] = (wsn_point){x + across * direction.y, y - across * direction.x};
    return 2;
}

/* Each of the next four writes where two curves cross, and returns the number of those points. */

static int cross_circles(wsn_point *points, const wsn_curve *one, const wsn_curve *other) {
    const int32_t x = other->x - one->x;
    const int32_t y = other->y - one->y;
    const int32_t sum = (int32_t)(one->limit + other->limit);
    const int32_t difference = (int32_t)(one->limit - other->limit);
    const int64_t apart_squared = (int64_t)x * x + (int64_t)y * y;
    const int64_t overlap = (int64_t)sum * sum - apart_squared;
    const int64_t overhang = apart_squared - (int64_t)difference * difference;
    if (!apart_squared || overlap < 0 || overhang < 0) {
        return 0;
    }
    const float scale = 2 * (float)apart_squared;
    const float along = (float)(apart_squared + (int64_t)sum * difference) / scale;
    const float across = sqrtf((float)overlap * (float)overhang) / scale;
    return on_both_sides(points, one, (wsn_point){(float)x, (float)y}, along, across);
}

static int cross_line_and_circle(wsn_point *points, const wsn_curve *line,
                                 const wsn_curve *circle) {
    const wsn_point centre = {(float)circle->x, (float)circle->y};
    if (fabsf(wsn_excess(line, centre)) > circle->distance + 0x1p-16f * size_of(circle)) {
        return 0; /* They are far apart, which saves the slow doubles. */
    }
    const int64_t gap = line->limit - (int64_t)line->x * circle->x - (int64_t)line->y * circle->y;
    const int64_t length_squared = (int64_t)line->x * line->x + (int64_t)line->y * line->y;
    const double reach_squared = (double)(circle->limit * circle->limit) * (double)length_squared;
    const float room = (float)(reach_squared - (double)gap * (double)gap);
    const float scale = (float)length_squared;
    /* If they just miss, this is the line's nearest point. Trying a point too many does no harm. */
    const float across = room > 0 ? sqrtf(room) / scale : 0;
    const wsn_point normal = {(float)line->x, (float)line->y};
    return on_both_sides(points, circle, normal, (float)gap / scale, across);
}

static int cross_lines(wsn_point *points, const wsn_curve *one, const wsn_curve *other) {
    const int64_t determinant = (int64_t)one->x * other->y - (int64_t)one->y * other->x;
    if (!determinant) {
        return 0;
    }
    points[0].x = (float)(one->limit * other->y - other->limit * one->y) / (float)determinant;
    points[0].y = (float)(other->limit * one->x - one->limit * other->x) / (float)determinant;
    return 1;
}

static int cross(wsn_point *points, const wsn_curve *one, const wsn_curve *other) {
    if (one->kind == WSN_HALF_PLANE) {
        return other->kind == WSN_HALF_PLANE ? cross_lines(points, one, other)
                                             : cross_line_and_circle(points, one, other);
    }
    return other->kind == WSN_HALF_PLANE ? cross_line_and_circle(points, other, one)
                                         : cross_circles(points, one, other);
}

/* Writes a disc's leftmost, lowest, rightmost and highest point, and returns their number. */
static int extremes_of(wsn_point *points, const wsn_curve *curve) {
    if (curve->kind != WSN_DISC) {
        return 0;
    }
    on_both_sides(points, curve, (wsn_point){1, 0}, 0, curve->distance);
    on_both_sides(points + 2, curve, (wsn_point){0, 1}, 0, curve->distance);
    return 4;
}

/* The curves that one search looks at: some rows', and then the area's sides. */
typedef struct {
    const wsn_region *region;
    uint8_t places[WSN_MAX_ROWS + WSN_SIDES];
    int count;
} search;

static bool fits(const search *among, wsn_point point) {
    for (int each = 0; each < among->count; each++) {
        const wsn_curve *curve = &among->region->curves[among->places[each]];
        if (!(wsn_excess(curve, point) <= among->region->margin)) {
            return false;
        }
    }
    return true;
}

/* Widens an extent to take in a point on some rows, if the point fits. */
static void try_point(wsn_extent *extent, const search *among, wsn_point point, wsn_row_set on) {
    const float values[WSN_SIDES] = {point.x, point.y, -point.x, -point.y};
    bool is_known_to_fit = false;
    for (int side = 0; side < WSN_SIDES; side++) {
        if (values[side] < extent->least[side]) {
            if (!is_known_to_fit && !fits(among, point)) {
                return;
            }
            is_known_to_fit = true;
            extent->is_empty = false;
            extent->least[side] = values[side];
            extent->points[side] = point;
            extent->resting_on[side] = on;
        }
    }
}

static wsn_row_set row_of(int place) { return place < FIRST_SIDE ? wsn_only(place) : 0; }

/* Finds the box around the region of only some rows. */
static void enclose(wsn_extent *extent, const wsn_region *region, wsn_row_set rows) {
    search among = {.region = region};
    for (int place = 0; place < FIRST_SIDE + WSN_SIDES; place++) {
        if (place >= FIRST_SIDE || rows & wsn_only(place)) {
            among.places[among.count++] = (uint8_t)place;
        }
    }
    *extent = (wsn_extent){.is_empty = true, .least = {FLT_MAX, FLT_MAX, FLT_MAX, FLT_MAX}};
    extent->rows = rows;
    for (int first = 0; first < among.count; first++) {
        for (int second = first; second < among.count; second++) {
            const int one = among.places[first];
            const int other = among.places[second];
            wsn_point points[4];
            const int count = one == other
                                  ? extremes_of(points, &region->curves[one])
                                  : cross(points, &region->curves[one], &region->curves[other]);
            for (int each = 0; each < count; each++) {
                try_point(extent, &among, points[each], row_of(one) | row_of(other));
            }
        }
    }
}

/* Returns the one of some rows that a point breaks most, or none if it fits them all. */
static wsn_row_set most_broken(const wsn_region *region, wsn_row_set rows, wsn_point point) {
    wsn_row_set worst = 0;
    float most = region->margin;
    for (int place = 0; place < WSN_MAX_ROWS; place++) {
        const float excess = rows & wsn_only(place) ? wsn_excess(&region->curves[place], point) : 0;
        if (excess > most) {
            most = excess;
            worst = wsn_only(place);
        }
    }
    return worst;
}

void wsn_find_extent(wsn_extent *extent, const wsn_region *region, wsn_row_set start) {
    wsn_row_set rows = start & region->rows;
    do { /* Each turn but the last adds a row, so this ends. */
        enclose(extent, region, rows);
        for (int side = 0; side < WSN_SIDES && !extent->is_empty; side++) {
            rows |= most_broken(region, region->rows & ~extent->rows, extent->points[side]);
        }
    } while (rows != extent->rows);
    for (int side = 0; side < WSN_SIDES; side++) {
        extent->least[side] -= region->margin;
    }
}
