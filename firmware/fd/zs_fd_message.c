/* Messages of 0 to 64 bytes in one or two ZS frames on CAN FD. */
#include "zs_fd.h"
#include "zs_fd_field.h"

enum { FRAME_BYTES = 60, FIRST_BYTES = 59, FIRST_DLC = 15, FIRST_TRAILER = 128 };

/* zs_fd_decoder.state is the DLC of the part that came last, or one of these. */
enum {
    NOTHING = 0,
    WAITING = FIRST_DLC,
    GIVEN_UP /* a first part that zs_fd_reset has counted */
};

/* As in zs_message.c. 64 is 1 modulo 7, so folding the sum keeps it small. */
static unsigned link_of(unsigned tag, const uint8_t *bytes)
{
    uint32_t sum = 0;
    for (unsigned i = 0; i < FIRST_BYTES; i++)
        sum = 4 * ((sum >> 6) + (sum & 63)) + bytes[i];
    return tag << 3 | (unsigned)((uint32_t)(sum * UINT32_C(0x24924925)) >> 29);
}

/* Writes the frame of size bytes from message->data[from]. Only a part is given its trailer. */
static void put(zs_fd_frame *frame, const zs_fd_frame *message, unsigned from, unsigned size, unsigned trailer, bool part)
{
    uint8_t body[FRAME_BYTES + 1];
    unsigned dlc = 1;
    while (zs_fd_capacities[dlc] < size + part)
        dlc++;
    unsigned capacity = zs_fd_capacities[dlc];
    for (unsigned i = 0; i < capacity; i++)
        body[i] = i < size ? message->data[from + i] : 0;
    body[capacity] = size < capacity;
    if (size < capacity)
        body[capacity - 1] = (uint8_t)(part ? trailer : capacity - size);
    frame->id = message->id;
    frame->flags = message->flags;
    frame->size = zs_fd_sizes[dlc];
    zs_fd_pack(frame->data, dlc, body);
}

unsigned zs_fd_encode(const zs_fd_frame *message, unsigned sequence, zs_fd_frame frames[2])
{
    unsigned size = message->size, tag = 1 + sequence % ZS_SEQUENCES;
    if (size > sizeof message->data)
        return 0;
    if (size <= FRAME_BYTES) {
        put(&frames[0], message, 0, size, 0, false);
        return 1;
    }
    put(&frames[0], message, 0, FIRST_BYTES, FIRST_TRAILER + tag, true);
    put(&frames[1], message, FIRST_BYTES, size - FIRST_BYTES, link_of(tag, message->data), true);
    return 2;
}

void zs_fd_reset(zs_fd_decoder *decoder, uint32_t *incomplete)
{
    if (decoder->state == WAITING) {
        decoder->state = GIVEN_UP;
        ++*incomplete;
    }
}

/* Takes a part of size bytes, which are at the start of message->data. */
static zs_result take_part(zs_fd_decoder *decoder, unsigned dlc, unsigned link, zs_fd_frame *message, unsigned size,
                           uint32_t *incomplete)
{
    uint8_t *data = message->data;
    unsigned waiting = decoder->state == WAITING, lost = waiting;
    zs_result result = ZS_PART;
    if (dlc != FIRST_DLC) {
        for (unsigned i = 0; i < size; i++)
            data[FIRST_BYTES + i] = data[i];
        for (unsigned i = 0; i < FIRST_BYTES; i++)
            *data++ = decoder->bytes[i];
        message->size = (uint8_t)(FIRST_BYTES + size);
        lost++;
        if (decoder->link == link && decoder->state >= WAITING) {
            lost = 0;
            result = waiting ? ZS_MESSAGE : ZS_PART;
        }
    }
    /* A part that comes twice in a row loses nothing. */
    unsigned differs = (decoder->state ^ dlc) | (decoder->link ^ link);
    for (unsigned i = 0; i < size; i++) {
        differs |= (unsigned)(decoder->bytes[i] ^ data[i]);
        decoder->bytes[i] = data[i];
    }
    decoder->state = (uint8_t)dlc;
    decoder->link = (uint8_t)link;
    if (differs != 0)
        *incomplete += lost;
    return result;
}

zs_result zs_fd_decode(zs_fd_decoder *decoder, const zs_fd_frame *frame, zs_fd_frame *message, uint32_t *incomplete)
{
    uint8_t *body = message->data;
    unsigned dlc = FIRST_DLC;
    while (dlc > 0 && zs_fd_sizes[dlc] != frame->size)
        dlc--;
    if (dlc == 0 || !zs_fd_unpack(body, dlc, frame->data))
        return ZS_INVALID;
    message->id = frame->id;
    message->flags = frame->flags;

    unsigned capacity = zs_fd_capacities[dlc], size = capacity;
    if (body[capacity] != 0) {
        unsigned trailer = capacity > 0 ? body[capacity - 1] : 0, tag = trailer - FIRST_TRAILER, padding = 0;
        if (dlc == FIRST_DLC && tag - 1 < ZS_SEQUENCES)
            return take_part(decoder, dlc, link_of(tag, body), message, FIRST_BYTES, incomplete);
        if (dlc >= 4 && dlc <= 7 && trailer >> 3 != 0)
            return take_part(decoder, dlc, trailer, message, capacity - 1, incomplete);
        if (trailer == 0 || trailer >= capacity - zs_fd_capacities[dlc - 1])
            return ZS_INVALID;
        size -= trailer;
        for (unsigned i = size; i < capacity - 1; i++)
            padding |= body[i];
        if (padding != 0)
            return ZS_INVALID;
    }
    *incomplete += decoder->state == WAITING;
    decoder->state = NOTHING;
    message->size = (uint8_t)size;
    return ZS_MESSAGE;
}
