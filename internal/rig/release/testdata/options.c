/* Plays a node of kinds.yaml that needs every option of the C node: timers, ticks, lanes and
 * ranges. It prints what it receives and sends. */
#include "capture.h"

static sc_node *node;

/* The identifiers of the frames that the controller has taken. */
static uint32_t mailboxes[8];
static unsigned taken;

/* Returns the name of the node's server that sends an identifier, or NULL. */
static const char *own(uint32_t id)
{
    return id == ECU_ID_OUT ? "out" : id == ECU_ID_ALARM ? "alarm" : id == ECU_ID_SAMPLE ? "sample" :
           id == ECU_ID_BULK ? "bulk" : id == ECU_ID_ASK ? "ask" : NULL;
}

static bool transmit(void *context, const sc_frame *frame)
{
    (void)context;
    if (taken == sizeof mailboxes / sizeof *mailboxes)
        return false;
    mailboxes[taken++] = frame->id;
    print(own(frame->id) ? own(frame->id) : "other", frame);
    return true;
}

static void offer(uint32_t id, unsigned size, uint32_t count)
{
    sc_frame message = {.id = id, .size = (uint8_t)size, .data = {(uint8_t)count}};
    if (sc_offer(node, &message) != SC_QUEUED)
        print("unqueued", &message);
}

static void on_release(void *context, const sc_frame *message)
{
    (void)context;
    print("held", message);
}

static void on_tick(void *context, const sc_tick *tick)
{
    const unsigned longest = sizeof (sc_frame){0}.data;
    (void)context;
    printf("tick %lu %lu %d\n", (unsigned long)tick->count, (unsigned long)tick->skipped, sc_missing(node, ECU_ID_COMMAND));
    if (sc_due(node, ECU_ID_SAMPLE))
        offer(ECU_ID_SAMPLE, 4, tick->count);
    if (tick->count % 16 == 5) {
        offer(ECU_ID_ALARM, 2, tick->count);
        offer(ECU_ID_OUT, longest, tick->count);
        offer(ECU_ID_BULK, longest, tick->count);
    }
    if (tick->count == 10)
        offer(ECU_ID_ASK, 8, tick->count);
}

int main(void)
{
    static ecu_memory memory;
    static ecu_ticks ticks;
    const sc_listener listener = {on_release, on_tick, NULL};
    node = ecu_init(&memory, transmit, NULL, 0, 1);
    ecu_listen(node, &ticks, &listener);
    sc_microseconds now;
    for (sc_frame frame, message; next(&frame, &now);) {
        if (own(frame.id))
            continue; /* A controller does not receive its own. */
        if (sc_receive(node, &frame, now, &message))
            print((message.id & ECU_MASK_BACK) == ECU_ID_BACK ? "ranged" : "received", &message);
        for (sc_poll(node, now); taken > 0; sc_poll(node, now))
            sc_sent(node, mailboxes[--taken]);
    }
    return end(node);
}
