/* Messages of 0 to 8 bytes in one or two ZS frames. */
#include "zs.h"

enum { FIRST_BYTES = 6, FIRST_DLC = 8 };

/* zs_decoder.state is the DLC of the part that came last, or one of these. */
enum {
    NOTHING = 0,
    WAITING = FIRST_DLC,
    GIVEN_UP /* a first part that zs_reset has counted */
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

    uint8_t rest[3] = {message->data[6], message->data[7], 0};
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

zs_result zs_decode(zs_decoder *decoder, const zs_frame *frame, zs_frame *message, uint32_t *incomplete)
{
    uint8_t *data = message->data;
    int spare = zs_unpack(frame, data);
    unsigned dlc = frame->size, waiting = decoder->state == WAITING;
    if (spare < 0 || dlc == 7)
        return ZS_INVALID;
    message->id = frame->id;
    if (spare == 0) {
        *incomplete += waiting;
        decoder->state = NOTHING;
        message->size = (uint8_t)(dlc == FIRST_DLC ? FIRST_BYTES : dlc - 1);
        return ZS_MESSAGE;
    }

    unsigned link, size = FIRST_BYTES, lost = waiting;
    zs_result result = ZS_PART;
    if (dlc == FIRST_DLC) {
        link = link_of((unsigned)spare, data);
    } else {
        if (dlc < 3 || (link = data[dlc - 2]) >> 3 == 0)
            return ZS_INVALID;
        data[6] = data[0];
        data[7] = data[1];
        for (unsigned i = 0; i < FIRST_BYTES; i++)
            *data++ = decoder->bytes[i];
        message->size = (uint8_t)(dlc + 4);
        size = 2;
        lost++;
        if (decoder->link == link && decoder->state >= WAITING) {
            lost = 0;
            result = waiting ? ZS_MESSAGE : ZS_PART;
        }
    }
    if (!hold(decoder, dlc, link, data, size))
        *incomplete += lost;
    return result;
}
