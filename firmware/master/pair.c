/* A node and its master on one controller. */
#include "master.h"

/* Once the controller has refused a frame, none may pass that one in the same poll. */
bool sc_pair_transmit(void *context, const sc_frame *frame)
{
    sc_pair *pair = context;
    if (pair->full && sc_is_masters(pair->master->tables, frame->id))
        return false;
    bool taken = pair->transmit(pair->context, frame);
    pair->full |= !taken;
    return taken;
}

bool sc_pair_receive(sc_pair *pair, const sc_frame *frame, sc_microseconds at, sc_frame *message)
{
    sc_master_receive(pair->master, frame, at);
    return sc_receive(pair->node, frame, at, message);
}

void sc_pair_sent(sc_pair *pair, const sc_frame *frame, sc_microseconds at)
{
    if (sc_is_masters(pair->master->tables, frame->id)) {
        sc_frame none;
        sc_master_sent(pair->master, frame, at);
        sc_receive(pair->node, frame, at, &none);
    } else {
        sc_sent(pair->node, frame->id);
        sc_master_receive(pair->master, frame, at);
    }
}

sc_microseconds sc_pair_poll(sc_pair *pair, sc_microseconds now)
{
    pair->full = false;
    sc_microseconds nodes = sc_poll(pair->node, now), masters = sc_master_poll(pair->master, now);
    return nodes < masters ? nodes : masters;
}

void sc_pair_missed(sc_pair *pair)
{
    sc_missed(pair->node);
    sc_master_missed(pair->master);
}

void sc_pair_link(sc_pair *pair, bool up, sc_microseconds now)
{
    sc_link(pair->node, up, now);
    sc_master_reset(pair->master, now);
}
