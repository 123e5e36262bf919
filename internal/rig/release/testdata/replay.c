/* Plays the node "ecu" of the release's example against a capture on standard input, as an
 * application of that release would, and prints what it receives and sends. */
#include "capture.h"

static bool transmit(void *context, const zs_frame *frame)
{
    (void)context;
    print(frame->id == ECU_ID_ANSWER ? "answer" : "heartbeat", frame);
    return true;
}

int main(void)
{
    static ecu_memory memory;
    sc_node *node = ecu_init(&memory, transmit, NULL, 0, 1);
    sc_microseconds now;
    unsigned requests = 0;
    for (zs_frame frame, message; next(&frame, &now);) {
        if (frame.id == ECU_ID_ANSWER || frame.id == ECU_ID_HEARTBEAT)
            continue; /* A controller does not receive its own. */
        if (sc_receive(node, &frame, now, &message) && message.id == ECU_ID_REQUEST) {
            print("request", &message);
            zs_frame heartbeat = {ECU_ID_HEARTBEAT, 1, {(uint8_t)++requests}};
            message.id = ECU_ID_ANSWER;
            if (requests % 20 == 10 && (sc_offer(node, &message) != SC_QUEUED || sc_offer(node, &heartbeat) != SC_QUEUED))
                return EXIT_FAILURE;
        }
        sc_poll(node, now);
    }
    return end(node);
}
