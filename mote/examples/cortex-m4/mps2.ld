/* QEMU loads the whole image into RAM, so no data has to be copied at the start. */
MEMORY {
    CODE (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    DATA (rw) : ORIGIN = 0x20000000, LENGTH = 4M
}
ENTRY(reset)
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > CODE
    .ARM.exidx : { *(.ARM.exidx*) } > CODE
    .data : { *(.data*) } > DATA
    .bss : { zeroed_start = .; *(.bss*) *(COMMON) } > DATA
    zeroed_size = SIZEOF(.bss);
    stack_top = ORIGIN(DATA) + LENGTH(DATA);
}
