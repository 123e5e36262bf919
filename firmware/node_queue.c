/* The servers' queues. A granted message keeps its slot until the controller takes it. */
#include "node.h"

sc_slot *sc_slot_at(const sc_queue *queue, uint32_t position)
{
    uint32_t length = queue->server->length;
    SC_CHECK(position < length && queue->head < length && queue->count <= length);
    position += queue->head;
    return &queue->slots[(position < length ? position : position - length) * sc_width(queue)];
}

uint32_t sc_id_at(const sc_node *node, const sc_queue *queue, uint32_t position)
{
    const sc_slot *slot = sc_slot_at(queue, position);
    if (queue->server->traits & SC_NOTED)
        return slot[sc_width(queue) - 1].note.id;
    return node->tables->routes[slot->message.route].id | slot->message.remote * ZS_REMOTE;
}

void sc_pop(sc_queue *queue)
{
    SC_CHECK(queue->count > 0);
    if (++queue->head == queue->server->length)
        queue->head = 0;
    queue->count--;
}

void sc_revoke(sc_node *node, unsigned spared)
{
    for (sc_queue *queue = node->queues; queue != node->queues_end; queue++)
        if (!(queue->server->traits & spared))
            queue->granted = 0;
}

/* Returns the position of the message that a new one replaces, or the queue's count. */
static uint32_t replaced(const sc_node *node, const sc_queue *queue, uint32_t id)
{
    uint32_t position = queue->server->traits & SC_KEEP_LATEST ? 0 : queue->count;
    while (position < queue->count && sc_id_at(node, queue, position) != id)
        position++;
    return position;
}

/* Queues the half-sent message again. It still lies before the head of its ring, unless that has
 * filled up: then it is the one to go, as the oldest. If a full ring has lost an expired message
 * since, that lies there in its stead, and expires again for it. */
void sc_put_back(sc_node *node)
{
    sc_queue *queue = node->sender;
    uint32_t length = queue->server->length;
    if (queue->count == length || replaced(node, queue, sc_id_at(node, queue, length - 1)) < queue->count) {
        node->drops.displaced++;
        return;
    }
    queue->head = (queue->head > 0 ? queue->head : length) - 1;
    queue->count++;
}

static sc_offered enqueue(sc_node *node, const sc_frame *message)
{
    const sc_route *route = sc_find(node, message->id);
    if (route == NULL || route->server == SC_OTHERS)
        return SC_NOT_OURS;
    /* A remote frame can take longer than the plain (or answered) frame with no data, or than an FD frame. */
    bool remote = message->id & ZS_REMOTE;
    int size = !remote ? sc_fitted(route, message) : message->size <= 8 ? message->size : -1;
    if (size < 0 || (remote && (sc_in_fd(route->code) || (route->code | route->size << 8) <= SC_PLAIN)))
        return SC_TOO_LONG;

    sc_queue *queue = &node->queues[route->server];
    uint32_t position = replaced(node, queue, message->id);
    sc_offered result = SC_DISPLACED;
    if (position == queue->server->length) {
        if (!(queue->server->traits & (SC_DROP_OLDEST | SC_KEEP_LATEST)))
            return SC_FULL;
        sc_pop(queue);
        position = queue->count++;
    } else if (position == queue->count) {
        queue->count++;
        result = SC_QUEUED;
    }
    sc_slot *slot = sc_slot_at(queue, position);
    slot->message.route = (uint16_t)(route - node->tables->routes);
    slot->message.size = (uint8_t)size;
    slot->message.remote = remote;
    for (unsigned i = 0; i < sc_room(route); i++)
        sc_data_of(slot)[i] = i < (unsigned)size ? message->data[i] : 0;
    if (queue->server->traits & SC_NOTED) {
        slot += sc_width(queue) - 1;
        slot->note.id = message->id;
        slot->note.high_us = 0;
    }
    queue->undated = true;
    return result;
}

sc_offered sc_offer(sc_node *node, const sc_frame *message)
{
    SC_ENTER(node);
    SC_CHECK(message != NULL);
    sc_offered result = enqueue(node, message);
    if (result == SC_DISPLACED)
        node->drops.displaced++;
    else if (result != SC_QUEUED)
        node->drops.refused++;
    SC_LEAVE(node);
    return result;
}
