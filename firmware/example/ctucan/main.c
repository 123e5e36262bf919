/* Runs the four ECUs of net.yaml for a second, on one processor with a controller for each.
 * make -C firmware test-ctucan builds it, and this starts it:
 *
 *     qemu-system-arm -M virt,highmem=off -cpu cortex-a15 -nic none -nographic -icount shift=0,sleep=off \
 *         -object can-bus,id=can -device ctucan_pci,canbus0=can,canbus1=can \
 *         -device ctucan_pci,canbus0=can,canbus1=can -kernel build/firmware/ctucan/ecus */
#include "ecus.h"

/* The controllers are polled this often, which counts towards each node's latency. */
enum { POLL_US = 25, RUN_US = 1000000 };

static sc_microseconds sooner(sc_microseconds a, sc_microseconds b) { return a < b ? a : b; }

void run(void)
{
    bool started = start_brain(find_controller(0));
    for (unsigned board = 0; board < JOINTS; board++)
        started = started && start_joint(board, find_controller(1 + board));
    if (!started) {
        print("this needs two ctucan_pci cards\n");
        return;
    }
    for (sc_microseconds began = micros(); micros() - began < RUN_US;) {
        sc_microseconds wait = sooner(POLL_US, step_brain());
        for (unsigned board = 0; board < JOINTS; board++)
            wait = sooner(wait, step_joint(board));
        sleep_for(wait);
    }
    report_brain();
}
