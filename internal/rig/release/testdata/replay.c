/* Plays the node "ecu" of the release's example against a capture on standard input, as an
 * application of that release would, and prints what it receives and sends. */
#include <stdio.h>
#include <stdlib.h>

#include "ecu.h"

static void print(const char *what, const zs_frame *frame)
{
    printf("%s %08lX#", what, (unsigned long)frame->id);
    for (unsigned i = 0; i < frame->size; i++)
        printf("%02X", frame->data[i]);
    printf("\n");
}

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
    unsigned long now, id;
    unsigned size, byte, requests = 0;
    while (scanf("%lu %lx %u", &now, &id, &size) == 3) {
        zs_frame message, frame = {(uint32_t)id, (uint8_t)size, {0}};
        for (unsigned i = 0; i < size && scanf("%2x", &byte) == 1; i++)
            frame.data[i] = (uint8_t)byte;
        if (frame.id == ECU_ID_ANSWER || frame.id == ECU_ID_HEARTBEAT)
            continue; /* A controller does not receive its own. */
        if (sc_receive(node, &frame, (sc_microseconds)now, &message) && message.id == ECU_ID_REQUEST) {
            print("request", &message);
            zs_frame heartbeat = {ECU_ID_HEARTBEAT, 1, {(uint8_t)++requests}};
            message.id = ECU_ID_ANSWER;
            if (requests % 20 == 10 && (sc_offer(node, &message) != SC_QUEUED || sc_offer(node, &heartbeat) != SC_QUEUED))
                return EXIT_FAILURE;
        }
        sc_poll(node, (sc_microseconds)now);
    }
    printf("end %d %lu\n", node->state == SC_SCHEDULED, (unsigned long)node->drops.invalid);
    return node->state == SC_LISTENING;
}
