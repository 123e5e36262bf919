/* The servers that act between triggers: express and sync ones, and those with a max_age. */
#include "node.h"

#define NEVER INT64_MAX

static int64_t later(int64_t a, int64_t b) { return a > b ? a : b; }

static int64_t given_at(const sc_queue *queue, uint32_t position)
{
    const sc_slot *last = sc_note_at(queue, position);
    return (int64_t)last->note.high_us << 32 | last->note.low_us;
}

/* Notes the time of the messages that have come since the last poll. */
static void date(sc_queue *queue, int64_t now)
{
    for (uint32_t i = 0; queue->undated && i < queue->count; i++) {
        sc_slot *last = sc_note_at(queue, i);
        if (last->note.high_us == 0) {
            last->note.high_us = (uint32_t)(now >> 32);
            last->note.low_us = (uint32_t)now;
        }
    }
    queue->undated = false;
}

static void swap(const sc_queue *queue, uint32_t first, uint32_t second)
{
    sc_slot *a = sc_slot_at(queue, first), *b = sc_slot_at(queue, second);
    for (unsigned i = sc_width(queue); i > 0; i--) {
        sc_slot kept = *a;
        *a++ = *b;
        *b++ = kept;
    }
}

/* Drops a message. What lay before the head still does, for sc_put_back. */
static void drop(sc_queue *queue, uint32_t position)
{
    for (; position > 0; position--)
        swap(queue, position, position - 1);
    if (queue->count < queue->server->length)
        swap(queue, 0, queue->server->length - 1);
    sc_pop(queue);
}

/* Drops the messages that have waited too long, and returns when the next will have. One that had
 * met its grant takes that along. */
static int64_t expire(sc_node *node, sc_queue *queue, bool met, int64_t max_age, int64_t now)
{
    int64_t next = NEVER;
    for (uint32_t position = 0; max_age > 0 && position <= queue->granted && position < queue->count;) {
        int64_t old_at = given_at(queue, position) + max_age + 1;
        if (now < old_at) {
            next = old_at < next ? old_at : next;
            position++;
            continue;
        }
        drop(queue, position);
        node->drops.expired++;
        if (met && position < queue->granted)
            queue->granted--;
    }
    return next;
}

/* Uses a sync server's grant. A message from before the trigger goes only when the time for a
 * fresh one is up: if it went first, every later message would go a period late too. */
static int64_t answer(sc_node *node, const sc_timers *timers, sc_timer *timer, sc_queue *queue)
{
    int64_t end = timers->trigger_at + timers->tables->window_us;
    bool keeps_latest = queue->server->traits & SC_KEEP_LATEST;
    /* A remote frame and a data frame do not replace each other, but a tick has room for one. */
    for (; keeps_latest && queue->count > 1 && given_at(queue, 1) <= end; node->drops.displaced++)
        drop(queue, 0);
    int64_t given = queue->count > 0 ? given_at(queue, 0) : NEVER;
    if (given > end) {
        timer->open = timers->clock <= end;
    } else if (timers->clock < end && given < timers->trigger_at && keeps_latest) {
        return end;
    } else {
        timer->open = false;
        queue->granted = 1;
    }
    return NEVER;
}

/* How much of the turns that it has missed an express server can make up for: a queue's worth. */
static int64_t credit(const sc_queue *queue, const sc_timed_server *server)
{
    return queue->server->length * server->interval_us;
}

/* Grants an express server what its reservation allows. A late poll loses no turn, up to the
 * handover time that the bounds allow for. Beyond that the turns are put off, and then follow each
 * other at the peak interval until the server has caught up. */
static int64_t police(const sc_node *node, const sc_timers *timers, const sc_timed_server *server, sc_timer *timer)
{
    sc_queue *queue = &node->queues[server->server];
    unsigned begun = node->half_sent && node->sender == queue;
    int64_t oldest = timers->clock - timers->tables->handover_us;
    int64_t gain = timers->catches_up ? server->interval_us >> 4 : 0;
    for (; queue->granted < queue->count && queue->granted + begun < server->most; queue->granted++) {
        int64_t due = later(given_at(queue, queue->granted), timer->average - server->ahead_us);
        int64_t turn = later(later(due, oldest), timer->peak - server->ahead_us);
        if (turn > timers->clock)
            return turn;
        timer->average = later(timer->average, due - credit(queue, server)) + server->interval_us;
        timer->peak = later(timer->peak, turn) + server->interval_us - gain;
    }
    return NEVER;
}

static uint32_t shorten(uint32_t wait, int64_t until, int64_t now)
{
    return until - now < wait ? (uint32_t)(until - now) : wait;
}

static uint32_t poll_timers(sc_node *node, sc_option *option, uint32_t wait)
{
    sc_timers *timers = (sc_timers *)(void *)option;
    int64_t now = timers->clock += (uint32_t)(node->now - (uint32_t)timers->clock);
    if (node->triggered)
        timers->trigger_at = now - (uint32_t)(node->now - node->trigger_at);
    for (unsigned i = 0; i < timers->tables->count; i++) {
        const sc_timed_server *server = &timers->tables->servers[i];
        sc_timer *timer = &timers->timers[i];
        sc_queue *queue = &node->queues[server->server];
        bool express = queue->server->traits & SC_EXPRESS;
        bool met = express || !node->triggered;
        date(queue, now);
        if (server->sync && node->triggered) {
            timer->open = queue->granted > 0;
            queue->granted = 0;
        }
        expire(node, queue, met, server->max_age_us, now);
        if (timer->open && node->in_cycle)
            wait = shorten(wait, answer(node, timers, timer, queue), now);
        else if (express && node->state != SC_MISMATCHED && node->state != SC_LINK_DOWN)
            wait = shorten(wait, police(node, timers, server, timer), now);
        wait = shorten(wait, expire(node, queue, met, server->max_age_us, now), now);
    }
    return wait;
}

void sc_add_timers(sc_node *node, sc_timers *option, const sc_timed_tables *tables, sc_timer *timers)
{
    for (unsigned i = 0; i < tables->count; i++)
        SC_CHECK(node->tables->servers[tables->servers[i].server].traits & SC_NOTED);
    sc_clear(timers, tables->count * sizeof *timers);
    option->tables = tables;
    option->timers = timers;
    option->catches_up = false;
    option->clock = option->trigger_at = INT64_C(1) << 32 | node->now; /* so that no date is 0 */
    for (unsigned i = 0; i < tables->count; i++)
        timers[i].average = option->clock;
    option->option.poll = poll_timers;
    sc_add_option(node, &option->option);
}
