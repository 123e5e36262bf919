/* Makes the calls that standard input lists, and writes what they do to standard output.
 * compare/record_test.go describes the records. It needs only read and write, so that it also
 * runs with the Cortex-M3 objects. */
#include "node.h"

#if __STDC_HOSTED__
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#else
#include "arm_linux.h"
#endif

/* The exported headers, and NODES(X), which applies X to the prefix of each. */
#include "nodes.h"

typedef struct {
    uint8_t kind, size, flags, unused;
    uint32_t id, value;
    uint8_t data[8];
} record;

enum { BUFFERED = 1024 };

static record results[BUFFERED];
static size_t result_count;

static void flush(void)
{
    const char *bytes = (const char *)results;
    for (size_t left = result_count * sizeof(record); left > 0;) {
        long written = write(1, bytes, left);
        if (written <= 0)
            _exit(1);
        bytes += written;
        left -= (size_t)written;
    }
    result_count = 0;
}

static record *emit_bytes(uint8_t kind, uint32_t id, const uint8_t *data, unsigned size)
{
    if (result_count == BUFFERED)
        flush();
    record *result = &results[result_count++];
    result->kind = kind;
    result->id = id;
    result->value = result->flags = 0;
    result->size = (uint8_t)size;
    for (unsigned i = 0; i < 8; i++)
        result->data[i] = i < size ? data[i] : 0;
    return result;
}

static void emit(uint8_t kind, uint32_t value, const zs_frame *frame)
{
    emit_bytes(kind, frame ? frame->id : 0, frame ? frame->data : NULL, frame ? frame->size : 0)->value = value;
}

static void emit_frame(uint8_t kind, const sc_frame *frame)
{
    record *first = emit_bytes(kind, frame->id, frame->data, frame->id & ZS_REMOTE ? 0 : frame->size);
    first->size = frame->size;
#if SC_FD
    first->flags = frame->flags;
    for (unsigned at = 8; at < frame->size; at += 8)
        emit_bytes('x', at, frame->data + at, frame->size - at);
#endif
}

static sc_node *node;
static uint32_t room;

#include "driver_mailboxes.h"

static bool transmit(void *context, const sc_frame *frame)
{
    uint32_t *left = context;
    if (mailboxes > 0)
        return fill_mailbox(frame);
    if (*left == 0)
        return false;
    --*left;
    emit_frame('f', frame);
    return true;
}

static void *soil(void *memory, size_t size)
{
    for (volatile uint8_t *byte = memory; size > 0; size--)
        *byte++ = 0xA5;
    return memory;
}

#if __STDC_HOSTED__
static void *moved(void *old, const void *array, size_t size) { return memcpy(realloc(old, size), array, size); }

/* Moves each array of a new node to the heap, where the sanitizer sees its ends. */
static void separate(const sc_slot *first, size_t queues, size_t slots, size_t parts)
{
    static sc_storage heap;
    heap.slots = moved(heap.slots, first, slots);
    for (sc_queue *queue = node->queues; queue != node->queues_end; queue++)
        queue->slots = heap.slots + (queue->slots - first);
    node->parts = heap.parts = moved(heap.parts, node->parts, parts);
    node->queues = heap.queues = moved(heap.queues, node->queues, queues);
    node->queues_end = node->queues + node->tables->server_count;
}
#else
#define separate(...) (void)0
#endif

static void on_release(void *context, const sc_frame *message)
{
    (void)context;
    emit_frame('h', message);
}

static void on_tick(void *context, const sc_tick *tick)
{
    (void)context;
    const sc_sync_tables *tables = node->ticks->tables;
    emit_bytes('t', tick->count, NULL, 0)->value = tick->at;
    emit('k', tick->skipped, NULL);
    for (const sc_sync_server *server = tables->servers; server != NULL && server < tables->servers + tables->count; server++) {
        bool own = sc_find(node, server->id)->server != SC_OTHERS;
        if ((own && sc_due(node, server->id)) || sc_missing(node, server->id))
            emit_bytes(own ? 'u' : 'n', server->id, NULL, 0);
    }
}

