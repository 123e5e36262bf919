/* The record of the open cycle, for a leader and a standby alike. */
#include "master.h"

/* Opens a cycle with sc_master.grants, which are in ascending order. */
void sc_open(sc_master *m, sc_time start)
{
    m->open = true;
    m->saw_trigger = m->blind = false;
    m->start = m->trigger_due = start;
    m->wire_time = m->guard = m->seen = 0;
    for (unsigned i = m->grant_count; i-- > 0;) {
        if (m->grants[i] >= m->tables->rule_count)
            continue;
        sc_seat *seat = &m->seats[m->grants[i]];
        if (seat->granted++ == 0) {
            seat->next = m->granted;
            m->granted = seat;
        }
        if (seat->rule->guard > m->guard)
            m->guard = seat->rule->guard;
        m->outstanding++;
        m->gapped += seat->rule->gap > 0;
    }
}

void sc_triggered(sc_master *m)
{
    enum { TWO_INTERMISSIONS = 6 };
    m->trigger_at = m->now;
    m->saw_trigger = true;
    m->echoes_early = m->now < m->trigger_due - TWO_INTERMISSIONS * m->tables->bit;
}

int32_t sc_pass(sc_master *m, const sc_frame *frame, int32_t bus_time, int32_t gap)
{
    const sc_master_tables *tables = m->tables;
    int32_t most = bus_time + gap + (sc_is_fd(frame) ? 2 * tables->bit : 0);
    (void)frame;
    if (m->saw_trigger)
        m->seen = most < tables->patience - m->seen ? m->seen + most : tables->patience;
    return most;
}

void sc_late(sc_master *m, sc_seat *seat)
{
    if (seat->unused > 0)
        seat->unused--;
    m->counts.late++;
    m->peers[seat->rule->peer].late++;
    sc_charge(m, seat);
}

/* A node that is held up may still send for a larger grant than this one. */
static void left_unused(sc_master *m, sc_seat *seat)
{
    unsigned most = 3u * seat->granted, unused = (unsigned)(seat->unused + seat->granted - seat->used);
    if (most < seat->rule->most_late)
        most = seat->rule->most_late;
    if (seat->unused < most)
        seat->unused = (uint16_t)(unused < most ? unused : most);
    seat->unused_at = sc_max(m->trigger_at, m->start);
    if (m->blind)
        seat->granted = seat->used;
}

/* Looks at one node in each cycle. */
static void watch(sc_master *m)
{
    unsigned index = m->counts.cycles % m->tables->peer_count;
    sc_peer *peer = &m->peers[index];
    if (!peer->silent && !m->blind && m->now - sc_max(peer->heard_at, m->watched_since) > m->tables->quiet[index]) {
        peer->silent = true;
        m->counts.silent++;
    }
}

void sc_close(sc_master *m)
{
    if (!m->open)
        return;
    sc_close_replies(m);
    for (sc_seat *seat = m->granted; seat != NULL; seat = seat->next) {
        /* Messages that came ahead of the trigger's echo take the grants that no later one took. */
        for (; seat->early > 0; seat->early--) {
            if (seat->used < seat->granted) {
                seat->used++;
                seat->bus_time += (uint32_t)seat->rule->slot;
            } else {
                sc_late(m, seat);
            }
        }
        if (seat->used < seat->granted)
            left_unused(m, seat);
        if (seat->granted > 0 && seat->rule->kind != SC_UNPOLLED)
            sc_settle(m, seat);
        seat->granted = seat->used = 0;
        seat->halves = 0;
        seat->bus_time = 0;
    }
    watch(m);
    m->granted = NULL;
    m->outstanding = m->gapped = 0;
    m->open = false;
    m->counts.cycles++;
}
