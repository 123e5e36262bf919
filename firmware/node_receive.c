/* From the bus to the application. */
#include "node.h"

/* Could frames have been lost, or the sender have restarted or changed, since the last frame? */
static bool stale(const sc_node *node, const sc_parts *parts)
{
    sc_microseconds age = node->now - parts->time_us;
    uint32_t epochs = node->epoch - parts->epoch;
    if ((uint16_t)(node->lap - parts->lap) != (node->now < parts->time_us) || (parts->shared && (uint16_t)epochs > 0))
        return true;
    return age > node->tables->part_us + parts->stall_us && (epochs >= SC_PART_EPOCHS || age > 2 * node->tables->silence_us);
}

static zs_result decode(sc_node *node, const sc_route *route, const sc_frame *frame, sc_frame *message)
{
    if (sc_code(route->code) == SC_ZS) {
        /* Such an identifier needs no memory: any part belongs to a message that is too long. */
        sc_decoder decoder;
        uint32_t incomplete = 0;
        sc_clear(&decoder, sizeof decoder);
        return sc_decode(&decoder, frame, message, &incomplete) == ZS_MESSAGE ? ZS_MESSAGE : ZS_INVALID;
    }
    sc_parts *parts = &node->parts[route->parts];
    if (parts->id != frame->id || stale(node, parts))
        sc_forget(route, &parts->decoder, &node->drops.incomplete);
    parts->id = frame->id;
    parts->epoch = node->epoch;
    parts->lap = node->lap;
    parts->time_us = node->now;
    return sc_decode(&parts->decoder, frame, message, &node->drops.incomplete);
}

/* Returns whether a frame of a known identifier completes a message, and counts one that is invalid. */
static bool accept(sc_node *node, const sc_route *route, const sc_frame *frame, sc_frame *message)
{
    zs_result result = ZS_MESSAGE;
    sc_copy(message, frame);
    if (sc_code(route->code) == SC_LEGACY || (frame->id & ZS_REMOTE)) {
        if (frame->size <= sizeof frame->data)
            return true;
    } else if (sc_is_fd(frame) == sc_in_fd(route->code)) {
        if (sc_code(route->code) != SC_PLAIN)
            result = decode(node, route, frame, message);
        int size = result == ZS_MESSAGE ? sc_fitted(route, message) : -1;
        message->size = (uint8_t)size;
        if (size >= 0)
            return true;
    }
    node->drops.invalid += result != ZS_PART;
    return false;
}

bool sc_receive(sc_node *node, const sc_frame *frame, sc_microseconds now, sc_frame *message)
{
    SC_ENTER(node);
    SC_CHECK(frame != NULL && message != NULL && frame != message);
    sc_advance(node, now);
    if (!sc_master_frame(node, frame)) {
        const sc_route *route = sc_find(node, frame->id);
        if (node->state == SC_MISMATCHED)
            node->drops.withheld++;
        else if (route == NULL)
            node->drops.unknown++;
        else if (route->code != SC_CONTROL && accept(node, route, frame, message))
            return sc_finish(node, message);
    }
    return sc_finish(node, NULL);
}
