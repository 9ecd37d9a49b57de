/* The best guess within a region. It is no guarantee, so its rounding does not matter. */
#ifndef WSN_GUESS_H
#define WSN_GUESS_H

#include "region.h"

/* Returns the guess in grains, for the region that some rows have at `now`. It is not empty. */
wsn_point wsn_guess(const wsn_region *region, const wsn_extent *extent, const wsn_mote *node,
                    const wsn_row *rows, double now);

#endif
