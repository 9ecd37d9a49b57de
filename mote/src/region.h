/* The region that some rows leave at one time, and the box around it.
 *
 * Lengths here are in *grains*, of which a step has 16.
 */
#ifndef WSN_REGION_H
#define WSN_REGION_H

#include "rows.h"

#define WSN_GRAINS_A_STEP 16
#define WSN_SIDES 4

typedef struct {
    float x, y;
} wsn_point;

/* A row, grown to the region's time. A circle has its centre, and its radius as `limit`. A line
 * has its normal, and lets in the points p with (x, y) . p <= limit. */
typedef struct {
    int64_t limit;
    int32_t x, y;
    float distance;     /* The radius, or the line's distance from the origin. */
    float normal_scale; /* One over the length of a line's normal. */
    uint8_t kind;
} wsn_curve;

typedef struct {
    wsn_curve curves[WSN_MAX_ROWS + WSN_SIDES]; /* The area's sides come last. */
    wsn_row_set rows;                           /* Those that say something at this time. */
    float margin;                               /* It covers all rounding; see region.c. */
} wsn_region;

/* Each side of a box is a bound on x, y, -x or -y from below, and rests on one point. */
typedef struct {
    bool is_empty;
    float least[WSN_SIDES];
    wsn_point points[WSN_SIDES];
    wsn_row_set resting_on[WSN_SIDES];
    wsn_row_set rows; /* These alone give the same box, or show that no point fits. */
} wsn_extent;

/* Returns the mean of a box's width and height. */
static inline float wsn_size_of(const wsn_extent *extent) {
    return -(extent->least[0] + extent->least[1] + extent->least[2] + extent->least[3]) / 2;
}

/* Makes the region of those rows that are within the node's span of `now`. */
void wsn_make_region(wsn_region *region, const wsn_mote *node, const wsn_row *rows, int count,
                     double now);
/* Finds the box around a region. It is quicker if `start` has most of the rows that matter. */
void wsn_find_extent(wsn_extent *extent, const wsn_region *region, wsn_row_set start);
/* Returns how far a point lies outside a curve; inside, that is negative. */
float wsn_excess(const wsn_curve *curve, wsn_point point);

#endif
