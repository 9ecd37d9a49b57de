/* Feeds a node frames that are mutated at random, and wild readings: `fuzz SEED TURNS`.
 *
 * Build it with the sanitizers. Its "key" passes every frame, so that all bytes reach the parser.
 */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "wsn_mote.h"

enum { MOST_BYTES = 400, KEPT_FRAMES = 64 };

typedef struct {
    uint8_t bytes[MOST_BYTES];
    size_t size;
} frame;

static uint64_t state;

static uint32_t random_below(size_t limit) {
    state = state * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)((state >> 33) % limit);
}

static void pass_all(void *key, const uint8_t *context, const uint8_t *content, size_t size,
                     uint8_t *mac) {
    (void)key, (void)context, (void)content, (void)size;
    memset(mac, 0, WSN_MAC_SIZE);
}

static double wild(double usual) {
    const double values[] = {NAN, INFINITY, -INFINITY, -1,    0,   1e-300,
                             8e3, 1e14,     -1e14,     1e300, 2e11};
    return random_below(12) ? usual : values[random_below(sizeof values / sizeof *values)];
}

static void mutate(frame *own, const frame *other) {
    size_t size = own->size - WSN_MAC_SIZE;
    for (uint32_t changes = random_below(4); changes > 0 && size > 0; changes--) {
        const size_t place = random_below(size);
        const size_t from = random_below(other->size);
        const size_t room = MOST_BYTES - WSN_MAC_SIZE - place;
        switch (random_below(5)) {
        case 0:
            own->bytes[place] ^= (uint8_t)(1 << random_below(8));
            break;
        case 1:
            own->bytes[place] = (uint8_t)random_below(256);
            break;
        case 2:
            memset(own->bytes + place, random_below(2) ? 0xFF : 0, random_below(size - place));
            break;
        case 3:
            size = place;
            break;
        default:
            size = place + (other->size - from < room ? other->size - from : room);
            memcpy(own->bytes + place, other->bytes + from, size - place);
        }
    }
    memset(own->bytes + size, 0, WSN_MAC_SIZE);
    own->size = size + WSN_MAC_SIZE;
}

/* A block of just the frame's size lets the sanitizer see any read beyond it. */
static wsn_status receive(wsn_mote *node, const frame *own) {
    static wsn_mote before;
    uint8_t *exact = malloc(own->size);
    assert(exact);
    memcpy(exact, own->bytes, own->size);
    memcpy(&before, node, sizeof before);
    const wsn_status status = wsn_mote_receive(node, exact, own->size);
    assert(status == WSN_OK || !memcmp(&before, node, sizeof before));
    free(exact);
    return status;
}

static void observe(wsn_mote *node, const char *id, double now) {
    if (random_below(2)) {
        wsn_mote_observe_range(node, id, wild(now), wild(random_below(40)), wild(9));
    } else {
        wsn_mote_observe_bearing(node, id, wild(now), wild(random_below(90)), wild(60));
    }
}

static void check_answers(const wsn_mote *node, const char *id, double now) {
    double box[4];
    double best[2];
    const bool has_box = wsn_mote_box(node, id, now, box);
    const bool has_best = wsn_mote_best(node, id, now, best);
    assert(has_box == has_best);
    for (int axis = 0; axis < 2 && has_box; axis++) {
        assert(0 <= box[axis] && box[axis] <= best[axis]);
        assert(best[axis] <= box[2 + axis] && box[2 + axis] <= 50);
    }
}

int main(int count, char **words) {
    static const wsn_settings settings = {.area = {0, 0, 50, 50}, .max_speed = 1, .mac = pass_all};
    static const char *const ids[] = {
        "a", "b", "cart", "cart", "cart", "d", "twenty bytes, no more"};
    static wsn_mote nodes[2];
    static frame kept[KEPT_FRAMES];
    assert(count == 3);
    state = strtoull(words[1], NULL, 10);
    long taken = 0;
    long malformed = 0;
    for (long turn = 0; turn < atol(words[2]); turn++) {
        const double now = (double)(turn % 5000) / 4;
        const char *id = ids[random_below(sizeof ids / sizeof *ids)];
        wsn_mote *node = &nodes[random_below(2)];
        if (!random_below(node->is_ready ? 300 : 1)) {
            wsn_mote_init(node, &settings, state, wild(random_below(50)), wild(7), wild(0.1));
        }
        observe(node, id, now);
        frame own;
        while (
            (own.size = wsn_mote_broadcast(node, wild(now), own.bytes, 20 + random_below(380)))) {
            kept[random_below(KEPT_FRAMES)] = own;
        }
        own = kept[random_below(KEPT_FRAMES)];
        const frame *other = &kept[random_below(KEPT_FRAMES)];
        if (own.size && other->size) {
            mutate(&own, other);
            const wsn_status status = receive(node, &own);
            taken += status == WSN_OK;
            malformed += status == WSN_BAD_FRAME;
        }
        check_answers(node, id, wild(now));
    }
    printf("%ld %ld\n", taken, malformed);
    return 0;
}
