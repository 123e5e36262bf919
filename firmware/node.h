/* What the node's files share. Applications need only servercan.h. */
#ifndef SERVERCAN_NODE_H
#define SERVERCAN_NODE_H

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

/* node.c */
void sc_clear(void *memory, size_t size);
void sc_advance(sc_node *node, sc_microseconds now);
const sc_route *sc_find(const sc_tables *tables, uint32_t id);

/* node_master.c */
bool sc_master_frame(sc_node *node, const zs_frame *frame);
void sc_unconfirm(sc_node *node, sc_state state);

/* node_trigger.c: returns true if the frame completes a trigger. */
bool sc_read_word(sc_node *node, unsigned reader, const zs_frame *frame);

/* node_queue.c */
sc_slot *sc_slot_at(const sc_queue *queue, uint32_t position);
void sc_pop(sc_queue *queue);
void sc_put_back(sc_node *node);

/* Takes back the grants of all servers but those with one of these traits. */
void sc_revoke(sc_node *node, unsigned spared);

/* Returns how many slots each message of a queue takes. */
static inline unsigned sc_width(const sc_queue *queue) { return 1 + queue->server->traits / (unsigned)SC_WIDER; }

static inline void sc_add_option(sc_node *node, sc_option *option)
{
    option->next = node->options;
    node->options = option;
}

#endif
