/* Each server's clock and deadline, and what its recent grants say of its queue. */
#include "master.h"

enum { BACKLOG_STREAK = 6, MOST_DOUBTS = 3, LONGEST_STREAK = 1 << 12 };

sc_time sc_scale(sc_time time, sc_ratio ratio, uint32_t rounding)
{
    uint64_t whole = (uint64_t)time, low = (uint32_t)time;
    return (sc_time)(whole * (ratio >> 32) + (whole >> 32) * (uint32_t)ratio + ((low * (uint32_t)ratio + rounding) >> 32));
}

/* Returns the deadline after a used grant has moved the server on to clock. */
sc_time sc_next_deadline(const sc_rule *rule, sc_time clock, sc_time deadline)
{
    if (rule->kind != SC_CBS)
        return sc_max(deadline, clock + rule->relative);
    return deadline - clock < rule->step ? deadline + rule->relative : deadline;
}

static void set_clock(sc_seat *seat, sc_time clock)
{
    seat->clock = clock;
    if (seat->rule->kind >= SC_TBS)
        seat->released = clock + seat->rule->holdoff;
}

static void use(sc_seat *seat)
{
    set_clock(seat, seat->clock + seat->rule->step);
    seat->deadline = sc_next_deadline(seat->rule, seat->clock, seat->deadline);
}

/* The server was found empty. */
void sc_wake(sc_seat *seat, sc_time at)
{
    if (seat->clock <= at) {
        set_clock(seat, at);
        seat->deadline = at + seat->rule->relative;
    }
}

/* A message came after its cycle. A server that is ahead of its share was sent spare room, which is free. */
void sc_charge(sc_master *m, sc_seat *seat)
{
    if (seat->clock <= m->now)
        use(seat);
}

/* Returns by how much a streak exceeds that of a backlog, which doubles with each wrong guess. */
int sc_beyond(const sc_seat *seat) { return seat->streak - (BACKLOG_STREAK << seat->doubts); }

/* Once a host that can stall has left bulk unused, no other gets any until that can have come. */
static void settle_bulk(sc_master *m, sc_seat *seat)
{
    const sc_rule *rule = seat->rule;
    if (m->start > m->doubt_until)
        m->in_doubt = false;
    if (rule->lot == 0 || seat->granted <= rule->lot || seat->used == seat->granted)
        return;
    if (!m->in_doubt) {
        m->doubted = seat;
        m->in_doubt = true;
    } else if (m->doubted != seat) {
        m->doubted = NULL;
    }
    m->doubt_until = sc_max(m->doubt_until, m->now + rule->doubt);
}

static void end_streak(sc_seat *seat)
{
    int beyond = sc_beyond(seat);
    if (beyond > SC_BUSY_STREAK)
        seat->doubts = 0;
    else if (beyond >= 0 && seat->doubts < MOST_DOUBTS)
        seat->doubts++;
    seat->streak = 0;
}

void sc_settle(sc_master *m, sc_seat *seat)
{
    const sc_rule *rule = seat->rule;
    unsigned charged = 0, used = seat->used, streak = seat->streak + used;
    settle_bulk(m, seat);
    /* A server within its reservation pays for a spare grant too. A backlog does not, or it would never shrink. */
    for (; charged < used && (seat->released <= m->start || (seat->need == SC_MAYBE && seat->clock <= m->start)); charged++)
        use(seat);
    if (charged > 0) {
        uint32_t each = seat->bus_time / used, slot = (uint32_t)rule->slot - 1;
        if (each < slot && rule->refund != 0)
            set_clock(seat, seat->clock - sc_scale(sc_scale((slot - each) * charged, rule->refundable, 0), rule->refund, 0));
        seat->expected = seat->clock;
    }
    seat->streak = (uint16_t)(streak < LONGEST_STREAK ? streak : LONGEST_STREAK);
    if (used < seat->granted) {
        if (seat->expected <= m->start)
            seat->expected = SC_NEVER;
        sc_wake(seat, m->start);
        end_streak(seat);
        seat->doubtful = m->now + rule->doubt;
    }
    if (rule->kind == SC_BACKGROUND)
        seat->need = seat->streak > 0 ? SC_BACKLOG : SC_POLL;
    else
        seat->need = sc_beyond(seat) >= 0 ? SC_BACKLOG : SC_MAYBE;
    /* Only a free grant works off a backlog, so its claim grows until it has had one. */
    if (seat->need != SC_BACKLOG || charged != used)
        seat->served = seat->need == SC_POLL ? m->start + rule->step : m->start;
}
