/* Words, and the list of grants that they carry. */
#include "node.h"

/* A word is held in 7 bytes from its first bit, so that byte 0 is its header. */
enum { WORD_BYTES = 7, WORD_BITS = 53, BODY_START = 8, LIST_START = 15 };
enum { FIRST = 0x80, COUNT = 0x70, ONE_WORD = 0x10 };

/* Reads a word's part of the list. It returns false if a place is lower than the one before. */
static bool read_places(const sc_node *node, sc_reader *reader, unsigned index, unsigned start)
{
    for (unsigned at = start; at < WORD_BITS; at++) {
        unsigned bit = (unsigned)reader->previous[at / 8] >> (7 - at % 8) & 1;
        if (reader->missing > 0) {
            reader->place = reader->place << 1 | bit;
            reader->missing--;
        } else if (bit) {
            reader->place = reader->high;
            reader->missing = reader->shift;
        } else {
            reader->high++;
            continue;
        }
        if (reader->missing > 0)
            continue;
        if (reader->place < reader->last_place)
            return false;
        reader->last_place = reader->place;
        while (reader->queue != node->queues_end && reader->queue->server->place < reader->place)
            reader->queue++;
        if (reader->queue != node->queues_end && reader->queue->server->place == reader->place)
            reader->queue->listed[index]++;
    }
    return true;
}

bool sc_read_word(sc_node *node, sc_reader *reader, const sc_frame *frame)
{
    unsigned index = reader != node->readers;
    uint8_t word[WORD_BYTES];
    if (!sc_word_of(node->tables->words, frame, word)) {
        node->drops.invalid++;
        return false;
    }
    unsigned header = word[0], expected = (reader->previous[0] & (FIRST - 1u)) - ONE_WORD, differs = 0;
    if ((header & (FIRST | COUNT)) == COUNT)
        return false; /* a control word */
    for (unsigned i = 0; i < WORD_BYTES; i++) {
        differs |= (unsigned)(reader->previous[i] ^ word[i]);
        reader->previous[i] = word[i];
    }
    if (differs == 0)
        return false;

    bool valid = reader->open && header == expected;
    if (header & FIRST) {
        node->drops.voided += reader->open;
        valid = (header & COUNT) != COUNT;
        reader->nibble = word[1] >> 4;
        reader->shift = word[1] >> 1 & 7;
        reader->missing = 0;
        reader->high = reader->last_place = 0;
        reader->queue = node->queues;
        for (sc_queue *queue = node->queues; queue != node->queues_end; queue++)
            queue->listed[index] = 0;
    }
    bool last = (header & COUNT) == 0;
    valid = valid && read_places(node, reader, index, header & FIRST ? LIST_START : BODY_START) && !(last && reader->missing);
    reader->open = valid && !last;
    node->drops.voided += !valid;
    return valid && last;
}
