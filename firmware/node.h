/* What the node's files share. Applications need only servercan.h. */
#ifndef SERVERCAN_NODE_H
#define SERVERCAN_NODE_H

#include <stddef.h>

#include "servercan.h"

/* sc_node.epoch counts triggers. A first part is forgotten when it is this many old. */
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
sc_slot *sc_slot_at(const sc_node *node, unsigned server, uint32_t position);
void sc_remove(sc_node *node, unsigned server, uint32_t position);
void sc_put_back(sc_node *node, const sc_route *route, const zs_frame *message);

#endif
