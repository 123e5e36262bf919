/* From the bus to the application. */
#include "node.h"

/* Could frames have been lost, or the sender have restarted, since the identifier's last frame? */
static bool stale(const sc_node *node, const sc_parts *parts)
{
    sc_microseconds age = node->now - parts->time_us;
    if ((uint16_t)(node->lap - parts->lap) != (node->now < parts->time_us))
        return true;
    return age > node->tables->part_us + parts->stall_us &&
           ((uint16_t)(node->epoch - parts->epoch) >= SC_PART_EPOCHS || age > 2 * node->tables->silence_us);
}

static zs_result decode(sc_node *node, const sc_route *route, const zs_frame *frame, zs_frame *message)
{
    if (route->code != SC_LEGACY && (frame->id & ZS_REMOTE))
        return ZS_INVALID;
    if (route->code <= SC_PLAIN) {
        *message = *frame;
        return ZS_MESSAGE;
    }
    if (route->code == SC_ZS) {
        /* Such an identifier needs no memory: any part belongs to a message that is too long. */
        zs_decoder decoder = {0};
        uint32_t incomplete = 0;
        return zs_decode(&decoder, frame, message, &incomplete) == ZS_MESSAGE ? ZS_MESSAGE : ZS_INVALID;
    }
    sc_parts *parts = &node->parts[route->parts];
    if (stale(node, parts))
        zs_reset(&parts->decoder, &node->drops.incomplete);
    parts->epoch = node->epoch;
    parts->lap = node->lap;
    parts->time_us = node->now;
    return zs_decode(&parts->decoder, frame, message, &node->drops.incomplete);
}

static bool receive(sc_node *node, const zs_frame *frame, zs_frame *message)
{
    if (sc_master_frame(node, frame))
        return false;

    const sc_route *route = sc_find(node->tables, frame->id & ~ZS_REMOTE);
    if (node->state == SC_MISMATCHED) {
        node->drops.withheld++;
    } else if (route == NULL) {
        node->drops.unknown++;
    } else if (route->code != SC_CONTROL) {
        zs_result result = decode(node, route, frame, message);
        if (result == ZS_MESSAGE && message->size <= route->size)
            return true;
        node->drops.invalid += result != ZS_PART;
    }
    return false;
}

bool sc_receive(sc_node *node, const zs_frame *frame, sc_microseconds now, zs_frame *message)
{
    SC_ENTER(node);
    SC_CHECK(frame != NULL && message != NULL && frame != message);
    sc_advance(node, now);
    bool received = receive(node, frame, message);
    SC_LEAVE(node);
    return received;
}
