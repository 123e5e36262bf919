// The node "ecu" of net.yaml. It answers each request with its bytes inverted. Its heartbeat holds
// the node's state, and is offered without pause: the node holds it to its period.
#include "board.h"
#include "ecu.h"

static ecu_memory memory;

static void answer(sc_node *node, zs_frame message)
{
    message.id = ECU_ID_ANSWER;
    for (unsigned i = 0; i < message.size; i++)
        message.data[i] ^= 0xFF;
    sc_offer(node, &message);
}

void run()
{
    slcan_open();
    sc_node *node = ecu_init(&memory, slcan_transmit, nullptr, micros(), 0);
    for (;; doze()) {
        zs_frame frame, message;
        while (slcan_read(&frame))
            if (sc_receive(node, &frame, micros(), &message) && message.id == ECU_ID_REQUEST)
                answer(node, message);
        const zs_frame heartbeat = {ECU_ID_HEARTBEAT, 1, {node->state}};
        sc_offer(node, &heartbeat);
        sc_poll(node, micros());
    }
}
