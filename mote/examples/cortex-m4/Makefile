# `make run` runs the demonstration in QEMU, and `make size` weighs the library with one node.
OUT ?= build
MOTE := ../..
LIBRARY := $(wildcard $(MOTE)/src/*.c)
HEADERS := $(wildcard $(MOTE)/src/*.h $(MOTE)/include/*.h) board.h
FLAGS := -std=c99 -Wall -Wextra -pedantic -Werror -I$(MOTE)/include
ARM := arm-none-eabi-gcc $(FLAGS) -Os -mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard \
	-ffunction-sections -Wl,--gc-sections -nostartfiles --specs=nano.specs
CALLS := init observe_range observe_max_range observe_bearing receive broadcast box best

.PHONY: run run-host size

run: $(OUT)/demo.elf
	qemu-system-arm -machine mps2-an386 -nodefaults -display none -icount shift=0 \
		-chardev stdio,id=out -semihosting-config enable=on,chardev=out -kernel $<

run-host: $(OUT)/demo
	$<

size: $(OUT)/one_node.elf
	arm-none-eabi-size $<

$(OUT)/demo.elf: demo.c board_mps2.c mps2.ld $(LIBRARY) $(HEADERS) | $(OUT)
	$(ARM) -T mps2.ld $(filter %.c,$^) -lm -o $@

$(OUT)/demo: demo.c board_host.c $(LIBRARY) $(HEADERS) | $(OUT)
	$(CC) $(FLAGS) -O2 $(filter %.c,$^) -lm -o $@

$(OUT)/one_node.elf: $(LIBRARY) $(HEADERS) | $(OUT)
	echo 'wsn_mote node;' | $(ARM) -include wsn_mote.h -e wsn_mote_init -u node \
		$(addprefix -u wsn_mote_,$(CALLS)) $(LIBRARY) -x c - -lm -o $@

$(OUT):
	mkdir -p $@
