/* One ZS frame. Branches depend on the identifier's format and the DLC, never on the data. */
#include "zs.h"
#include "zs_tables.h"

static uint32_t ones(unsigned bits) { return ((uint32_t)1 << bits) - 1; }

static uint32_t encode_word(uint32_t value, unsigned bits)
{
    uint32_t flip = 0 - (value >> (bits - 2));
    return (((uint32_t)word_of[(value ^ flip) & ones(bits - 2)] >> (9 - bits)) ^ flip) & ones(bits);
}

/* Returns a word's value, and sets bits of *invalid if it has none. */
static uint32_t decode_word(uint32_t word, unsigned bits, uint32_t *invalid)
{
    uint32_t flip = 0 - (word >> (bits - 1) & 1);
    uint32_t first = (word ^ flip) & ones(bits);
    uint32_t alternation = (uint32_t)0xAA >> (first & 1) >> (bits - 1);
    uint32_t entry = (first << (9 - bits) | alternation) - 0x40;
    uint32_t index = index_of[entry & ((entry >> 31) - 1)]; /* Words below 0x40 are as invalid as it is. */
    *invalid |= index >> (bits - 2);
    return (index ^ flip) & ones(bits - 1);
}

/* Feeds the low nibbles of value to the CRC. Bits of crc above the 15th mean nothing. */
static uint32_t crc_nibbles(uint32_t crc, uint32_t value, unsigned nibbles)
{
    while (nibbles-- > 0)
        crc = crc << 4 ^ crc_of[(crc >> 11 ^ value >> 4 * nibbles) & 15];
    return crc;
}

/* Zeros in front do not change a CRC that starts at 0, so the header is padded to nibbles. */
static uint32_t header_crc(const zs_frame *frame)
{
    uint32_t id = frame->id, crc = 0, last = id & 0x7FF;
    if (id & ZS_EXTENDED) {
        crc = crc_nibbles(0, (id >> 18 & 0x7FF) << 3 | 6 | (id >> 17 & 1), 4);
        last = id & ones(17);
    }
    return crc_nibbles(crc, last << 7 | frame->size, 6);
}

static uint32_t tuning(uint32_t crc)
{
    uint32_t best = 0;
    for (uint32_t t = 1; t <= 6; t++) {
        uint32_t bits = t << 15 | ((crc ^ crc_of[t]) & 0x7FFF);
        uint32_t edges = bits ^ bits >> 1;
        edges |= edges >> 1;
        edges |= edges >> 2;
        /* Each of the 14 windows of five bits must have an edge. */
        uint32_t works = 0 - (((edges & 0x3FFF) + 1) >> 14);
        best ^= (best ^ t) & works;
    }
    return best;
}

void zs_pack(zs_frame *frame, const uint8_t *bytes, unsigned spare)
{
    const struct layout *layout = &layouts[frame->size - 1];
    uint8_t *out = frame->data;
    uint32_t bits = layout->break_value;
    unsigned held = layout->break_bits, tail = layout->tail_bits;

    /* A word is a byte and a bit, so each one completes a byte and leaves one more bit. */
    for (unsigned i = 0; i < layout->words; i++) {
        bits = bits << 9 | encode_word(bytes[i], 9);
        *out++ = (uint8_t)(bits >> ++held);
    }
    bits = (bits << tail | (tail > 1 ? encode_word(spare, tail) : ~bits & tail)) << 3;
    if (held + tail > 5)
        *out++ = (uint8_t)(bits >> 8);
    *out = (uint8_t)bits;

    uint32_t crc = header_crc(frame);
    for (unsigned i = 0; i < frame->size; i++)
        crc = crc_nibbles(crc, frame->data[i], 2);
    *out = (uint8_t)(bits | tuning(crc));
}

int zs_unpack(const zs_frame *frame, uint8_t bytes[6])
{
    unsigned size = frame->size;
    if (size - 1 > 7 || (frame->id & ZS_REMOTE))
        return -1;
    const struct layout *layout = &layouts[size - 1];
    const uint8_t *in = frame->data;
    uint32_t bits = *in++, spare = 0;
    uint32_t invalid = (bits >> 7 ^ layout->break_value) & layout->break_bits;
    unsigned held = 8u - layout->break_bits, tail = layout->tail_bits;

    for (unsigned i = 0; i < layout->words; i++) {
        bits = bits << 8 | *in++;
        bytes[i] = (uint8_t)decode_word(bits >> --held, 9, &invalid);
    }
    if (held < tail + 3)
        bits = bits << 8 | *in;
    if (tail > 1)
        spare = decode_word(bits >> 3, tail, &invalid);
    else
        invalid |= ~(bits ^ bits >> 1) >> 3 & tail;
    invalid |= (uint32_t)0x81 >> (bits & 7) & 1; /* the tuning strings 000 and 111 */
    return invalid ? -1 : (int)spare;
}