static void start(uint32_t index, sc_microseconds now, uint32_t seed, bool listens)
{
    static const sc_listener listener = {on_release, on_tick, NULL};
#define START(prefix)                                                                                                  \
    if (index-- == 0) {                                                                                                \
        static prefix##_memory m;                                                                                      \
        static prefix##_ticks ticks;                                                                                   \
        node = prefix##_init(soil(&m, sizeof m), transmit, &room, now, seed);                                          \
        separate(m.slots, sizeof m.queues, sizeof m.slots, sizeof m.parts);                                            \
        if (listens)                                                                                                   \
            prefix##_listen(node, soil(&ticks, sizeof ticks), &listener);                                              \
        return;                                                                                                        \
    }
    NODES(START)
    _exit(1);
}

#include "driver_fd.h"

static void call_codec(const record *call)
{
    static zs_decoder decoder;
    static uint32_t incomplete;
    zs_frame in, out[2], *frame = &in;
    in.id = call->id;
    in.size = call->size;
    for (unsigned i = 0; i < 8; i++)
        in.data[i] = call->data[i];
    switch (call->kind) {
    case 'E': {
        unsigned count = zs_encode(frame, call->value, out);
        for (unsigned i = 0; i < count; i++)
            emit('f', 0, &out[i]);
        emit('E', count, NULL);
        break;
    }
    case 'D': {
        zs_result result = zs_decode(&decoder, frame, out, &incomplete);
        emit('D', incomplete << 2 | (uint32_t)result, result == ZS_MESSAGE ? out : NULL);
        break;
    }
    case 'Z':
        zs_reset(&decoder, &incomplete);
        emit('Z', incomplete, NULL);
        break;
    case 'P':
        zs_pack(frame, call->data, call->value);
        emit('P', 0, frame);
        break;
    case 'U': {
        out->id = 0;
        out->size = (uint8_t)call->value;
        int spare = zs_unpack(frame, out->data);
        emit('U', (uint32_t)spare, spare >= 0 ? out : NULL);
        break;
    }
    default:
        _exit(1);
    }
}

static void offer(const sc_frame *message)
{
    uint32_t refused = node->drops.refused, displaced = node->drops.displaced;
    sc_offered result = sc_offer(node, message);
    bool counted = node->drops.refused - refused == (result > SC_DISPLACED) &&
                   node->drops.displaced - displaced == (result == SC_DISPLACED);
    emit('O', counted ? (uint32_t)result : UINT32_MAX, NULL);
}

static void receive(const sc_frame *frame, sc_microseconds now)
{
    const sc_drops *d = &node->drops;
    uint32_t unknown = d->unknown, invalid = d->invalid, withheld = d->withheld;
    sc_frame message;
    if (sc_receive(node, frame, now, &message))
        emit_frame('m', &message);
    emit('R', (d->unknown - unknown) | (d->invalid - invalid) << 1 | (d->withheld - withheld) << 2, NULL);
}

static void run(const record *call)
{
    static sc_frame frame;
    frame.id = call->id;
    frame.size = call->size;
#if SC_FD
    frame.flags = call->flags;
#endif
    for (unsigned i = 0; i < 8; i++)
        frame.data[(call->kind == 'x' ? call->id : 0) + i] = call->data[i];
    switch (call->kind) {
    case 'x':
        break;
    case 'I':
        start(call->id, call->value, call->size, call->flags);
        break;
    case 'Q':
        node->parts[sc_find(node, call->id)->parts].sequence = call->value;
        break;
    case 'O':
        offer(&frame);
        break;
    case 'R':
        receive(&frame, call->value);
        break;
    case 'S':
        room = call->id;
        emit('w', sc_poll(node, call->value), NULL);
        emit('S', node->state | node->drops.expired << 8, NULL);
        break;
    case 'C':
        emit('C', node->drops.incomplete | node->drops.voided << 16, NULL);
        break;
    case 'B':
        mailboxes = call->value;
        break;
    case 'T':
        send_mailbox();
        break;
    case 'Y':
        emit_bytes('Y', node->drops.missing, NULL, 0)->value = node->drops.late;
        break;
    case 'M':
        sc_missed(node);
        break;
    case 'L':
        sc_link(node, call->id != 0, call->value);
        break;
    default:
        if (!call_fd(call))
            call_codec(call);
    }
}

int main(void)
{
    static record calls[BUFFERED];
    for (size_t have = 0;;) {
        long got = read(0, (char *)calls + have, sizeof calls - have);
        if (got < 0)
            return 1;
        have += (size_t)got;
        if (got > 0 && have < sizeof calls)
            continue;
        for (size_t i = 0; i < have / sizeof(record); i++)
            run(&calls[i]);
        flush();
        if (got == 0)
            return 0;
        have = 0;
    }
}
