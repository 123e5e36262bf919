/* What the master needs to know of a frame, and above all how long it takes. */
#include "master.h"

#if SC_FD
#include "../fd/zs_fd_field.h"
#endif

enum { TRAILER_BITS = 13, CRC_BITS = 15, CRC_POLYNOMIAL = 0x4599 };

/* Bits on their way to the wire. recent holds the last five, with the stuff bits. */
typedef struct {
    uint32_t count, recent, crc;
    bool stuffed; /* the last bit has caused a stuff bit */
} line;

static void send(line *l, uint32_t value, unsigned bits)
{
    uint32_t recent = l->recent, crc = l->crc, count = l->count + bits;
    bool stuffed = false;
    while (bits-- > 0) {
        uint32_t bit = value >> bits & 1;
        crc = crc << 1 ^ ((crc >> (CRC_BITS - 1) ^ bit) & 1) * CRC_POLYNOMIAL;
        recent = recent << 1 | bit;
        stuffed = ((recent + 1) & 30) == 0;
        if (stuffed) {
            recent = recent << 1 | !bit;
            count++;
        }
    }
    l->recent = recent;
    l->crc = crc;
    l->count = count;
    l->stuffed = stuffed;
}

static unsigned data_bytes(const sc_frame *frame)
{
    unsigned most = sc_is_fd(frame) ? sizeof frame->data : 8;
    return frame->id & ZS_REMOTE ? 0 : frame->size < most ? frame->size : most;
}

int32_t sc_frame_time(const sc_master_tables *tables, const sc_frame *frame)
{
    line l;
    uint32_t id = frame->id, size = data_bytes(frame), control = (id & ZS_REMOTE ? 0x40u : 0) | (frame->size & 15u);
    l.count = l.crc = 0;
    l.recent = 1;
    if (id & ZS_EXTENDED)
        send(&l, (id >> 18 & 0x7FF) << 20 | UINT32_C(3) << 18 | (id & 0x3FFFF), 32);
    else
        send(&l, id & 0x7FF, 12);
#if SC_FD
    if (sc_is_fd(frame)) {
        /* The stuff count and the CRC have fixed stuff bits, the first in place of a dynamic one. */
        unsigned dlc = 0;
        while (zs_fd_sizes[dlc] < size)
            dlc++;
        send(&l, 4u | (frame->flags & ZS_FD_BRS), id & ZS_EXTENDED ? 4 : 5);
        int32_t nominal = (int32_t)l.count + TRAILER_BITS - 1;
        send(&l, (frame->flags & ZS_FD_ESI ? 16u : 0) | dlc, 5);
        for (unsigned i = 0; i < zs_fd_sizes[dlc]; i++)
            send(&l, i < size ? frame->data[i] : 0, 8);
        int32_t rest = (int32_t)l.count - l.stuffed + (size <= 16 ? 27 : 32) + TRAILER_BITS - nominal;
        return nominal * tables->bit + rest * (frame->flags & ZS_FD_BRS ? tables->data_bit : tables->bit);
    }
#endif
    send(&l, control, 7);
    for (unsigned i = 0; i < size; i++)
        send(&l, frame->data[i], 8);
    send(&l, l.crc, CRC_BITS);
    return (int32_t)(l.count + TRAILER_BITS) * tables->bit;
}

bool sc_same_frame(const sc_frame *a, const sc_frame *b)
{
    bool same = a->id == b->id && a->size == b->size && sc_is_fd(a) == sc_is_fd(b);
    for (unsigned i = data_bytes(a); same && i-- > 0;)
        same = a->data[i] == b->data[i];
    return same;
}

/* Returns whether a ZS frame is the first of a message's two. */
bool sc_continues(const sc_frame *frame)
{
#if SC_FD
    enum { FIRST_DLC = 15, CAPACITY = 60, FIRST_TRAILER = 129 };
    uint8_t body[64];
    if (sc_is_fd(frame))
        return frame->size == 64 && zs_fd_unpack(body, FIRST_DLC, frame->data) && body[CAPACITY] != 0 &&
               (unsigned)(body[CAPACITY - 1] - FIRST_TRAILER) < ZS_SEQUENCES;
#endif
    /* For each value of the six bits that hold the tag, whether it is a valid one other than 0. */
    const uint32_t tagged = frame->data[6] & 1 ? UINT32_C(0x007E7E78) : UINT32_C(0x1E5E7E00);
    return data_bytes(frame) == 8 && (tagged >> (frame->data[7] >> 3) & 1);
}

/* Adds a classic frame to those that wait for the controller. The master awaits the echo of the last. */
sc_frame *sc_queue_frame(sc_master *m, uint32_t id, unsigned size)
{
    SC_CHECK(m->queued < SC_MOST_WORDS);
    sc_frame *frame = &m->frames[m->queued++];
    frame->id = id;
    frame->size = (uint8_t)size;
#if SC_FD
    frame->flags = 0;
#endif
    m->awaits = true;
    return frame;
}
