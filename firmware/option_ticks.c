/* Turns triggers into ticks, and holds sync messages from one to the next. */
#include "node.h"

enum { CYCLE_NUMBERS = 16 };

static sc_sync *find(const sc_ticks *ticks, uint32_t id)
{
    for (unsigned i = 0; ticks != NULL && i < ticks->tables->count; i++)
        if (ticks->tables->servers[i].id == id)
            return &ticks->syncs[i];
    return NULL;
}

static const sc_sync_server *server_of(const sc_ticks *ticks, const sc_sync *sync)
{
    return &ticks->tables->servers[sync - ticks->syncs];
}

static bool own(const sc_node *node, const sc_sync *sync)
{
    return node->tables->servers[server_of(node->ticks, sync)->server].length > 0;
}

/* Returns whether the message is no longer the caller's. */
static bool hold(sc_node *node, const sc_frame *message)
{
    sc_ticks *ticks = node->ticks;
    sc_sync *sync = find(ticks, message->id), **link = &ticks->held;
    if (sync == NULL || !ticks->holding || own(node, sync))
        return false;
    node->drops.late += !sync->granted || sync->held;
    if (!sync->granted)
        return true;
    while (*link != NULL) {
        if (*link == sync)
            *link = sync->next;
        else
            link = &(*link)->next;
    }
    *link = sync;
    sync->next = NULL;
    sync->held = true;
    sync->arrival_us = node->now;
    sc_copy(&sync->message, message);
    return true;
}

/* Passes on the held messages and ends their cycle. Only a tick makes one missing. */
static void release(sc_node *node, bool ticked)
{
    sc_ticks *ticks = node->ticks;
    for (sc_sync *sync = ticks->held; sync != NULL; sync = sync->next) {
        uint32_t max_age = server_of(ticks, sync)->max_age_us;
        sync->held = max_age == 0 || node->now - sync->arrival_us <= max_age;
        if (sync->held)
            ticks->listener.release(ticks->listener.context, &sync->message);
        else
            node->drops.late++;
    }
    for (unsigned i = 0; i < ticks->tables->count; i++) {
        sc_sync *sync = &ticks->syncs[i];
        sync->missing = ticked && sync->granted && !sync->held && !own(node, sync);
        node->drops.missing += sync->missing;
        sync->granted = ticked && node->queues[ticks->tables->servers[i].server].granted > 0;
        sync->held = false;
    }
    ticks->held = NULL;
    ticks->holding = ticked;
}

/* Extends a trigger's number. Cycles on a grid pass without triggers too, and then only the time
 * tells how often the number has wrapped. */
static void count(sc_ticks *ticks, unsigned number)
{
    uint32_t step = (number - ticks->tick.count - 1) % CYCLE_NUMBERS + 1;
    if (ticks->cycles + CYCLE_NUMBERS / 2 > step)
        step += (ticks->cycles + CYCLE_NUMBERS / 2 - step) / CYCLE_NUMBERS * CYCLE_NUMBERS;
    ticks->tick.count = ticks->started ? ticks->tick.count + step : number;
    ticks->tick.skipped = ticks->started ? step - 1 : 0;
    ticks->tick.at = ticks->now;
    ticks->started = true;
    ticks->cycles = 0;
    ticks->rest = ticks->tables->cycle_us / 2;
}

static bool hear(sc_node *node, const sc_frame *message)
{
    sc_ticks *ticks = node->ticks;
    uint32_t cycle = ticks->tables->cycle_us;
    if (cycle > 0) {
        ticks->rest += node->now - ticks->now;
        ticks->cycles += ticks->rest / cycle;
        ticks->rest %= cycle;
    }
    ticks->now = node->now;
    bool ticked = node->in_cycle && ticks->triggers != (uint16_t)node->epoch;
    ticks->triggers = (uint16_t)node->epoch;
    if (ticked || (ticks->holding && !node->in_cycle))
        release(node, ticked);
    if (ticked) {
        count(ticks, node->last_reader->previous[0] % (unsigned)CYCLE_NUMBERS);
        ticks->listener.tick(ticks->listener.context, &ticks->tick);
    }
    return message != NULL && !hold(node, message);
}

bool sc_due(const sc_node *node, uint32_t id)
{
    const sc_sync *sync = find(node->ticks, id);
    return sync != NULL && sync->granted;
}

bool sc_missing(const sc_node *node, uint32_t id)
{
    const sc_sync *sync = find(node->ticks, id);
    return sync != NULL && sync->missing;
}

void sc_listen(sc_node *node, sc_ticks *ticks, const sc_sync_tables *tables, sc_sync *syncs, const sc_listener *listener)
{
    SC_ENTER(node);
    SC_CHECK(ticks != NULL && listener != NULL && listener->release != NULL && listener->tick != NULL);
    sc_clear(ticks, sizeof *ticks);
    sc_clear(syncs, tables->count * sizeof *syncs);
    ticks->hear = hear;
    ticks->tables = tables;
    ticks->syncs = syncs;
    ticks->listener = *listener;
    ticks->triggers = (uint16_t)node->epoch;
    ticks->now = node->now;
    node->ticks = ticks;
    SC_LEAVE(node);
}
