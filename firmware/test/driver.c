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
    uint8_t kind, size, unused[2];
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

static void emit(uint8_t kind, uint32_t value, const zs_frame *frame)
{
    record *result = &results[result_count++];
    result->kind = kind;
    result->value = value;
    result->id = frame ? frame->id : 0;
    result->size = frame ? frame->size : 0;
    for (unsigned i = 0; i < 8; i++)
        result->data[i] = i < result->size ? frame->data[i] : 0;
    if (result_count == BUFFERED)
        flush();
}

static uint32_t room;

#include "driver_mailboxes.h"

static bool transmit(void *context, const zs_frame *frame)
{
    uint32_t *left = context;
    if (mailboxes > 0)
        return fill_mailbox(frame);
    if (*left == 0)
        return false;
    --*left;
    emit('f', 0, frame);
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
static void separate(sc_node *node, const sc_slot *first, size_t queues, size_t slots, size_t parts)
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

static sc_node *start(uint32_t index, sc_microseconds now, uint32_t seed)
{
#define START(prefix)                                                                                                  \
    if (index-- == 0) {                                                                                                \
        static prefix##_memory m;                                                                                      \
        sc_node *node = prefix##_init(soil(&m, sizeof m), transmit, &room, now, seed);                                 \
        separate(node, m.slots, sizeof m.queues, sizeof m.slots, sizeof m.parts);                                      \
        return node;                                                                                                   \
    }
    NODES(START)
    _exit(1);
}

#include "driver_fd.h"

static void call_codec(const record *call, zs_frame *frame)
{
    static zs_decoder decoder;
    static uint32_t incomplete;
    zs_frame out[2];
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

static void offer(sc_node *node, const zs_frame *message)
{
    uint32_t refused = node->drops.refused, displaced = node->drops.displaced;
    sc_offered result = sc_offer(node, message);
    bool counted = node->drops.refused - refused == (result > SC_DISPLACED) &&
                   node->drops.displaced - displaced == (result == SC_DISPLACED);
    emit('O', counted ? (uint32_t)result : UINT32_MAX, NULL);
}

static void receive(sc_node *node, const zs_frame *frame, sc_microseconds now)
{
    const sc_drops *d = &node->drops;
    uint32_t unknown = d->unknown, invalid = d->invalid, withheld = d->withheld;
    zs_frame message;
    if (sc_receive(node, frame, now, &message))
        emit('m', 0, &message);
    emit('R', (d->unknown - unknown) | (d->invalid - invalid) << 1 | (d->withheld - withheld) << 2, NULL);
}

static void run(const record *call)
{
    static sc_node *node;
    zs_frame frame;
    frame.id = call->id;
    frame.size = call->size;
    for (unsigned i = 0; i < 8; i++)
        frame.data[i] = call->data[i];
    switch (call->kind) {
    case 'I':
        node = start(call->id, call->value, call->size);
        break;
    case 'Q':
        node->parts[sc_find(node->tables, call->id)->parts].sequence = call->value;
        break;
    case 'O':
        offer(node, &frame);
        break;
    case 'R':
        receive(node, &frame, call->value);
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
        send_mailbox(node);
        break;
    case 'M':
        sc_missed(node);
        break;
    case 'L':
        sc_link(node, call->id != 0, call->value);
        break;
    default:
        if (!call_fd(call))
            call_codec(call, &frame);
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
