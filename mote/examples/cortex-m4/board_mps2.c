/* A bare Cortex-M4: the MPS2 board with the image AN386, as QEMU has it. It prints by semihosting.
 */
#include <string.h>

#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define SYSTICK_VALUE REGISTER(0xE000E018)
#define SYSTICK_MASK 0xFFFFFFu
/* With -icount shift=0 an instruction takes a nanosecond, and the board's clock has 25 MHz. */
#define INSTRUCTIONS_A_COUNT 40
#define WATCHED_WORDS 2048
#define UNTOUCHED 0xA5A5A5A5u

enum { WRITE_TEXT = 0x04, EXIT = 0x18, FINISHED = 0x20026, FAILED = 0x20023 };

/* The linker script sets these. */
extern char zeroed_start[], zeroed_size[];
extern uint32_t stack_top[];

int main(void);
void reset(void);

static void ask_the_debugger(uint32_t operation, uintptr_t argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

static volatile uint32_t *stack_word(uint32_t depth) {
    return (volatile uint32_t *)((uintptr_t)stack_top - 4 * depth);
}

void board_print(const char *text) { ask_the_debugger(WRITE_TEXT, (uintptr_t)text); }

uint32_t board_instructions(void) {
    static uint32_t before;
    const uint32_t value = SYSTICK_VALUE;
    const uint32_t counts = (before - value) & SYSTICK_MASK;
    before = value;
    return counts * INSTRUCTIONS_A_COUNT;
}

uint32_t board_stack(void) {
    uint32_t depth = WATCHED_WORDS;
    while (*stack_word(depth) == UNTOUCHED) {
        depth--;
    }
    return 4 * depth;
}

void reset(void) {
    COPROCESSOR_ACCESS |= 0xFu << 20; /* This turns the FPU on. */
    __asm__ volatile("dsb\n isb");
    memset(zeroed_start, 0, (size_t)zeroed_size);
    for (uint32_t depth = 16; depth <= WATCHED_WORDS; depth++) {
        *stack_word(depth) = UNTOUCHED;
    }
    SYSTICK_RELOAD = SYSTICK_MASK;
    SYSTICK_CONTROL = 5; /* It counts the processor's clock, with no interrupt. */
    ask_the_debugger(EXIT, main() ? FAILED : FINISHED);
}

static void fault(void) { ask_the_debugger(EXIT, FAILED); }

/* Where the stack starts, and what handles a reset, an NMI and a hard fault. */
__attribute__((section(".vectors"), used)) static const uintptr_t vectors[] = {
    (uintptr_t)stack_top, (uintptr_t)reset, (uintptr_t)fault, (uintptr_t)fault};
