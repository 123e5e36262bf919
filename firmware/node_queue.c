/* The servers' queues. A granted message keeps its slot until the controller takes it. */
#include "node.h"

sc_slot *sc_slot_at(const sc_queue *queue, uint32_t position)
{
    position += queue->head;
    return &queue->slots[position < queue->server->slots ? position : position - queue->server->slots];
}

void sc_remove(sc_queue *queue, uint32_t position)
{
    for (; position > 0; position--)
        *sc_slot_at(queue, position) = *sc_slot_at(queue, position - 1);
    if (++queue->head == queue->server->slots)
        queue->head = 0;
    queue->count--;
}

void sc_revoke(sc_node *node)
{
    for (sc_queue *queue = node->queues; queue != node->queues_end; queue++)
        queue->granted = 0;
}

/* Returns the position of the message that a new one replaces, or the queue's count. */
static uint32_t replaced(const sc_queue *queue, unsigned route)
{
    uint32_t position = queue->server->overflow == SC_KEEP_LATEST ? 0 : queue->count;
    while (position < queue->count && sc_slot_at(queue, position)->route != route)
        position++;
    return position;
}

/* The message is the oldest of its server, so it is the one to go if there is no room. */
void sc_put_back(sc_node *node, const sc_slot *message)
{
    sc_queue *queue = &node->queues[node->tables->routes[message->route].server];
    if (queue->count == queue->server->slots || replaced(queue, message->route) < queue->count) {
        node->drops.displaced++;
        return;
    }
    queue->head = (queue->head > 0 ? queue->head : queue->server->slots) - 1;
    queue->count++;
    queue->slots[queue->head] = *message;
}

static sc_offered enqueue(sc_node *node, const zs_frame *message)
{
    const sc_route *route = sc_find(node->tables, message->id);
    if (route == NULL || route->server == SC_OTHERS)
        return SC_NOT_OURS;
    if (message->size > route->size)
        return SC_TOO_LONG;

    sc_queue *queue = &node->queues[route->server];
    uint16_t index = (uint16_t)(route - node->tables->routes);
    uint32_t position = replaced(queue, index);
    sc_offered result = SC_DISPLACED;
    if (position == queue->server->slots) {
        if (queue->server->overflow == SC_REFUSE)
            return SC_FULL;
        sc_remove(queue, 0);
        position = queue->count++;
    } else if (position == queue->count) {
        queue->count++;
        result = SC_QUEUED;
    }
    sc_slot *slot = sc_slot_at(queue, position);
    slot->route = index;
    slot->size = message->size;
    for (unsigned i = 0; i < sizeof slot->data; i++)
        slot->data[i] = i < message->size ? message->data[i] : 0;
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
