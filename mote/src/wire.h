/* The frames of wire version 3 that are about a target. docs/wire-format.md describes them. */
#ifndef WSN_WIRE_H
#define WSN_WIRE_H

#include "rows.h"

/* What a node can use of a frame. The id points into the frame. */
typedef struct {
    wsn_row rows[WSN_MAX_ROWS];
    int row_count;
    const uint8_t *id;
    size_t id_size;
    bool is_whole; /* The rows include the sender's whole basis. */
} wsn_report;

/* Works out the part of the check bytes that follows from the node's settings. */
void wsn_prepare_checks(wsn_mote *node);
/* Reads a frame. It may be any bytes. */
wsn_status wsn_read_frame(wsn_report *report, const wsn_mote *node, const uint8_t *frame,
                          size_t size);
/* Returns the size of a frame with an id of so many bytes, and the `chosen` ones of some rows. */
size_t wsn_frame_size(const wsn_mote *node, size_t id_size, const wsn_row *rows,
                      wsn_row_set chosen);
/* Writes the frame of some of a target's rows, for which there must be room. Returns its size. */
size_t wsn_write_frame(uint8_t *frame, const wsn_mote *node, const wsn_target *target,
                       wsn_row_set chosen, bool is_whole);

#endif
