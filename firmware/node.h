/* What the node's files share. Applications need only servercan.h. */
#ifndef SERVERCAN_NODE_H
#define SERVERCAN_NODE_H

#include "servercan.h"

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
void sc_remove(sc_queue *queue, uint32_t position);
void sc_revoke(sc_node *node);
void sc_put_back(sc_node *node, const sc_slot *message);

#endif
