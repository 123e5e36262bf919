/* The leader's way through a cycle: the trigger, the guard and STOP. */
#include "master.h"

/* Hands over the frames that were just queued, before it takes the time to count their bits. */
static void await(sc_master *m)
{
    const sc_master_tables *tables = m->tables;
    sc_flush(m);
    for (unsigned i = 0; i < m->queued; i++)
        m->wire_time += sc_frame_time(tables, &m->frames[i]);
    m->due = m->now + tables->patience + (tables->margin >> 1);
}

static void begin(sc_master *m)
{
    m->grant_count = 0;
    sc_plan(m, sc_pace_advance(m));
    /* Only a drained cycle may wait for a missing frame: the bound counts it at full length. */
    m->quiet = m->drained && !m->backlog;
    m->skip_stop = m->drained && m->tables->skip_stop;
    for (unsigned i = 0; i < m->grant_count; i++) {
        uint16_t place = m->grants[i], *at = &m->grants[i];
        for (; at != m->grants && at[-1] > place; at--)
            *at = at[-1];
        *at = place;
        if (m->seats[place].streak < SC_BUSY_STREAK)
            m->skip_stop = false;
    }
    sc_write_trigger(m);
    sc_open(m, m->now);
    await(m);
    m->phase = SC_TRIGGERING;
    m->trigger_due = m->now + m->wire_time;
}

static void finish(sc_master *m)
{
    const sc_master_tables *tables = m->tables;
    sc_time due = m->start + m->wire_time;
    if (tables->mode == SC_FIXED) {
        due = sc_max(due, m->grid);
    } else if (m->quiet && tables->min_length > 0) {
        /* A server gets back what a short message left of its slot, so padding must not use that time too. */
        int32_t length = tables->most_length;
        for (const sc_seat *seat = m->granted; seat != NULL; seat = seat->next) {
            uint32_t slots = seat->used * (uint32_t)seat->rule->slot;
            if (slots > seat->bus_time)
                length -= (int32_t)(slots - seat->bus_time);
        }
        due = sc_max(due, m->start + (length < tables->min_length ? length : tables->min_length));
    }
    m->phase = SC_BETWEEN;
    m->due = sc_max(due, m->now);
    sc_close(m);
}

/* An echo that comes before the frame could have crossed the wire does not shorten the cycle. */
void sc_echoed(sc_master *m)
{
    if (m->phase == SC_TRIGGERING) {
        m->phase = SC_GUARDING;
        m->due = sc_max(m->now, m->trigger_due) + m->guard;
        sc_triggered(m);
        return;
    }
    if (!m->blind) {
        m->stop_at = m->now;
        m->due = sc_replies_due(m);
        if (m->due > m->stopped_at) {
            m->phase = SC_LINGERING;
            return;
        }
    }
    finish(m);
}

/* The master sees only the ends of frames. So if one may follow a gap, or STOP is to be left out, it
 * adds to the guard the frames that it has seen, and the time in which one more would have ended. */
static sc_time stop_due(const sc_master *m)
{
    const sc_master_tables *tables = m->tables;
    int32_t wait = m->gapped > 0 || tables->always_waits ? tables->gap_wait : 0;
    for (const sc_seat *seat = m->granted; m->skip_stop && seat != NULL; seat = seat->next)
        if (seat->used < seat->granted && seat->rule->slot > wait)
            wait = seat->rule->slot;
    if (wait > 0)
        return m->due + (wait < tables->patience - m->seen ? m->seen + wait : tables->patience);
    return m->outstanding == 0 ? sc_replies_due(m) : m->due;
}

/* Nothing was due before the frame that made it so. */
static void note_lateness(sc_master *m, sc_time due)
{
    uint32_t late = (uint32_t)sc_max(m->now - sc_max(due, m->active_at), 0);
    m->counts.overdue += late > (uint32_t)m->tables->latency;
    if (late / 1000 > m->counts.worst_us)
        m->counts.worst_us = late / 1000;
}

sc_time sc_step_cycle(sc_master *m)
{
    for (;;) {
        unsigned phase = m->phase;
        sc_time due = phase == SC_GUARDING ? stop_due(m) : phase == SC_LINGERING ? sc_min(m->due, sc_replies_due(m)) : m->due;
        if (m->now < due)
            return due;
        if (phase == SC_TRIGGERING || phase == SC_STOPPING) {
            /* The frame may have gone out with only its echo lost. If the next ones fail too, the
             * silence runs out and the master claims again. */
            m->counts.missed_echoes++;
            m->blind = true;
            m->awaits = false;
            m->queued = 0;
            sc_echoed(m);
            continue;
        }
        note_lateness(m, phase == SC_BETWEEN ? due : sc_max(due, m->counted_at));
        m->queued = m->popped = 0;
        if (phase == SC_BETWEEN) {
            begin(m);
        } else if (phase == SC_GUARDING && m->skip_stop && m->outstanding == 0 && sc_replies_due(m) == 0) {
            finish(m);
        } else {
            m->phase = SC_STOPPING;
            m->stopped_at = phase == SC_GUARDING ? m->now : SC_NEVER;
            sc_queue_frame(m, m->tables->stop_id, 0);
            await(m);
        }
    }
}
