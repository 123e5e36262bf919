/* All that differs between the builds with and without CAN FD. */
#ifndef SERVERCAN_NODE_CODEC_H
#define SERVERCAN_NODE_CODEC_H

#include "servercan_tables.h"

/* code is an sc_route.code or sc_tables.words. */
static inline bool sc_in_fd(unsigned code) { return SC_FD && (code & SC_IN_FD); }
static inline unsigned sc_code(unsigned code) { return SC_FD ? code % SC_IN_FD : code; }

/* Returns how many bytes of data the slots of a message hold. */
static inline unsigned sc_room(const sc_route *route) { return SC_FD && route->size > 8 ? route->size : 8; }

/* Reads the 53 bits of a classic ZS frame of DLC 8. */
static inline bool sc_unpack_classic_word(const zs_frame *frame, uint8_t word[7])
{
    int spare = zs_unpack(frame, word);
    word[6] = (uint8_t)((unsigned)spare << 3);
    return spare >= 0;
}

/* sc_fitted returns a message's size without the zeros that pad it to an FD frame, or -1 if it is
 * too long. sc_encode returns 0 if the message goes as it is. The rest are as in zs.h. */
#if SC_FD

static inline bool sc_is_fd(const sc_frame *frame) { return frame->flags & ZS_FD_FDF; }
void sc_copy(sc_frame *to, const sc_frame *from);
int sc_fitted(const sc_route *route, const sc_frame *message);
bool sc_unpack_word(const sc_frame *frame, uint8_t word[7]);
unsigned sc_encode(const sc_route *route, sc_frame *message, unsigned sequence, sc_frame frames[2]);
zs_result sc_decode(sc_decoder *decoder, const sc_frame *frame, sc_frame *message, uint32_t *incomplete);
void sc_forget(const sc_route *route, sc_decoder *decoder, uint32_t *incomplete);

#else

#define sc_is_fd(frame) false
#define sc_copy(to, from) (*(to) = *(from))
#define sc_fitted(route, message) ((message)->size <= (route)->size ? (message)->size : -1)
#define sc_unpack_word sc_unpack_classic_word
#define sc_encode(route, message, sequence, frames) ((route)->code > SC_PLAIN ? zs_encode(message, sequence, frames) : 0)
#define sc_decode zs_decode
#define sc_forget(route, decoder, incomplete) zs_reset(decoder, incomplete)

#endif

/* Reads the word of a frame. words is as in sc_tables. */
static inline bool sc_word_of(unsigned words, const sc_frame *frame, uint8_t word[7])
{
    if (frame->size != 8 || sc_is_fd(frame) != sc_in_fd(words))
        return false;
    if (sc_code(words) != SC_PLAIN)
        return sc_unpack_word(frame, word);
    for (unsigned i = 0; i < 7; i++)
        word[i] = frame->data[i];
    return (word[6] & 7) == 2 && frame->data[7] == 0xAA;
}

#endif
