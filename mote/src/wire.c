#include "wire.h"

#include <string.h>

enum { REPORT = 0xA0, PART = 0xA1 };
enum { TIME_SIZE = 6, CRC_SIZE = 4, MOST_STEP_SIZE = 7, WIDTHS = 64 };
enum { NUMBERS_A_ROW = 3, NUMBERS_A_SHEET = 6 };

/* Check bytes */

static uint32_t crc_after(uint32_t crc, const uint8_t *bytes, size_t size) {
    for (size_t place = 0; place < size; place++) {
        crc ^= bytes[place];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc & 1 ? crc >> 1 ^ UINT32_C(0xEDB88320) : crc >> 1;
        }
    }
    return crc;
}

static uint8_t *write_little_endian(uint8_t *next, uint64_t number, int size) {
    for (int place = 0; place < size; place++) {
        *next++ = (uint8_t)(number >> 8 * place);
    }
    return next;
}

void wsn_prepare_checks(wsn_mote *node) {
    const wsn_settings *settings = &node->settings;
    const double *area = settings->area;
    const double max_outliers = 0;
    const double numbers[WSN_CONTEXT_SIZE / 8] = {
        area[0],
        area[1],
        area[2],
        area[3],
        max_outliers,
        settings->max_speed,
        settings->clock_error,
        settings->period,
        settings->lifetime,
    };
    for (int place = 0; place < WSN_CONTEXT_SIZE / 8; place++) {
        uint64_t bits = 0;
        if (numbers[place] != 0) { /* A zero has no sign here. */
            memcpy(&bits, &numbers[place], sizeof bits);
        }
        write_little_endian(node->context + 8 * place, bits, 8);
    }
    node->context_crc = crc_after(UINT32_MAX, node->context, WSN_CONTEXT_SIZE);
}

static size_t check_size(const wsn_mote *node) {
    return node->settings.mac ? WSN_MAC_SIZE : CRC_SIZE;
}

static void write_check(uint8_t *check, const wsn_mote *node, const uint8_t *content, size_t size) {
    if (node->settings.mac) {
        node->settings.mac(node->settings.key, node->context, content, size, check);
    } else {
        write_little_endian(check, ~crc_after(node->context_crc, content, size), CRC_SIZE);
    }
}

/* It looks at every byte, so that its time does not tell a forger how many were right. */
static bool passes_check(const wsn_mote *node, const uint8_t *content, size_t size) {
    uint8_t check[WSN_MAC_SIZE] = {0};
    write_check(check, node, content, size);
    int differences = 0;
    for (size_t place = 0; place < check_size(node); place++) {
        differences |= check[place] ^ content[size + place];
    }
    return !differences;
}

/* Reading */

/* Beyond its end it gives zeros, and is then broken. */
typedef struct {
    const uint8_t *bytes;
    size_t size;
    size_t byte;
    int bit;
    bool is_broken;
} reader;

static uint64_t read_bits(reader *from, int count) {
    uint64_t bits = 0;
    for (int place = 0; place < count; place++) {
        if (from->byte >= from->size) {
            from->is_broken = true;
            return 0;
        }
        bits |= (uint64_t)(from->bytes[from->byte] >> from->bit & 1) << place;
        from->bit = (from->bit + 1) % 8;
        from->byte += !from->bit;
    }
    return bits;
}

static int64_t read_time(reader *from) {
    const int64_t bits = (int64_t)read_bits(from, 8 * TIME_SIZE);
    return bits < WSN_MOST_TICKS ? bits : bits - 2 * WSN_MOST_TICKS;
}

static int64_t read_step(reader *from) {
    int64_t step = 0;
    for (int place = 0; place < MOST_STEP_SIZE; place++) {
        step |= (int64_t)read_bits(from, 7) << 7 * place;
        if (!read_bits(from, 1)) {
            return step;
        }
    }
    from->is_broken = true;
    return 0;
}

static bool is_within(int64_t number, int32_t most) { return -most <= number && number <= most; }

/* Reads a row but for its time, and returns whether the node can use it. */
static bool read_row(wsn_row *row, reader *from) {
    const int width = (int)read_bits(from, 6);
    const uint8_t kind = (uint8_t)read_bits(from, 2);
    if (!width) {
        from->is_broken = true;
        return false;
    }
    int64_t numbers[NUMBERS_A_SHEET];
    for (int place = 0; place < (kind == WSN_SHEET ? NUMBERS_A_SHEET : NUMBERS_A_ROW); place++) {
        numbers[place] = (int64_t)read_bits(from, width) - (INT64_C(1) << (width - 1));
    }
    read_bits(from, (8 - from->bit) % 8);
    from->is_broken |= kind == WSN_HALF_PLANE && !numbers[0] && !numbers[1];
    const int32_t most = kind == WSN_HALF_PLANE ? WSN_STEPS_A_UNIT : WSN_MOST_STEPS;
    if (kind == WSN_SHEET || !is_within(numbers[0], most) || !is_within(numbers[1], most) ||
        !is_within(numbers[2], WSN_MOST_STEPS)) {
        return false;
    }
    *row = (wsn_row){0, (int32_t)numbers[0], (int32_t)numbers[1], (int32_t)numbers[2], kind, 0, 1};
    return true;
}

