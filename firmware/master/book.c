/* Finds each frame its grant. */
#include "master.h"

static const sc_stream *find(const sc_master_tables *tables, uint32_t id)
{
    unsigned low = 0, high = tables->single_count;
    id &= ~ZS_REMOTE;
    while (low < high) {
        unsigned middle = (low + high) / 2;
        if (tables->streams[middle].ids.id < id)
            low = middle + 1;
        else
            high = middle;
    }
    if (low < tables->single_count && tables->streams[low].ids.id == id)
        return &tables->streams[low];
    for (unsigned i = tables->single_count; i < tables->stream_count; i++)
        if (sc_spans(&tables->streams[i].ids, id))
            return &tables->streams[i];
    return NULL;
}

/* Of the servers that share an identifier the sender is the granted one, unless the frame can only be late. */
static sc_seat *sender_of(sc_master *m, const sc_stream *stream, bool in_turn, bool doubled)
{
    sc_seat *sender = &m->seats[stream->place], *late = NULL;
    do {
        sc_seat *seat = &m->seats[stream->place];
        if (seat->granted > 0) {
            if ((in_turn && seat->used < seat->granted) || doubled)
                return seat;
            sender = seat;
        }
        if (seat->unused > 0 && (late == NULL || seat->unused_at > late->unused_at))
            late = seat;
    } while (stream++->more);
    return late != NULL ? late : sender;
}

static void hear_peer(sc_master *m, const sc_rule *rule)
{
    m->peers[rule->peer].heard_at = m->now;
    m->peers[rule->peer].silent = false;
}

static void count(sc_master *m, const sc_stream *stream, const sc_frame *frame, int32_t bus_time)
{
    bool continues = stream->zs && sc_continues(frame), doubled = sc_same_frame(frame, &m->last_frame);
    bool after_due = m->now - bus_time >= m->trigger_due, same_id = ((frame->id ^ m->last_frame.id) & ~ZS_REMOTE) == 0;
    sc_seat *seat = sender_of(m, stream, m->saw_trigger || after_due, doubled);
    const sc_rule *rule = seat->rule;
    uint32_t taken = (uint32_t)sc_pass(m, frame, bus_time, rule->gap);
    bool may_be_late = seat->unused > 0 && m->now < seat->unused_at + rule->excuse;
    bool late_half = seat->late_half, early = !m->saw_trigger && !late_half && (after_due || m->echoes_early);
    bool copied = doubled && m->last_on_time && m->saw_trigger && m->doubles == 0;
    sc_copy(&m->last_frame, frame);
    hear_peer(m, rule);
    m->counted_at = m->now;
    seat->late_half = m->last_on_time = false;

    if (may_be_late && m->now < m->stop_at + (m->role == SC_LEADS && !m->echoes_early)) {
        /* It was on time, but was read after the STOP of its cycle. */
        if (!continues) {
            seat->unused--;
            sc_charge(m, seat);
        }
    } else if (continues && seat->used == seat->granted && seat->halves < 0 && same_id) {
        seat->halves++;
        seat->bus_time += taken;
    } else if (seat->used < seat->granted && (!may_be_late || (m->saw_trigger && !late_half))) {
        seat->bus_time += taken;
        m->wire_time += bus_time;
        m->last_on_time = true;
        seat->halves = (int16_t)(seat->halves + (continues ? 1 : -1));
        if (!continues) {
            seat->used++;
            m->outstanding--;
            m->gapped -= rule->gap > 0;
        }
    } else if (continues) {
        seat->late_half = !early;
    } else if (may_be_late && early && seat->used + seat->early < seat->granted) {
        seat->early++;
    } else if (may_be_late && !copied) {
        sc_late(m, seat);
    } else if (doubled && m->doubles == 0) {
        m->doubles++;
        if (may_be_late)
            sc_charge(m, seat); /* It may be a late message with the same data. */
    }
    if (!doubled)
        m->doubles = 0;
}

void sc_book(sc_master *m, const sc_frame *frame, bool reserved)
{
    const sc_stream *stream = reserved ? NULL : find(m->tables, frame->id);
    int32_t bus_time = sc_frame_time(m->tables, frame), gap = 0;
    if (stream != NULL) {
        if (sc_hear_reply(m, frame, bus_time, stream->use == SC_REPLY))
            return;
        if (stream->use == SC_GRANTED) {
            count(m, stream, frame, bus_time);
            sc_call_replies(m, stream, (frame->id & ZS_REMOTE) != 0);
            return;
        }
        const sc_rule *rule = &m->tables->rules[stream->place];
        hear_peer(m, rule);
        gap = rule->gap;
    }
    sc_pass(m, frame, bus_time, gap);
}
