/* The node of example/mps2 on one emulated CAN controller. A second one joins their bus to slcan
 * on the UART, behind which the Go master and a Go node are. It is the classic build. */
#include "../example/mps2/board.h"
#include "ecu.h"
#include "virt.h"

static void step_node(ctucan *can, sc_node *node)
{
    sc_frame frame, message;
    for (ctucan_event event; (event = ctucan_next(can, &frame)) != CTUCAN_NOTHING;) {
        if (!ctucan_tell(node, event, &frame, micros(), &message) || message.id != ECU_ID_REQUEST)
            continue;
        message.id = ECU_ID_ANSWER;
        for (unsigned i = 0; i < message.size; i++)
            message.data[i] ^= 0xFF;
        sc_offer(node, &message);
    }
    const sc_frame heartbeat = {ECU_ID_HEARTBEAT, 1, {node->state}};
    sc_offer(node, &heartbeat);
    sc_poll(node, micros());
}

/* Returns true if it has put a frame on the bus. */
static bool step_bridge(ctucan *can)
{
    sc_frame frame;
    for (ctucan_event event; (event = ctucan_next(can, &frame)) != CTUCAN_NOTHING;)
        if (event == CTUCAN_RECEIVED)
            slcan_transmit(NULL, &frame);
    return slcan_read(&frame) && ctucan_transmit(can, &frame);
}

void run(void)
{
    static ctucan own, bridge;
    static ecu_memory memory;
    if (!ctucan_open(&own, find_controller(0), &bus_timing) || !ctucan_open(&bridge, find_controller(1), &bus_timing))
        return;
    sc_node *node = ecu_init(&memory, ctucan_transmit, &own, micros(), 0);
    for (;;) {
        step_node(&own, node);
        if (!step_bridge(&bridge))
            sleep_for(200);
    }
}
