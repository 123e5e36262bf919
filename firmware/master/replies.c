/* The replies that messages have called for, oldest first. */
#include "master.h"

/* sc_awaited.state. A cycle stays open only for one that HOLDS it. */
enum { LOOSE, HOLDS, MISSING };

static void drop(sc_master *m, unsigned index)
{
    uint8_t *to = (uint8_t *)&m->awaited[index], *end = (uint8_t *)&m->awaited[--m->awaited_count];
    for (; to != end; to++)
        *to = to[sizeof(sc_awaited)];
}

void sc_call_replies(sc_master *m, const sc_stream *stream, bool remote)
{
    for (unsigned i = 0; i < stream->reply_count; i++) {
        if (m->awaited_count == m->tables->most_awaited) {
            unsigned oldest = 0;
            while (oldest + 1 < m->awaited_count && m->awaited[oldest].state == HOLDS)
                oldest++;
            drop(m, oldest);
        }
        sc_awaited *w = &m->awaited[m->awaited_count++];
        w->reply = &m->tables->replies[stream->first_reply + i];
        w->due = m->now + w->reply->within;
        w->place = stream->place;
        w->remote = remote;
        w->state = m->last_on_time && m->stop_at < m->trigger_at ? HOLDS : LOOSE;
    }
}

/* Returns when all that hold the cycle must be in their controllers, or 0 if there are none. */
sc_time sc_replies_due(const sc_master *m)
{
    sc_time due = 0;
    for (unsigned i = 0; i < m->awaited_count; i++)
        if (m->awaited[i].state == HOLDS)
            due = sc_max(due, m->awaited[i].due);
    return due;
}

/* Books a frame to the oldest reply that it can be, and returns whether it is a reply. One that is not
 * yet missing goes first. On its message's own identifier, only the answer to a remote frame can then
 * be told from the next message. */
bool sc_hear_reply(sc_master *m, const sc_frame *frame, int32_t bus_time, bool only_reply)
{
    const sc_awaited *found = NULL;
    for (unsigned i = 0; i < m->awaited_count && !(frame->id & ZS_REMOTE); i++) {
        const sc_awaited *w = &m->awaited[i];
        if (!sc_spans(&w->reply->ids, frame->id))
            continue;
        if (w->state != MISSING) {
            found = w;
            break;
        }
        if (found == NULL && (w->remote || only_reply))
            found = w;
    }
    if (found == NULL && !only_reply)
        return false;
    int32_t taken = sc_pass(m, frame, bus_time, 0);
    m->counted_at = m->now;
    if (found == NULL)
        return true;
    if (found->state == HOLDS) {
        m->seats[found->place].bus_time += (uint32_t)taken;
        m->wire_time += bus_time;
    }
    drop(m, (unsigned)(found - m->awaited));
    return true;
}

void sc_close_replies(sc_master *m)
{
    if (m->blind)
        m->awaited_count = 0;
    for (unsigned i = m->awaited_count; i-- > 0;) {
        sc_awaited *w = &m->awaited[i];
        if (w->state == HOLDS) {
            w->state = MISSING;
            m->counts.missing_replies++;
        } else if (m->now - w->due > m->tables->silence) {
            drop(m, i);
        }
    }
}
