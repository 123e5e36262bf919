/* From the queues to the controller. */
#include "node.h"

#define LONGEST_WAIT_US UINT32_C(60000000)

/* The arbitration field as a number. The lowest wins. */
static uint32_t rank_of(uint32_t id)
{
    if (id & ZS_EXTENDED)
        return (id >> 18 & 0x7FF) << 19 | UINT32_C(1) << 18 | (id & 0x3FFFF);
    return id << 19;
}

/* Finds the granted message with the best rank, and of those the oldest. */
static const sc_route *next_granted(const sc_node *node, uint32_t *position)
{
    const sc_route *best = NULL;
    uint32_t best_rank = UINT32_MAX;
    for (unsigned server = 0; server < node->tables->server_count; server++) {
        for (uint32_t i = 0; i < node->storage.queues[server].granted; i++) {
            const sc_route *route = &node->tables->routes[sc_slot_at(node, server, i)->route];
            uint32_t rank = rank_of(route->id);
            if (rank < best_rank) {
                best = route;
                best_rank = rank;
                *position = i;
            }
        }
    }
    return best;
}

/* Hands over one frame. It returns false if there is none or the controller is full. */
static bool send_frame(sc_node *node)
{
    if (node->half_route != NULL) {
        if (!node->transmit(node->context, &node->second))
            return false;
        node->half_route = NULL;
        return true;
    }
    uint32_t position = 0;
    const sc_route *route = next_granted(node, &position);
    if (route == NULL)
        return false;

    const sc_slot *slot = sc_slot_at(node, route->server, position);
    uint8_t *sequence = &node->storage.sequences[route->index];
    zs_frame *message = &node->half, frames[2];
    message->id = route->id;
    message->size = slot->size;
    for (unsigned i = 0; i < slot->size; i++)
        message->data[i] = slot->data[i];
    unsigned encoded = route->use == SC_SEND_ZS ? zs_encode(message, *sequence, frames) : 0;
    if (!node->transmit(node->context, encoded > 0 ? frames : message))
        return false;

    if (encoded == 2) {
        node->half_route = route;
        node->second = frames[1];
    }
    if (++*sequence == ZS_SEQUENCES)
        *sequence = 0;
    sc_remove(node, route->server, position);
    sc_queue *queue = &node->storage.queues[route->server];
    queue->granted--;
    if (node->state == SC_NO_MASTER)
        queue->rest_us = node->tables->servers[route->server].interval_us;
    return true;
}

sc_microseconds sc_poll(sc_node *node, sc_microseconds now)
{
    const sc_tables *tables = node->tables;
    sc_queue *queues = node->storage.queues;
    sc_advance(node, now);
    bool native = node->state == SC_NO_MASTER && tables->native_fallback;
    for (unsigned i = 0; native && i < tables->server_count; i++)
        queues[i].granted = queues[i].count > 0 && queues[i].rest_us == 0;

    while (node->state != SC_MISMATCHED && send_frame(node)) {
    }

    sc_microseconds wait = 2 * tables->silence_us - node->quiet;
    if (wait == 0 || wait > LONGEST_WAIT_US)
        wait = LONGEST_WAIT_US;
    for (unsigned i = 0; native && i < tables->server_count; i++)
        if (queues[i].count > 0 && queues[i].rest_us > 0 && queues[i].rest_us < wait)
            wait = queues[i].rest_us;
    return wait;
}
