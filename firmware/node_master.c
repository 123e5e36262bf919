/* The master's frames, and the check of its digest. */
#include "node.h"

enum { ALL_CONFIRMED = 0xFF, STOPS_TO_MISMATCH = 16, CLAIM_VERSION = 1, CLAIM_SIZE = 5 };

/* Clears the digest's bits. Only setting them all ends a mismatch. Grants that sc_poll has seen
 * stand, as do frames that are already in the controller. */
void sc_unconfirm(sc_node *node, sc_state state)
{
    if (node->triggered || node->state == SC_NO_MASTER || state == SC_MISMATCHED)
        sc_revoke(node, state == SC_MISMATCHED ? 0 : SC_EXPRESS);
    node->confirmed = 0;
    node->in_cycle = false;
    if (node->state != SC_MISMATCHED)
        node->state = (uint8_t)state;
}

static void confirm(sc_node *node, bool matches, unsigned nibbles)
{
    node->stops = 0;
    if (!matches)
        sc_unconfirm(node, SC_MISMATCHED);
    else if ((node->confirmed |= (uint8_t)nibbles) == ALL_CONFIRMED)
        node->state = SC_SCHEDULED;
}

static void heard_master(sc_node *node)
{
    if (node->quiet > node->tables->silence_us)
        sc_unconfirm(node, SC_JOINING);
    node->quiet = 0;
}

static void on_trigger(sc_node *node, const sc_reader *reader)
{
    unsigned nibble = reader->previous[0] & 7u;
    heard_master(node);
    if (node->last_reader != NULL && node->last_reader != reader)
        sc_unconfirm(node, SC_JOINING);
    node->last_reader = reader;
    node->epoch++;
    confirm(node, (node->tables->digest >> 4 * nibble & 15) == reader->nibble, 1u << nibble);
    if (node->state != SC_SCHEDULED)
        return;
    for (sc_queue *queue = node->queues; queue != node->queues_end; queue++)
        if (!(queue->server->traits & SC_EXPRESS))
            queue->granted = queue->listed[reader != node->readers];
    node->triggered = node->in_cycle = true;
    node->trigger_at = node->now;
}

static void on_claim(sc_node *node, const sc_frame *frame)
{
    uint32_t digest = 0;
    if (sc_is_fd(frame) || frame->size < CLAIM_SIZE || frame->data[0] != CLAIM_VERSION)
        return;
    for (unsigned i = 1; i < CLAIM_SIZE; i++)
        digest = digest << 8 | frame->data[i];
    heard_master(node);
    node->epoch += SC_CLAIM_EPOCHS;
    sc_clear(node->readers, sizeof node->readers);
    node->last_reader = NULL;
    confirm(node, digest == node->tables->digest, ALL_CONFIRMED);
}

/* Returns whether the frame has one of the master's identifiers. */
bool sc_master_frame(sc_node *node, const sc_frame *frame)
{
    const sc_tables *tables = node->tables;
    uint32_t id = frame->id;
    if (id == tables->trigger_id || id == tables->standby_id) {
        sc_reader *reader = id == tables->standby_id ? &node->readers[1] : &node->readers[0];
        if (sc_read_word(node, reader, frame))
            on_trigger(node, reader);
    } else if (id == tables->stop_id) {
        if (sc_is_fd(frame) || frame->size != 0)
            return true;
        heard_master(node);
        if (++node->stops == STOPS_TO_MISMATCH)
            confirm(node, false, 0);
    } else if (sc_is_claim(tables, id)) {
        on_claim(node, frame);
    } else {
        return false;
    }
    return true;
}
