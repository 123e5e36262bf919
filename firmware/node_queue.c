/* The servers' queues. A granted message keeps its slot until the controller takes it. */
#include "node.h"

sc_slot *sc_slot_at(const sc_node *node, unsigned server, uint32_t position)
{
    const sc_server *own = &node->tables->servers[server];
    position += node->storage.queues[server].head;
    return &node->storage.slots[own->first_slot + (position < own->slots ? position : position - own->slots)];
}

static void copy_slot(sc_slot *slot, unsigned route, unsigned size, const uint8_t *data)
{
    slot->route = (uint16_t)route;
    slot->size = (uint8_t)size;
    for (unsigned i = 0; i < size; i++)
        slot->data[i] = data[i];
}

void sc_remove(sc_node *node, unsigned server, uint32_t position)
{
    sc_queue *queue = &node->storage.queues[server];
    for (; position > 0; position--) {
        const sc_slot *older = sc_slot_at(node, server, position - 1);
        copy_slot(sc_slot_at(node, server, position), older->route, older->size, older->data);
    }
    if (++queue->head == node->tables->servers[server].slots)
        queue->head = 0;
    queue->count--;
}

/* Returns the position of the message that a new one replaces, or the queue's count. */
static uint32_t replaced(const sc_node *node, unsigned server, unsigned route)
{
    uint32_t count = node->storage.queues[server].count;
    if (node->tables->servers[server].overflow == SC_KEEP_LATEST)
        for (uint32_t position = 0; position < count; position++)
            if (sc_slot_at(node, server, position)->route == route)
                return position;
    return count;
}

/* The message is the oldest of its server, so it is the one to go if there is no room. */
void sc_put_back(sc_node *node, const sc_route *route, const zs_frame *message)
{
    unsigned server = route->server, index = (unsigned)(route - node->tables->routes);
    uint32_t slots = node->tables->servers[server].slots;
    sc_queue *queue = &node->storage.queues[server];
    if (queue->count == slots || replaced(node, server, index) < queue->count) {
        node->drops.displaced++;
        return;
    }
    queue->head = (queue->head > 0 ? queue->head : slots) - 1;
    queue->count++;
    copy_slot(sc_slot_at(node, server, 0), index, message->size, message->data);
}

static sc_offered enqueue(sc_node *node, const zs_frame *message)
{
    const sc_route *route = sc_find(node->tables, message->id);
    if (route == NULL || route->use > SC_SEND_PLAIN)
        return SC_NOT_OURS;
    if (message->size > route->size)
        return SC_TOO_LONG;

    unsigned server = route->server, index = (unsigned)(route - node->tables->routes);
    const sc_server *own = &node->tables->servers[server];
    sc_queue *queue = &node->storage.queues[server];
    uint32_t position = replaced(node, server, index);
    sc_offered result = SC_DISPLACED;
    if (position == own->slots) {
        if (own->overflow == SC_REFUSE)
            return SC_FULL;
        sc_remove(node, server, 0);
        position = queue->count++;
    } else if (position == queue->count) {
        queue->count++;
        result = SC_QUEUED;
    }
    copy_slot(sc_slot_at(node, server, position), index, message->size, message->data);
    return result;
}

sc_offered sc_offer(sc_node *node, const zs_frame *message)
{
    sc_offered result = enqueue(node, message);
    if (result == SC_DISPLACED)
        node->drops.displaced++;
    else if (result != SC_QUEUED)
        node->drops.refused++;
    return result;
}
