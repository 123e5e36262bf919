/* Plays calls from standard input to one of the masters of masters.h, and writes what it does.
 * compare/master_test.go describes the records. */
#include "masters.h"

#ifdef __linux__
#include <unistd.h>
#else
#include "arm_linux.h"
#endif

typedef struct {
    uint8_t kind, size, flags, room;
    uint32_t id;
    int64_t time;
    uint8_t data[64];
} record;

#define MEMORY(name) name##_master_memory name;
static union {
    MASTERS(MEMORY)
} memory;

static record in[256], out[256];
static unsigned written, room;
static sc_master *master;

static void flush(void)
{
    if (write(1, out, written * sizeof(record)) != (long)(written * sizeof(record)))
        _exit(2);
    written = 0;
}

static record *result(uint8_t kind, uint32_t id)
{
    if (written == sizeof out / sizeof *out)
        flush();
    record *r = &out[written++];
    r->kind = kind;
    r->id = id;
    r->size = r->flags = r->room = 0;
    return r;
}

static bool transmit(void *context, const sc_frame *frame)
{
    (void)context;
    if (room == 0)
        return false;
    room--;
    record *r = result('f', frame->id);
    r->size = frame->size;
#if SC_FD
    r->flags = frame->flags;
#endif
    for (unsigned i = 0; i < frame->size; i++)
        r->data[i] = frame->data[i];
    return true;
}

static void start(const record *call)
{
    unsigned index = 0;
    for (unsigned i = 0; i < sizeof memory; i++)
        ((volatile uint8_t *)&memory)[i] = 0xA5;
#define START(name)                                                                                                    \
    if (index++ == call->size)                                                                                         \
        master = name##_master_init(&memory.name, transmit, NULL, 0, call->id, call->flags);
    MASTERS(START)
}

static void play(const record *call)
{
    sc_frame frame;
    frame.id = call->id;
    frame.size = call->size;
#if SC_FD
    frame.flags = call->flags;
#endif
    for (unsigned i = 0; i < call->size && i < sizeof frame.data; i++)
        frame.data[i] = call->data[i];
    if (call->kind == 'I')
        start(call);

    /* The simulator's times are nanoseconds, so they go straight to the clock unless the call gives microseconds. */
    sc_microseconds now = 0;
    if (call->time < 0)
        now = (sc_microseconds)~call->time;
    else
        master->clock = call->time;
    switch (call->kind) {
    case 'R':
        sc_master_receive(master, &frame, now);
        break;
    case 'T':
        sc_master_sent(master, &frame, now);
        break;
    case 'M':
        sc_master_missed(master);
        break;
    case 'L':
        sc_master_reset(master, now);
        break;
    case 'S': {
        room = call->room;
        uint32_t wait = sc_master_poll(master, now);
        result('w', wait)->flags = master->role;
        break;
    }
    case 'C': {
        const sc_master_counts *c = &master->counts;
        result('c', c->cycles);
        result('c', c->claims);
        result('c', c->late);
        result('c', c->missed_echoes);
        result('c', c->slips);
        break;
    }
    case 'D':
        result('c', master->counts.silent);
        result('c', master->counts.missing_replies);
        result('c', master->counts.overdue);
        break;
    default:
        break;
    }
}

int main(void)
{
    for (size_t held = 0;;) {
        long got = read(0, (uint8_t *)in + held, sizeof in - held);
        if (got <= 0)
            break;
        held += (size_t)got;
        if (held % sizeof(record) != 0)
            continue;
        for (unsigned i = 0; i < held / sizeof(record); i++)
            play(&in[i]);
        held = 0;
    }
    flush();
    return 0;
}
