/* What the node's files share. Applications need only servercan.h. */
#ifndef SERVERCAN_NODE_H
#define SERVERCAN_NODE_H

#include "node_codec.h"
#include "servercan.h"

#ifdef SC_ASSERT
#include <assert.h>
#define SC_CHECK(condition) SC_ASSERT(condition)
#define SC_SET_BUSY(node, value) ((node)->busy = (value))
#else
#define SC_CHECK(condition) ((void)0)
#define SC_SET_BUSY(node, value) ((void)0)
#endif

/* These bracket each call of the application's. */
#define SC_ENTER(node)                                                                                                 \
    do {                                                                                                               \
        SC_CHECK((node) != NULL && (node)->tables != NULL);                                                            \
        SC_CHECK(!(node)->busy);                                                                                       \
        SC_SET_BUSY(node, true);                                                                                       \
    } while (0)
#define SC_LEAVE(node) SC_SET_BUSY(node, false)

/* After this many triggers, the sender of a first part could have restarted. */
#define SC_PART_EPOCHS 6u
#define SC_CLAIM_EPOCHS UINT32_C(0x10000)

/* A claim's identifier is the trigger's and then a nonce. */
#define SC_NONCE_BITS 18

/* node.c */
void sc_clear(void *memory, size_t size);
void sc_advance(sc_node *node, sc_microseconds now);
const sc_route *sc_find(const sc_node *node, uint32_t id);

/* Ends a call that may have a tick to tell of. It returns whether there is a message to pass on. */
bool sc_finish(sc_node *node, const sc_frame *message);

/* node_master.c */
bool sc_master_frame(sc_node *node, const sc_frame *frame);
void sc_unconfirm(sc_node *node, sc_state state);

/* node_trigger.c: returns true if the frame completes a trigger. */
bool sc_read_word(sc_node *node, sc_reader *reader, const sc_frame *frame);

/* node_queue.c */
sc_slot *sc_slot_at(const sc_queue *queue, uint32_t position);
uint32_t sc_id_at(const sc_node *node, const sc_queue *queue, uint32_t position);
void sc_pop(sc_queue *queue);
void sc_put_back(sc_node *node);

/* Takes back the grants of all servers but those with one of these traits. */
void sc_revoke(sc_node *node, unsigned spared);

/* Returns how many slots each message of a queue takes. */
static inline unsigned sc_width(const sc_queue *queue) { return 1 + queue->server->traits / (unsigned)SC_WIDER; }

static inline sc_slot *sc_note_at(const sc_queue *queue, uint32_t position)
{
    return sc_slot_at(queue, position) + sc_width(queue) - 1;
}

static inline uint8_t *sc_data_of(sc_slot *slot) { return (uint8_t *)slot + offsetof(sc_slot, message.data); }

static inline bool sc_is_claim(const sc_tables *tables, uint32_t id)
{
    return id >> SC_NONCE_BITS == (ZS_EXTENDED >> SC_NONCE_BITS | tables->trigger_id);
}

static inline void sc_add_option(sc_node *node, sc_option *option)
{
    option->next = node->options;
    node->options = option;
}

#endif
