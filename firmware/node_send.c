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
static sc_queue *next_granted(const sc_node *node, uint32_t *position)
{
    sc_queue *best = NULL;
    uint32_t best_rank = UINT32_MAX;
    for (sc_queue *queue = node->queues; queue != node->queues_end; queue++) {
        for (uint32_t i = 0; i < queue->granted; i++) {
            uint32_t rank = rank_of(node->tables->routes[sc_slot_at(queue, i)->route].id);
            if (rank < best_rank) {
                best = queue;
                best_rank = rank;
                *position = i;
            }
        }
    }
    return best;
}

/* Hands over the granted messages. It returns false if the controller is full before that. */
static bool send_granted(sc_node *node)
{
    for (;;) {
        if (node->half_sent && !node->transmit(node->context, &node->frames[1]))
            return false;
        node->half_sent = false;
        uint32_t position = 0;
        sc_queue *queue = next_granted(node, &position);
        if (queue == NULL)
            return true;

        node->sending = *sc_slot_at(queue, position);
        const sc_route *route = &node->tables->routes[node->sending.route];
        sc_parts *parts = &node->parts[route->parts];
        zs_frame message;
        message.id = route->id;
        message.size = node->sending.size;
        for (unsigned i = 0; i < sizeof message.data; i++)
            message.data[i] = node->sending.data[i];
        unsigned encoded = route->code != SC_PLAIN ? zs_encode(&message, parts->sequence, node->frames) : 0;
        if (!node->transmit(node->context, encoded > 0 ? node->frames : &message))
            return false;

        node->half_sent = encoded == 2;
        if (route->code == SC_ZS_PARTS)
            parts->sequence++;
        sc_remove(queue, position);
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
        if (queue->count > 0) {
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
    const sc_tables *tables = node->tables;
    sc_advance(node, now);
    sc_microseconds wait = 2 * tables->silence_us - node->quiet;
    if (wait == 0 && node->state <= SC_SCHEDULED)
        sc_unconfirm(node, SC_NO_MASTER);
    /* A grant that finds no message lapses. */
    for (sc_queue *queue = node->queues; queue != node->queues_end; queue++)
        if (queue->granted > queue->count)
            queue->granted = queue->count;
    node->triggered = false;
    if (wait == 0 || wait > LONGEST_WAIT_US)
        wait = LONGEST_WAIT_US;
    if (send_granted(node) && node->state == SC_NO_MASTER && tables->native_fallback) {
        wait = grant_natively(node, wait);
        send_granted(node);
    }
    return wait;
}
