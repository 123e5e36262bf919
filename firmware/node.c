/* A node's start, its clock and its link. */
#include "node.h"

void sc_clear(void *memory, size_t size)
{
    for (uint8_t *byte = memory; size > 0; size--)
        *byte++ = 0;
}

void sc_init(sc_node *node, const sc_tables *tables, const sc_storage *storage, sc_transmit transmit, void *context,
             sc_microseconds now, uint32_t seed)
{
    SC_CHECK(node != NULL && tables != NULL && storage != NULL && transmit != NULL);
    for (unsigned i = 1; i < tables->route_count; i++)
        SC_CHECK(tables->routes[i - 1].id < tables->routes[i].id);
    sc_clear(node, sizeof *node);
    sc_clear(storage->parts, tables->parts_count * sizeof(sc_parts));
    for (unsigned i = 0; i < tables->parts_count; i++)
        storage->parts[i].sequence = seed;
    node->parts = storage->parts;

    sc_queue *queue = node->queues = storage->queues;
    sc_slot *slots = storage->slots;
    for (unsigned i = 0; i < tables->server_count; i++, queue++) {
        sc_clear(queue, sizeof *queue);
        queue->server = &tables->servers[i];
        queue->slots = slots;
        SC_CHECK(i == 0 || queue[-1].server->place < queue->server->place);
        slots += queue->server->length * sc_width(queue);
    }
    node->queues_end = queue;
    node->tables = tables;
    node->transmit = transmit;
    node->context = context;
    node->rested = UINT32_MAX;
    node->now = now;
}

/* Timers count elapsed time and saturate, so that none is fooled when the clock wraps. */
void sc_advance(sc_node *node, sc_microseconds now)
{
    const sc_tables *tables = node->tables;
    sc_microseconds elapsed = now - node->now;
    if (elapsed > INT32_MAX)
        return;
    if (now < node->now)
        node->lap++;
    node->now = now;

    node->rested += elapsed;
    if (node->rested < elapsed)
        node->rested = UINT32_MAX;
    node->quiet += elapsed;
    if (node->quiet > 2 * tables->silence_us)
        node->quiet = 2 * tables->silence_us;
}

const sc_route *sc_find(const sc_node *node, uint32_t id)
{
    const sc_tables *tables = node->tables;
    id &= ~ZS_REMOTE;
    unsigned low = 0, high = tables->route_count;
    while (low < high) {
        unsigned middle = (low + high) / 2;
        const sc_route *route = &tables->routes[middle];
        if (route->id == id)
            return route;
        if (route->id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return node->ranges != NULL ? node->ranges->find(node, id) : NULL;
}

bool sc_finish(sc_node *node, const sc_frame *message)
{
    SC_LEAVE(node);
    return node->ticks != NULL ? node->ticks->hear(node, message) : message != NULL;
}

/* No reading of the clock explains two laps, so every first part becomes stale. */
void sc_missed(sc_node *node)
{
    SC_ENTER(node);
    node->lap += 2;
    SC_LEAVE(node);
}

void sc_link(sc_node *node, bool up, sc_microseconds now)
{
    sc_missed(node);
    SC_ENTER(node);
    sc_advance(node, now);
    sc_unconfirm(node, up ? SC_JOINING : SC_LINK_DOWN);
    node->quiet = 0;
    sc_revoke(node, 0);
    if (node->half_sent)
        sc_put_back(node);
    node->half_sent = false;
    node->aborted = true;
    sc_finish(node, NULL);
}
