/* node_codec.h for frames that can be classic or CAN FD. */
#include "../node_codec.h"
#include "zs_fd_field.h"

#if SC_FD

enum { CLASSIC_BYTES = 8, WORD_BYTES = 7, WORD_PADDING = 2 };

static void copy_bytes(uint8_t *to, const uint8_t *from, unsigned count)
{
    while (count-- > 0)
        *to++ = *from++;
}

static void narrow(zs_frame *to, const sc_frame *from)
{
    to->id = from->id;
    to->size = from->size;
    copy_bytes(to->data, from->data, CLASSIC_BYTES);
}

static void widen(sc_frame *to, const zs_frame *from)
{
    to->id = from->id;
    to->size = from->size;
    to->flags = 0;
    copy_bytes(to->data, from->data, CLASSIC_BYTES);
}

/* Returns the size of the smallest data field that holds up to 64 bytes. */
static unsigned field_size(unsigned size)
{
    const uint8_t *field = zs_fd_sizes;
    while (*field < size)
        field++;
    return *field;
}

void sc_copy(sc_frame *to, const sc_frame *from)
{
    to->id = from->id;
    to->size = from->size;
    to->flags = from->flags;
    copy_bytes(to->data, from->data, from->size < sizeof to->data ? from->size : sizeof to->data);
}

int sc_fitted(const sc_route *route, const sc_frame *message)
{
    if (message->size <= route->size)
        return message->size;
    if (message->size != field_size(route->size))
        return -1;
    for (unsigned i = route->size; i < message->size; i++)
        if (message->data[i] != 0)
            return -1;
    return route->size;
}

bool sc_unpack_word(const sc_frame *frame, uint8_t word[WORD_BYTES])
{
    if (!sc_is_fd(frame)) {
        zs_frame classic;
        narrow(&classic, frame);
        return sc_unpack_classic_word(&classic, word);
    }
    /* A data field of 8 bytes holds 7, and a bit that says whether the message is shorter. */
    uint8_t body[WORD_BYTES + 1];
    if (!zs_fd_unpack(body, CLASSIC_BYTES, frame->data))
        return false;
    copy_bytes(word, body, WORD_BYTES);
    return body[WORD_BYTES] == 0 && (word[6] & 7) == WORD_PADDING;
}

unsigned sc_encode(const sc_route *route, sc_frame *message, unsigned sequence, sc_frame frames[2])
{
    message->flags = sc_in_fd(route->code) ? ZS_FD_FDF | ZS_FD_BRS : 0;
    if (sc_code(route->code) <= SC_PLAIN) {
        for (unsigned size = field_size(message->size); message->size < size; message->size++)
            message->data[message->size] = 0;
        return 0;
    }
    if (sc_in_fd(route->code))
        return zs_fd_encode(message, sequence, frames);
    zs_frame classic, parts[2];
    narrow(&classic, message);
    unsigned count = zs_encode(&classic, sequence, parts);
    for (unsigned i = 0; i < count; i++)
        widen(&frames[i], &parts[i]);
    return count;
}

zs_result sc_decode(sc_decoder *decoder, const sc_frame *frame, sc_frame *message, uint32_t *incomplete)
{
    if (sc_is_fd(frame))
        return zs_fd_decode(&decoder->fd, frame, message, incomplete);
    zs_frame classic, decoded;
    narrow(&classic, frame);
    zs_result result = zs_decode(&decoder->classic, &classic, &decoded, incomplete);
    if (result == ZS_MESSAGE)
        widen(message, &decoded);
    return result;
}

void sc_forget(const sc_route *route, sc_decoder *decoder, uint32_t *incomplete)
{
    if (sc_in_fd(route->code))
        zs_fd_reset(&decoder->fd, incomplete);
    else
        zs_reset(&decoder->classic, incomplete);
}

#endif