static void read_rows(wsn_report *report, reader *from) {
    int64_t ticks = read_time(from);
    while (!from->is_broken) {
        wsn_row row;
        if (read_row(&row, from) && report->row_count < WSN_MAX_ROWS) {
            row.ticks = ticks;
            report->rows[report->row_count++] = row;
        } else {
            report->is_whole = false;
        }
        if (from->byte == from->size) {
            return;
        }
        ticks -= read_step(from);
        from->is_broken |= ticks < -WSN_MOST_TICKS;
    }
}

wsn_status wsn_read_frame(wsn_report *report, const wsn_mote *node, const uint8_t *frame,
                          size_t size) {
    if (size > node->settings.max_frame) {
        return WSN_BAD_FRAME;
    }
    if (!frame || size <= check_size(node) || !passes_check(node, frame, size - check_size(node))) {
        return WSN_BAD_CHECK;
    }
    if (frame[0] != REPORT && frame[0] != PART) {
        return WSN_PASSED_OVER;
    }
    reader from = {.bytes = frame, .size = size - check_size(node), .byte = 1};
    report->is_whole = frame[0] == REPORT;
    report->row_count = 0;
    report->id_size = (size_t)read_bits(&from, 8);
    report->id = frame + from.byte;
    from.byte += report->id_size;
    read_rows(report, &from);
    if (from.is_broken) {
        return WSN_BAD_FRAME;
    }
    return report->id_size && report->id_size <= WSN_MAX_ID ? WSN_OK : WSN_BAD_ID;
}

/* Writing */

/* Returns the fewest bits that hold each of a row's numbers, with its sign. */
static int width_of(const wsn_row *row) {
    const int32_t numbers[NUMBERS_A_ROW] = {row->x, row->y, row->bound};
    int width = 1;
    for (int place = 0; place < NUMBERS_A_ROW; place++) {
        const int32_t size = numbers[place] < 0 ? -(numbers[place] + 1) : numbers[place];
        while (size >> (width - 1)) {
            width++;
        }
    }
    return width;
}

static size_t row_size(const wsn_row *row) {
    return 1 + (size_t)(NUMBERS_A_ROW * width_of(row) + 7) / 8;
}

static uint8_t *write_row(uint8_t *next, const wsn_row *row) {
    const int32_t numbers[NUMBERS_A_ROW] = {row->x, row->y, row->bound};
    const int width = width_of(row);
    memset(next, 0, row_size(row));
    next[0] = (uint8_t)(row->kind * WIDTHS + width);
    for (int bit = 0; bit < NUMBERS_A_ROW * width; bit++) {
        const int32_t biased = numbers[bit / width] + (INT32_C(1) << (width - 1));
        next[1 + bit / 8] |= (uint8_t)((biased >> bit % width & 1) << bit % 8);
    }
    return next + row_size(row);
}

static uint8_t *write_step(uint8_t *next, int64_t step) {
    for (; step >= 128; step >>= 7) {
        *next++ = (uint8_t)(128 | (step & 127));
    }
    *next++ = (uint8_t)step;
    return next;
}

size_t wsn_frame_size(const wsn_mote *node, size_t id_size, const wsn_row *rows,
                      wsn_row_set chosen) {
    size_t size = 2 + id_size + TIME_SIZE + check_size(node);
    const wsn_row *before = NULL;
    for (int place = 0; place < WSN_MAX_ROWS; place++) {
        if (chosen & wsn_only(place)) {
            uint8_t step[MOST_STEP_SIZE];
            size +=
                before ? (size_t)(write_step(step, before->ticks - rows[place].ticks) - step) : 0;
            size += row_size(&rows[place]);
            before = &rows[place];
        }
    }
    return size;
}

size_t wsn_write_frame(uint8_t *frame, const wsn_mote *node, const wsn_target *target,
                       wsn_row_set chosen, bool is_whole) {
    frame[0] = is_whole ? REPORT : PART;
    frame[1] = target->id_size;
    memcpy(frame + 2, target->id, target->id_size);
    uint8_t *next = frame + 2 + target->id_size;
    const wsn_row *before = NULL;
    for (int place = 0; place < target->row_count; place++) {
        const wsn_row *row = &target->rows[place];
        if (chosen & wsn_only(place)) {
            next = before ? write_step(next, before->ticks - row->ticks)
                          : write_little_endian(next, (uint64_t)row->ticks, TIME_SIZE);
            next = write_row(next, row);
            before = row;
        }
    }
    const size_t size = (size_t)(next - frame);
    write_check(next, node, frame, size);
    return size + check_size(node);
}
