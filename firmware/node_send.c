/* From the queues to the controller. */
#include "node.h"

#define LONGEST_WAIT_US UINT32_C(60000000)

/* The identifier's bits in the order in which they arbitrate, in the low 31 bits. The lowest wins. */
static uint32_t rank_of(uint32_t id) { return (id & ZS_EXTENDED ? id << 3 | 2 : id << 21) >> 1; }

/* Finds the server whose oldest message may go and has the best rank. Express servers come first:
 * behind a full controller they would otherwise be passed by the grants of every cycle. */
static sc_queue *next_granted(const sc_node *node)
{
    sc_queue *best = NULL;
    uint32_t best_rank = UINT32_MAX;
    for (sc_queue *queue = node->queues; queue != node->queues_end; queue++) {
        /* A grant that finds no message lapses. */
        if (queue->granted > queue->count)
            queue->granted = (uint16_t)queue->count;
        if (queue->granted == 0 || queue->held)
            continue;
        uint32_t rank = rank_of(sc_id_at(node, queue, 0)) | ~(uint32_t)queue->server->traits / SC_EXPRESS << 31;
        if (rank < best_rank) {
            best = queue;
            best_rank = rank;
        }
    }
    return best;
}

/* Hands over the granted messages. It returns whether some had waited, and none does now. */
static bool send_granted(sc_node *node, bool waited)
{
    for (;; waited = true) {
        sc_queue *queue = next_granted(node);
        if (node->half_sent) {
            node->half_sent = !node->transmit(node->context, &node->frames[1]);
            if (node->half_sent)
                return false;
        }
        if (queue == NULL)
            return waited;

        sc_slot *slot = sc_slot_at(queue, 0);
        const sc_route *route = &node->tables->routes[slot->message.route];
        sc_parts *parts = &node->parts[route->parts];
        sc_frame message;
        message.id = sc_id_at(node, queue, 0);
        message.size = slot->message.size;
        for (unsigned i = 0; i < sc_room(route); i++)
            message.data[i] = sc_data_of(slot)[i];
        unsigned encoded = sc_encode(route, &message, parts->sequence, node->frames);
        node->sender = queue;
        if (!node->transmit(node->context, encoded > 0 ? node->frames : &message))
            return false;

        node->half_sent = encoded == 2;
        if (encoded > 0 && sc_code(route->code) == SC_ZS_PARTS)
            parts->sequence++;
        sc_pop(queue);
        queue->granted--;
    }
}

/* Grants a message to each server whose interval has passed, and shortens wait to the next. */
static sc_microseconds grant_natively(sc_node *node, sc_microseconds wait)
{
    for (sc_queue *queue = node->queues; queue != node->queues_end; queue++) {
        uint32_t interval = queue->server->interval_us, since = queue->since_us + node->rested;
        if (since < node->rested)
            since = UINT32_MAX;
        if (queue->count > 0 && interval > 0) {
            if (since >= interval) {
                queue->granted = 1;
                /* A late call must not put off the next turn, or a periodic stream would fall behind. */
                since -= interval;
                if (since > interval / 2)
                    since = 0;
            }
            if (interval - since < wait)
                wait = interval - since;
        }
        queue->since_us = since;
    }
    node->rested = 0;
    return wait;
}

sc_microseconds sc_poll(sc_node *node, sc_microseconds now)
{
    SC_ENTER(node);
    const sc_tables *tables = node->tables;
    sc_advance(node, now);
    sc_microseconds wait = 2 * tables->silence_us - node->quiet;
    if (wait == 0 && node->state <= SC_SCHEDULED)
        sc_unconfirm(node, SC_NO_MASTER);
    if (wait == 0 || wait > LONGEST_WAIT_US)
        wait = LONGEST_WAIT_US;
    bool waiting, native = node->state == SC_NO_MASTER && tables->native_fallback;
    do {
        waiting = node->half_sent || (native && next_granted(node) != NULL);
        for (sc_option *option = node->options; option != NULL; option = option->next)
            wait = option->poll(node, option, wait);
        node->triggered = false;
        /* Nothing piles up behind a controller that takes no frames. */
        if (native && !waiting)
            wait = grant_natively(node, wait);
    } while (send_granted(node, waiting));
    sc_finish(node, NULL);
    return wait;
}
