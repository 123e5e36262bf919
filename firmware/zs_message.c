/* Messages of 0 to 8 bytes in one or two ZS frames. */
#include "zs.h"

enum { FIRST_BYTES = 6, FIRST_DLC = 8 };

/* What a decoder holds. */
enum {
    NOTHING,
    WAITING,  /* a first part: its bytes and link */
    GIVEN_UP, /* the link of a first part that zs_reset has counted */
    SECOND    /* the previous frame, a second part: its size, bytes and link */
};

/* Remainder by 7 without a division, whose time would depend on the data: the product holds
 * the fraction of sum / 7, and the top three bits of k / 7 are k. */
static unsigned link_of(unsigned tag, const uint8_t *bytes)
{
    uint32_t sum = 0;
    for (unsigned i = 0; i < FIRST_BYTES; i++)
        sum = 4 * sum + bytes[i];
    return tag << 3 | (unsigned)((uint32_t)(sum * UINT32_C(0x24924925)) >> 29);
}

unsigned zs_encode(const zs_frame *message, unsigned sequence, zs_frame frames[2])
{
    unsigned size = message->size;
    if (size > 8 || (message->id & ZS_REMOTE))
        return 0;
    unsigned tag = size > FIRST_BYTES ? 1 + sequence % ZS_SEQUENCES : 0;
    frames[0].id = message->id;
    frames[0].size = (uint8_t)(size < FIRST_BYTES ? size + 1 : FIRST_DLC);
    zs_pack(&frames[0], message->data, tag);
    if (size <= FIRST_BYTES)
        return 1;

    uint8_t rest[3] = {message->data[6], 0, 0};
    if (size == 8)
        rest[1] = message->data[7];
    rest[size - FIRST_BYTES] = (uint8_t)link_of(tag, message->data);
    frames[1].id = message->id;
    frames[1].size = (uint8_t)(size - 4);
    zs_pack(&frames[1], rest, 1);
    return 2;
}

void zs_reset(zs_decoder *decoder, uint32_t *incomplete)
{
    if (decoder->state == WAITING) {
        decoder->state = GIVEN_UP;
        ++*incomplete;
    }
}

/* Makes the decoder hold a part, and tells whether it held the same before. */
static bool hold(zs_decoder *decoder, unsigned state, unsigned link, const uint8_t *bytes, unsigned size)
{
    unsigned differs = (decoder->state ^ state) | (decoder->link ^ link);
    for (unsigned i = 0; i < size; i++) {
        differs |= (unsigned)(decoder->bytes[i] ^ bytes[i]);
        decoder->bytes[i] = bytes[i];
    }
    decoder->state = (uint8_t)state;
    decoder->link = (uint8_t)link;
    return differs == 0;
}

static zs_result second_part(zs_decoder *decoder, unsigned dlc, zs_frame *message, uint32_t *incomplete)
{
    uint8_t *data = message->data;
    const uint8_t part[3] = {data[0], data[1], (uint8_t)dlc};
    unsigned link = data[dlc - 2], state = decoder->state;
    if (link >> 3 == 0)
        return ZS_INVALID;

    bool linked = decoder->link == link && (state == WAITING || state == GIVEN_UP);
    for (unsigned i = 0; i < FIRST_BYTES; i++)
        data[i] = decoder->bytes[i];
    data[6] = part[0];
    data[7] = part[1];
    message->size = (uint8_t)(dlc + 4);

    bool doubled = hold(decoder, SECOND, link, part, sizeof part);
    if (linked)
        return state == WAITING ? ZS_MESSAGE : ZS_PART;
    if (!doubled)
        *incomplete += state == WAITING ? 2 : 1;
    return ZS_PART;
}

zs_result zs_decode(zs_decoder *decoder, const zs_frame *frame, zs_frame *message, uint32_t *incomplete)
{
    unsigned dlc = frame->size;
    uint32_t waiting = decoder->state == WAITING;
    int spare = zs_unpack(frame, message->data);
    if (spare < 0 || dlc == 7 || (spare > 0 && dlc < 3))
        return ZS_INVALID;
    message->id = frame->id;

    if (spare == 0) {
        *incomplete += waiting;
        decoder->state = NOTHING;
        message->size = (uint8_t)(dlc == FIRST_DLC ? FIRST_BYTES : dlc - 1);
        return ZS_MESSAGE;
    }
    if (dlc != FIRST_DLC)
        return second_part(decoder, dlc, message, incomplete);
    if (!hold(decoder, WAITING, link_of((unsigned)spare, message->data), message->data, FIRST_BYTES))
        *incomplete += waiting;
    return ZS_PART;
}
