/* Nine anchors in one program follow a cart. It prints one anchor's box each second, in mm, and at
 * the end what a frame costs. On a real board, a radio takes the place of `deliver`. */
#include <math.h>

#include "board.h"
#include "wsn_mote.h"

enum { SIDE = 3, NODES = SIDE * SIDE, STEPS = 200, STEPS_A_SECOND = 10, MOST_FRAMES = 4096 };
#define SPACING 10.0
#define REACH 18.0
#define RANGE_ERROR 0.2

static const wsn_settings settings = {
    .area = {0, 0, 20, 20}, .max_speed = 1.5, .clock_error = 0.01, .period = 0.1, .max_frame = 100};
static wsn_mote nodes[NODES];
static uint32_t costs[MOST_FRAMES];
static int frame_count;

typedef struct {
    double x, y;
} place;

static place place_of(int node) {
    return (place){SPACING * (node % SIDE), SPACING * (node / SIDE)};
}

/* The cart drives to and fro at the speed limit. */
static place cart_at(double time) {
    const double along = 1.5 * (10 - fabs(time - 10));
    return (place){3 + 0.8 * along, 5 + 0.6 * along};
}

static double distance(place one, place other) {
    return sqrt((one.x - other.x) * (one.x - other.x) + (one.y - other.y) * (one.y - other.y));
}

static void print_number(const char *before, uint32_t number) {
    char digits[11] = {0};
    int first = 10;
    do {
        digits[--first] = (char)('0' + number % 10);
    } while (number /= 10);
    board_print(before);
    board_print(digits + first);
}

static void measure(int node, int step, double now) {
    const double truth = distance(place_of(node), cart_at(now));
    const double error = RANGE_ERROR * ((step * 7 + node * 3) % 11 - 5) / 5;
    if (truth < REACH && step % STEPS_A_SECOND == node) {
        wsn_mote_observe_range(&nodes[node], "cart", now, truth + error, RANGE_ERROR);
    }
}

/* The cost of a frame is counted with all the work that it can cause: it is taken by a copy of the
 * node, which then does a step of its own. A real node does one step for a period's frames. */
static void count_cost(int node, const uint8_t *frame, size_t size, double now) {
    static wsn_mote copy;
    static uint8_t answer[100];
    copy = nodes[node];
    board_instructions();
    wsn_mote_receive(&copy, frame, size);
    wsn_mote_broadcast(&copy, now + settings.period, answer, sizeof answer);
    const uint32_t cost = board_instructions();
    if (frame_count < MOST_FRAMES) {
        int rank = frame_count++;
        for (; rank > 0 && costs[rank - 1] > cost; rank--) {
            costs[rank] = costs[rank - 1];
        }
        costs[rank] = cost;
    }
}

static void deliver(int sender, const uint8_t *frame, size_t size, double now) {
    for (int node = 0; node < NODES; node++) {
        if (node != sender && distance(place_of(node), place_of(sender)) < REACH) {
            count_cost(node, frame, size, now);
            wsn_mote_receive(&nodes[node], frame, size);
        }
    }
}

/* Prints the first anchor's box, and returns whether it holds the cart. */
static bool print_box(double now) {
    double box[4];
    double best[2];
    if (!wsn_mote_box(&nodes[0], "cart", now, box) ||
        !wsn_mote_best(&nodes[0], "cart", now, best)) {
        return false;
    }
    for (int side = 0; side < 4; side++) {
        print_number(side ? " " : "box ", (uint32_t)(1000 * box[side]));
    }
    board_print("\n");
    const place cart = cart_at(now);
    return box[0] <= cart.x && box[1] <= cart.y && cart.x <= box[2] && cart.y <= box[3];
}

int main(void) {
    for (int node = 0; node < NODES; node++) {
        wsn_mote_init(&nodes[node], &settings, (uint64_t)node, place_of(node).x, place_of(node).y,
                      0);
    }
    for (int step = 0; step < STEPS; step++) {
        const double now = step * settings.period;
        for (int node = 0; node < NODES; node++) {
            static uint8_t frame[100];
            size_t size;
            measure(node, step, now);
            while ((size = wsn_mote_broadcast(&nodes[node], now, frame, sizeof frame))) {
                deliver(node, frame, size, now);
            }
        }
        if (step % STEPS_A_SECOND == STEPS_A_SECOND - 1 && !print_box(now)) {
            return 1;
        }
    }
    print_number("instructions a frame: median ", costs[frame_count / 2]);
    print_number(" most ", costs[frame_count - 1]);
    print_number("\nstack ", board_stack());
    board_print("\n");
    return 0;
}
