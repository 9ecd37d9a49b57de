/* The guess starts as the point that keeps furthest from breaking the constraints. Where whole
 * rings have been heard, their middles are then fitted as ranges are, with the target's velocity.
 */
#include "guess.h"

#include <math.h>

#define GUESS_MOVES 24
/* Nearer to a constraint than this share of the box's size, the cost rises in a straight line. */
#define LEAST_SLACK 0.02f
#define FIT_STEPS 3
/* The unknowns are the place, and the velocity as a share of the speed limit. */
#define UNKNOWNS 4
/* A target strays from a straight line by about this share of the way that it can go. */
#define STRAYING 0.1f
/* One over the variance of the velocity along an axis, before any reading. */
#define VELOCITY_WEIGHT 2.0f

/* Returns minus the logarithms of a point's slacks. A narrow, fresh constraint counts most. */
static float cost_of(const wsn_region *region, wsn_point point, float least_slack) {
    float cost = 0;
    for (int place = 0; place < WSN_MAX_ROWS; place++) {
        if (region->rows & wsn_only(place)) {
            const float slack = -wsn_excess(&region->curves[place], point) / least_slack;
            cost += slack < 1 ? 1 - slack : -logf(slack);
        }
    }
    return cost;
}

/* Moves to the cheapest of four points if that costs less, and returns whether it has moved. */
static bool move_to_cheapest(wsn_point *best, float *cost, const wsn_point points[WSN_SIDES],
                             const wsn_region *region, float least_slack) {
    const float before = *cost;
    for (int each = 0; each < WSN_SIDES; each++) {
        const float own = cost_of(region, points[each], least_slack);
        if (own < *cost) {
            *cost = own;
            *best = points[each];
        }
    }
    return *cost < before;
}

/* Returns the point that keeps furthest from breaking the constraints: their analytic centre. */
static wsn_point analytic_centre(const wsn_region *region, const wsn_extent *extent) {
    const float *least = extent->least;
    const float size = wsn_size_of(extent);
    const float least_slack = LEAST_SLACK * size;
    wsn_point best = {(least[0] - least[2]) / 2, (least[1] - least[3]) / 2};
    float cost = cost_of(region, best, least_slack);
    /* The box's centre may lie between two mirror images, but the extreme points are in them. */
    move_to_cheapest(&best, &cost, extent->points, region, least_slack);
    float step = size / 4;
    for (int move = 0; move < GUESS_MOVES; move++) {
        const wsn_point around[WSN_SIDES] = {
            {best.x - step, best.y},
            {best.x + step, best.y},
            {best.x, best.y - step},
            {best.x, best.y + step},
        };
        if (!move_to_cheapest(&best, &cost, around, region, least_slack)) {
            step /= 2;
        }
    }
    return best;
}

/* The normal equations of a least-squares step. The last column is the right-hand side. */
typedef float equations[UNKNOWNS][UNKNOWNS + 1];

/* Adds a ring, since whose time the target can have gone so many grains. */
static void add_ring(equations sums, const float fit[UNKNOWNS], const wsn_row *disc,
                     const wsn_row *exterior, float way) {
    const float x = fit[0] - way * fit[2] - (float)(disc->x * WSN_GRAINS_A_STEP);
    const float y = fit[1] - way * fit[3] - (float)(disc->y * WSN_GRAINS_A_STEP);
    const float distance = sqrtf(x * x + y * y) + 1;
    const float middle = (float)(disc->bound - exterior->bound) * WSN_GRAINS_A_STEP / 2;
    const float width = (float)(disc->bound + exterior->bound) * WSN_GRAINS_A_STEP;
    const float variance = width * width / 12 + STRAYING * STRAYING * way * way + 1;
    const float terms[UNKNOWNS + 1] = {
        x / distance, y / distance, -way * x / distance, -way * y / distance, middle - distance,
    };
    for (int row = 0; row < UNKNOWNS; row++) {
        for (int column = 0; column <= UNKNOWNS; column++) {
            sums[row][column] += terms[row] * terms[column] / variance;
        }
    }
}

/* Adds all whole rings among a region's rows, and returns their number. */
static int add_rings(equations sums, const float fit[UNKNOWNS], const wsn_region *region,
                     const wsn_mote *node, const wsn_row *rows, double now) {
    const double speed = node->settings.max_speed * node->steps_a_length * WSN_GRAINS_A_STEP;
    int count = 0;
    for (int one = 0; one < WSN_MAX_ROWS; one++) {
        const wsn_row *disc = &rows[one];
        if (!(region->rows & wsn_only(one)) || disc->kind != WSN_DISC) {
            continue;
        }
        for (int other = 0; other < WSN_MAX_ROWS; other++) {
            const wsn_row *exterior = &rows[other];
            if (region->rows & wsn_only(other) && exterior->kind == WSN_EXTERIOR &&
                wsn_are_of_one_ring(disc, exterior)) {
                add_ring(sums, fit, disc, exterior,
                         (float)(speed * wsn_age(node, disc->ticks, now)));
                count++;
            }
        }
    }
    return count;
}

/* Solves the equations by elimination, and moves the fit by their solution. */
static void take_step(float fit[UNKNOWNS], equations sums) {
    for (int pivot = 0; pivot < UNKNOWNS; pivot++) {
        for (int row = 0; row < UNKNOWNS; row++) {
            const float factor = row == pivot ? 0 : sums[row][pivot] / sums[pivot][pivot];
            for (int column = 0; column <= UNKNOWNS; column++) {
                sums[row][column] -= factor * sums[pivot][column];
            }
        }
    }
    for (int row = 0; row < UNKNOWNS; row++) {
        fit[row] += sums[row][UNKNOWNS] / sums[row][row];
    }
}

wsn_point wsn_guess(const wsn_region *region, const wsn_extent *extent, const wsn_mote *node,
                    const wsn_row *rows, double now) {
    const wsn_point start = analytic_centre(region, extent);
    const float place_weight = 1 / (wsn_size_of(extent) * wsn_size_of(extent));
    float fit[UNKNOWNS] = {start.x, start.y, 0, 0};
    for (int step = 0; step < FIT_STEPS; step++) {
        equations sums = {
            {place_weight, 0, 0, 0, 0},
            {0, place_weight, 0, 0, 0},
            {0, 0, VELOCITY_WEIGHT, 0, -VELOCITY_WEIGHT * fit[2]},
            {0, 0, 0, VELOCITY_WEIGHT, -VELOCITY_WEIGHT * fit[3]},
        };
        if (add_rings(sums, fit, region, node, rows, now) < 3) {
            return start;
        }
        take_step(fit, sums);
    }
    return isfinite(fit[0] + fit[1]) ? (wsn_point){fit[0], fit[1]} : start;
}
