/* Triggers as words, and words as frames. A word is held in 7 bytes from its first bit. */
#include "master.h"

#if SC_FD
#include "../fd/zs_fd_field.h"
#endif

enum { HEAD_BITS = 8, BODY_BITS = 45, PREFIX_BITS = 7, MOST_SHIFT = 7 };
enum { FIRST = 0x80, COUNT = 0x70, ONE_WORD = 0x10, PADDING = 2, PLAIN_END = 0xAA };

/* Returns where a bit of the joined bodies lies among the bits of the words. */
static unsigned position(unsigned at) { return at + HEAD_BITS + at / BODY_BITS * (8 * SC_WORD_BYTES - BODY_BITS); }

static unsigned put(uint8_t *words, unsigned at, unsigned value, unsigned bits)
{
    for (; bits-- > 0; at++)
        if (value >> bits & 1)
            words[position(at) / 8] |= (uint8_t)(0x80 >> position(at) % 8);
    return at;
}

static unsigned get(const uint8_t *words, unsigned at, unsigned bits)
{
    unsigned value = 0;
    for (; bits-- > 0; at++)
        value = value << 1 | ((unsigned)words[position(at) / 8] >> (7 - position(at) % 8) & 1);
    return value;
}

static void queue_word(sc_master *m, const uint8_t *word)
{
    const sc_master_tables *tables = m->tables;
    sc_frame *frame = sc_queue_frame(m, tables->trigger_ids[m->side], 8);
    uint8_t body[SC_WORD_BYTES + 1];
    for (unsigned i = 0; i < SC_WORD_BYTES; i++)
        body[i] = word[i];
    body[6] |= PADDING;
    body[7] = PLAIN_END;
    const uint8_t *field = body;
    zs_frame classic;
#if SC_FD
    if (sc_in_fd(tables->words))
        frame->flags = ZS_FD_FDF | ZS_FD_BRS;
    if (tables->words == SC_IN_FD) {
        body[7] = 0;
        zs_fd_pack(frame->data, 8, body);
        return;
    }
#endif
    if (tables->words == 0) {
        classic.id = frame->id;
        classic.size = 8;
        zs_pack(&classic, word, word[6] >> 3u);
        field = classic.data;
    }
    for (unsigned i = 0; i < 8; i++)
        frame->data[i] = field[i];
}

void sc_write_trigger(sc_master *m)
{
    uint8_t words[SC_MOST_WORDS * SC_WORD_BYTES];
    unsigned count = m->grant_count, highest = count > 0 ? m->grants[count - 1] : 0, shift = 0, frames = m->tables->word_count;
    while (shift < MOST_SHIFT && count + (highest >> (shift + 1)) < highest >> shift)
        shift++;
    sc_clear(words, frames * SC_WORD_BYTES);
    unsigned at = put(words, 0, sc_nibble(m->tables, m->number) << 3 | shift, PREFIX_BITS), high = 0;
    for (unsigned i = 0; i < count; i++) {
        unsigned place = m->grants[i];
        at = put(words, at + (place >> shift) - high, place | 1u << shift, 1 + shift);
        high = place >> shift;
    }
    SC_CHECK(at <= frames * BODY_BITS);
    words[0] = FIRST;
    for (uint8_t *word = words; frames-- > 0; word += SC_WORD_BYTES) {
        word[0] |= (uint8_t)(frames * ONE_WORD | m->number);
        queue_word(m, word);
        sc_flush(m);
    }
}

static bool read_grants(sc_master *m, const uint8_t *words, unsigned end)
{
    unsigned shift = get(words, 4, 3), high = 0, last = 0;
    m->grant_count = 0;
    for (unsigned at = PREFIX_BITS; at < end;) {
        if (!get(words, at++, 1)) {
            high++;
            continue;
        }
        if (at + shift > end)
            return false;
        unsigned place = high << shift | get(words, at, shift);
        if (place < last)
            return false;
        m->grants[m->grant_count++] = (uint16_t)(last = place);
        at += shift;
    }
    return true;
}

const uint8_t *sc_read_trigger(sc_master *m, sc_word_reader *reader, const sc_frame *frame)
{
    uint8_t word[SC_WORD_BYTES], *words = (uint8_t *)reader->words;
    if (!sc_word_of(m->tables->words, frame, word) || (word[0] & (FIRST | COUNT)) == COUNT)
        return NULL;
    unsigned head = word[0], expected = (reader->previous[0] & (FIRST - 1u)) - ONE_WORD, differs = 0, count = reader->count;
    for (unsigned i = 0; i < SC_WORD_BYTES; i++) {
        differs |= (unsigned)(reader->previous[i] ^ word[i]);
        reader->previous[i] = word[i];
    }
    if (differs == 0)
        return NULL;
    reader->count = 0;
    if ((head & FIRST) && (head & COUNT) != COUNT)
        count = 0;
    else if (count == 0 || head != expected)
        return NULL;
    for (unsigned i = 0; i < SC_WORD_BYTES; i++)
        words[count * SC_WORD_BYTES + i] = word[i];
    count++;
    if ((head & COUNT) == 0)
        return read_grants(m, words, count * BODY_BITS) ? words : NULL;
    reader->count = (uint8_t)count;
    return NULL;
}
