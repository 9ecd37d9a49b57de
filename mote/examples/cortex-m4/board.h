/* What the demonstration needs of the machine that it runs on. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

void board_print(const char *text);
/* Returns the instructions since the last call, or 0 if the board cannot count them. */
uint32_t board_instructions(void);
/* Returns the most bytes of stack that have been used, or 0 if the board cannot tell. */
uint32_t board_stack(void);

#endif
