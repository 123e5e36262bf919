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
    sc_clear(node, sizeof *node);
    sc_clear(storage->queues, tables->server_count * sizeof(sc_queue));
    sc_clear(storage->parts, tables->parts_count * sizeof(sc_parts));
    for (unsigned i = 0; i < tables->sequence_count; i++)
        storage->sequences[i] = (uint8_t)(seed % ZS_SEQUENCES);
    node->tables = tables;
    node->storage = *storage;
    node->transmit = transmit;
    node->context = context;
    node->now = now;
}

/* Timers count elapsed time and saturate, so that none is fooled when the clock wraps. */
void sc_advance(sc_node *node, sc_microseconds now)
{
    const sc_tables *tables = node->tables;
    sc_microseconds elapsed = now - node->now;
    if (elapsed > INT32_MAX)
        return;
    /* An epoch passes at least every 9 minutes, so a part expires before its time recurs. */
    if ((now ^ node->now) >> 29)
        node->epoch++;
    node->now = now;

    if (node->state == SC_NO_MASTER) {
        for (unsigned i = 0; i < tables->server_count; i++) {
            sc_queue *queue = &node->storage.queues[i];
            queue->rest_us -= elapsed < queue->rest_us ? elapsed : queue->rest_us;
        }
    }
    node->quiet += elapsed;
    if (node->quiet >= 2 * tables->silence_us) {
        node->quiet = 2 * tables->silence_us;
        if (node->state == SC_LISTENING || node->state == SC_SCHEDULED)
            sc_unconfirm(node, SC_NO_MASTER);
    }
}

const sc_route *sc_find(const sc_tables *tables, uint32_t id)
{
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
    return NULL;
}

void sc_missed(sc_node *node) { node->epoch += SC_PART_EPOCHS; }

void sc_link(sc_node *node, bool up, sc_microseconds now)
{
    sc_advance(node, now);
    sc_missed(node);
    sc_unconfirm(node, up ? SC_LISTENING : SC_LINK_DOWN);
    sc_clear(node->readers, sizeof node->readers);
    node->quiet = 0;
    if (node->half_route != NULL)
        sc_put_back(node, node->half_route, &node->half);
    node->half_route = NULL;
}
