/* The C master and a C node on one controller. At each tick it gives every joint a new position. */
#include "brain.h"
#include "ecus.h"

static ctucan can;
static sc_pair *pair;
static uint8_t position;
static uint32_t right, wrong, logs;

/* A command acts at the tick after its own, and the feedback of that tick is released at the next. */
static void on_feedback(void *context, const sc_frame *message)
{
    (void)context;
    uint8_t expected = (uint8_t)(position - 1 + message->id - BRAIN_ID_FEEDBACK1);
    if (message->size == COMMAND_BYTES && message->data[COMMAND_BYTES - 1] == expected)
        right++;
    else
        wrong++;
}

static void on_tick(void *context, const sc_tick *tick)
{
    (void)context;
    (void)tick;
    position++;
    for (unsigned i = 0; i < JOINTS; i++) {
        sc_frame command = {.id = BRAIN_ID_COMMAND1 + i, .size = COMMAND_BYTES};
        command.data[COMMAND_BYTES - 1] = (uint8_t)(position + i);
        sc_offer(pair->node, &command);
    }
}

bool start_brain(volatile uint32_t *controller)
{
    static brain_pair_memory memory;
    static brain_ticks ticks;
    const sc_listener listener = {on_feedback, on_tick, NULL};
    if (!ctucan_open(&can, controller, &bus_timing))
        return false;
    pair = brain_pair_init(&memory, ctucan_transmit, &can, micros(), 1, false);
    brain_listen(pair->node, &ticks, &listener);
    return true;
}

sc_microseconds step_brain(void)
{
    sc_frame frame, message;
    for (ctucan_event event; (event = ctucan_next(&can, &frame)) != CTUCAN_NOTHING;) {
        if (event == CTUCAN_RECEIVED)
            logs += sc_pair_receive(pair, &frame, micros(), &message);
        else if (event == CTUCAN_SENT)
            sc_pair_sent(pair, &frame, micros());
        else if (event == CTUCAN_MISSED)
            sc_pair_missed(pair);
        else
            sc_pair_link(pair, event == CTUCAN_BUS_ON, micros());
    }
    return sc_pair_poll(pair, micros());
}

static void report(const char *name, uint32_t count)
{
    print(name);
    print(": ");
    print_number(count);
    print("\n");
}

void report_brain(void)
{
    const sc_master_counts *counts = &pair->master->counts;
    report("cycles", counts->cycles);
    report("skipped cycles", counts->skipped);
    report("late messages", counts->late);
    report("missed echoes", counts->missed_echoes);
    report("right feedback", right);
    report("wrong feedback", wrong);
    report("missing feedback", pair->node->drops.missing);
    report("logs", logs);
}
