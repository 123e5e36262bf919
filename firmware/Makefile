# Builds and tests the C node and master. An application needs none of this: it compiles the .c files here.
#
#   make             sizes on a Cortex-M3          gcc-arm-none-eabi
#   make test        compare with the Go code      the same, and gcc, g++, qemu-user
#   make test-boot   boot it beside Go nodes       gcc-arm-none-eabi, cmake, qemu-system-arm
#   make test-ctucan boot it on a CAN controller   gcc-arm-none-eabi, qemu-system-arm
#   make test-vcan   the example beside Go nodes   gcc, and vcan or ../scripts/with-vcan --packages
#   make example     the example alone             gcc
#   make bench       time the codec on this host   gcc

BUILD := $(abspath ../build/firmware)
CROSS ?= arm-none-eabi-
GO ?= go

# What make size holds, in the order of SIZED: a name, and the most bytes of flash.
LIMITS := codec with its tables=1600|node, codec included=4096|option timers=1344|option ticks=768|option lanes=384
LIMITS := $(LIMITS)|option ranges=96|CAN FD codec=2048|node with CAN FD=6912
LIMITS := $(LIMITS)|master=8192|master, codec included=9472|master with CAN FD=11264|a pair adds=384

CODEC := $(wildcard zs*.c)
SOURCES := $(wildcard *.c)
BASE := $(filter-out option_%,$(SOURCES))
FD_CODEC := $(wildcard fd/zs*.c)
FD_SOURCES := $(wildcard fd/*.c)
MASTER := $(wildcard master/*.c)
HEADERS := $(wildcard *.h fd/*.h master/*.h) Makefile

WARNINGS := -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wcast-qual -Wundef -Wvla -Werror
C99 := -std=c99 $(WARNINGS) -Wstrict-prototypes -Wmissing-prototypes -I$(CURDIR)
M3 := $(CROSS)gcc $(C99) -mcpu=cortex-m3 -mthumb -Os -ffreestanding
SANITIZED := $(CC) $(C99) -DSC_ASSERT=assert -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all

# The objects of some sources in one of the builds below.
objects = $(patsubst %.c,$(BUILD)/$(1)/%.o,$(2))
all_objects = $(call objects,$(1),$(SOURCES) $(FD_SOURCES) $(MASTER))

SIZED := $(addprefix $(BUILD)/m3/,codec.elf node.elf option_timers.o option_ticks.o option_lanes.o option_ranges.o \
	fd_codec.elf fd_node.elf master.o master.elf fd_master.elf master/pair.o)

.PHONY: size test test-boot test-vcan example bench clean FORCE
.DELETE_ON_ERROR:

size: $(SIZED) $(BUILD)/m3/all.elf
	@$(CROSS)size $(SIZED) | awk -v rows='$(LIMITS)' -f test/size.awk

test: $(foreach name,m3 m3-fd sanitized sanitized-fd,$(call all_objects,$(name)))
	@FIRMWARE_SANITIZED='$(SANITIZED) $(call all_objects,sanitized)' \
	FIRMWARE_SANITIZED_FD='$(SANITIZED) -DSC_FD=1 $(call all_objects,sanitized-fd)' \
	FIRMWARE_M3='$(M3) -nostdlib $(call all_objects,m3)' \
	FIRMWARE_M3_FD='$(M3) -DSC_FD=1 -nostdlib $(call all_objects,m3-fd)' \
	FIRMWARE_CXX='$(CXX) -x c++ -std=c++11 $(WARNINGS) -I$(CURDIR)' \
	$(GO) test -count=1 -v ./test/compare $(TESTFLAGS)

test-boot: $(BUILD)/mserver
	cmake -S example/mps2 -B $(BUILD)/mps2 --toolchain cortex-m3.cmake -DMSERVER=$< --log-level=WARNING
	cmake --build $(BUILD)/mps2 --clean-first
	FIRMWARE_IMAGE=$(BUILD)/mps2/ecu FIRMWARE_LEADER=$(BUILD)/mps2/leader $(GO) test -count=1 -v ./test/boot $(TESTFLAGS)

test-vcan: example
	CGO_ENABLED=0 $(GO) test -c -trimpath -o $(BUILD)/vcan.test ./test/vcan
	CGO_ENABLED=0 $(GO) build -trimpath -o $(BUILD)/ ../cmd/nnode
	cd .. && scripts/with-vcan 'cd firmware/test/vcan && FIRMWARE_BIN=$(BUILD) $(BUILD)/vcan.test -test.v'

example: $(BUILD)/example

bench: $(BUILD)/bench
	@$<

clean:
	rm -rf $(BUILD)

define build
$(BUILD)/$(1)/%.o: %.c $(HEADERS)
	@mkdir -p $$(@D)
	@$(2) -c -o $$@ $$<
endef
$(eval $(call build,m3,$$(M3)))
$(eval $(call build,m3-fd,$$(M3) -DSC_FD=1))
$(eval $(call build,m3-parts,$$(M3) -ffunction-sections -fdata-sections))
$(eval $(call build,m3-parts-fd,$$(M3) -ffunction-sections -fdata-sections -DSC_FD=1))
$(eval $(call build,sanitized,$$(SANITIZED)))
$(eval $(call build,sanitized-fd,$$(SANITIZED) -DSC_FD=1))

# Every function is kept. A helper from libgcc would be counted, and one from libc would not link.
$(BUILD)/m3/codec.elf: $(call objects,m3,$(CODEC))
$(BUILD)/m3/node.elf: $(call objects,m3,$(BASE))
$(BUILD)/m3/all.elf: $(call objects,m3,$(SOURCES))
$(BUILD)/m3/fd_codec.elf: $(call objects,m3,$(FD_CODEC))
$(BUILD)/m3/fd_node.elf: $(call objects,m3-fd,$(BASE) $(FD_SOURCES))
$(BUILD)/m3/master.elf: $(call objects,m3-parts,$(BASE) $(MASTER))
$(BUILD)/m3/fd_master.elf: $(call objects,m3-parts-fd,$(BASE) $(FD_SOURCES) $(MASTER))
# A master alone keeps only what its own functions reach.
$(BUILD)/m3/fd_master.elf: KEPT := -Wl,--gc-sections $(addprefix -u sc_master_,init_fd receive sent poll missed reset)
$(BUILD)/m3/master.elf: KEPT := -Wl,--gc-sections $(addprefix -u sc_master_,init receive sent poll missed reset)
$(BUILD)/m3/master.o: $(call objects,m3,$(filter-out master/pair.c,$(MASTER)))
	@$(CROSS)ld -r -o $@ $^
$(BUILD)/m3/%.elf:
	@$(M3) -nostdlib $(KEPT) -Wl,--entry=0,-Tdata=0x20000000 -o $@ $^ -lgcc

$(BUILD)/mserver: FORCE
	CGO_ENABLED=0 $(GO) build -trimpath -o $@ ../cmd/mserver

$(BUILD)/ecu.h: example/net.yaml $(BUILD)/mserver
	$(BUILD)/mserver export c $< --node ecu -o $@

$(BUILD)/example: example/socketcan.c $(BUILD)/ecu.h $(SOURCES) $(HEADERS)
	$(CC) $(C99) -O2 -I$(BUILD) -o $@ $< $(SOURCES)

$(BUILD)/bench: test/bench.c $(CODEC) $(HEADERS)
	@mkdir -p $(@D)
	@$(CC) $(C99) -O2 -o $@ $< $(CODEC)

include example/ctucan/ctucan.mk
