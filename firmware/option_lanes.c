/* Keeps each server's order on a controller that sends by identifier. Such a controller lets a
 * better identifier pass, and many pick among equal ones by mailbox number. So it gets one frame
 * of a server at a time. The servers do not wait for each other. */
#include "node.h"

/* Stands between the node and the application's sc_transmit. */
static bool transmit_in_lane(void *context, const sc_frame *frame)
{
    sc_lanes *lanes = context;
    sc_queue *queue = lanes->node->sender;
    ptrdiff_t index = queue - lanes->node->queues;
    sc_lane *lane = &lanes->lanes[index];
    SC_CHECK(!lane->waiting);
    if (queue->held) {
        sc_copy(&lane->frame, frame);
        lane->waiting = true;
    } else if (lanes->transmit(lanes->context, frame)) {
        lane->frame.id = frame->id;
        lane->in_controller = queue->held = !lanes->ordered[index];
    } else {
        return false;
    }
    return true;
}

static uint32_t poll_lanes(sc_node *node, sc_option *option, uint32_t wait)
{
    sc_lanes *lanes = (sc_lanes *)(void *)option;
    sc_lane *lane = lanes->lanes;
    for (sc_queue *queue = node->queues; queue != node->queues_end; queue++, lane++) {
        if (node->aborted) {
            node->drops.displaced += lane->waiting;
            lane->in_controller = lane->waiting = false;
        }
        if (lane->waiting && !lane->in_controller) {
            lane->in_controller = lanes->transmit(lanes->context, &lane->frame);
            lane->waiting = !lane->in_controller;
        }
        queue->held = lane->in_controller || lane->waiting;
    }
    node->aborted = false;
    return wait;
}

void sc_sent(sc_node *node, uint32_t id)
{
    SC_ENTER(node);
    const sc_lanes *lanes = node->context;
    for (unsigned i = 0; node->transmit == transmit_in_lane && i < node->tables->server_count; i++)
        if (lanes->lanes[i].frame.id == id)
            lanes->lanes[i].in_controller = false;
    SC_LEAVE(node);
}

void sc_add_lanes(sc_node *node, sc_lanes *option, const bool *ordered, sc_lane *lanes)
{
    sc_clear(lanes, node->tables->server_count * sizeof *lanes);
    option->node = node;
    option->lanes = lanes;
    option->ordered = ordered;
    option->transmit = node->transmit;
    option->context = node->context;
    node->transmit = transmit_in_lane;
    node->context = option;
    option->option.poll = poll_lanes;
    sc_add_option(node, &option->option);
}
