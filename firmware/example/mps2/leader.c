/* The node "ecu" of leader.yaml with its master. It answers each request with its bytes inverted,
 * and tells the master's role at its tick. */
#include "board.h"
#include "leader.h"

enum { MAILBOXES = 16 };

static ecu_pair_memory memory;

/* An slcan adapter does not say when a frame has left, so each counts as sent once it is written.
 * The master then paces its cycles by the frames' lengths. */
static zs_frame written[MAILBOXES];
static unsigned count;

static bool transmit(void *context, const zs_frame *frame)
{
    if (count == MAILBOXES)
        return false;
    written[count++] = *frame;
    return slcan_transmit(context, frame);
}

static void answer(sc_node *node, zs_frame *message)
{
    message->id = ECU_ID_ANSWER;
    for (unsigned i = 0; i < message->size; i++)
        message->data[i] ^= 0xFF;
    sc_offer(node, message);
}

void run(void)
{
    slcan_open();
    sc_pair *pair = ecu_pair_init(&memory, transmit, NULL, micros(), 1, true);
    for (;;) {
        zs_frame frame, message;
        for (unsigned i = 0; i < count; i++)
            sc_pair_sent(pair, &written[i], micros());
        count = 0;
        while (slcan_read(&frame))
            if (sc_pair_receive(pair, &frame, micros(), &message) && message.id == ECU_ID_REQUEST)
                answer(pair->node, &message);
        const zs_frame role = {ECU_ID_ROLE, 1, {pair->master->role}};
        sc_offer(pair->node, &role);
        if (sc_pair_poll(pair, micros()) > 1000 && count == 0)
            doze();
    }
}
