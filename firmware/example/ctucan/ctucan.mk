# Images for QEMU's board virt with the driver of this folder. ../../Makefile includes this.

# With the MMU off, an unaligned access is a fault.
A15 := $(CROSS)gcc $(C99) -mcpu=cortex-a15 -mthumb -mno-unaligned-access -Os -ffreestanding -nostdlib \
	-ffunction-sections -Wl,--gc-sections -Iexample/ctucan -I$(BUILD)/ctucan -T example/ctucan/virt.ld
PORT := $(addprefix example/ctucan/,ctucan.c ctucan.h virt.c virt.h virt.ld ctucan.mk) $(HEADERS)
IMAGES := $(addprefix $(BUILD)/ctucan/,frames bridge ecus)

.PHONY: test-ctucan
test-ctucan: $(IMAGES)
	FIRMWARE_CTUCAN=$(BUILD)/ctucan $(GO) test -count=1 -v ./test/boot -run CTUCAN $(TESTFLAGS)

$(BUILD)/ctucan/frames: test/ctucan_frames.c
$(BUILD)/ctucan/bridge: test/ctucan_bridge.c example/mps2/slcan.c $(BUILD)/ctucan/ecu.h $(SOURCES)
$(BUILD)/ctucan/ecus: $(addprefix example/ctucan/,main.c brain.c joint.c ecus.h) $(BUILD)/ctucan/brain.h $(BUILD)/ctucan/joint.h \
	$(SOURCES) $(FD_SOURCES) $(MASTER)
$(IMAGES): $(PORT)
	@mkdir -p $(@D)
	@$(A15) -DSC_FD=$(if $(filter bridge,$(@F)),0,1) -o $@ $(filter %.c,$^) -lgcc

$(BUILD)/ctucan/brain.h: EXPORT := example/ctucan/net.yaml --node brain --master --margin 1ms
$(BUILD)/ctucan/joint.h: EXPORT := example/ctucan/net.yaml --boards joint% --receive command% --margin 1ms
$(BUILD)/ctucan/ecu.h: EXPORT := example/mps2/net.yaml --node ecu --margin 2s
$(BUILD)/ctucan/%.h: $(BUILD)/mserver
	@mkdir -p $(@D)
	$< export c $(EXPORT) -o $@
