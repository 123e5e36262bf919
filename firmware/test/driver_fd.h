/* The calls of driver.c to the CAN FD codec. compare/fd_test.go describes their records. */
#include "fd/zs_fd.h"
#include "fd/zs_fd_field.h"

static void emit_fd(const zs_fd_frame *frame)
{
    zs_frame chunk;
    chunk.id = frame->id;
    for (unsigned at = 0; at == 0 || at < frame->size; at += 8) {
        chunk.size = (uint8_t)(frame->size - at < 8 ? frame->size - at : 8);
        for (unsigned i = 0; i < chunk.size; i++)
            chunk.data[i] = frame->data[at + i];
        emit('b', frame->flags, &chunk);
    }
}

/* Returns false for a call that is not one of these. */
static bool call_fd(const record *call)
{
    static zs_fd_frame frame;
    static zs_fd_decoder decoder;
    static uint32_t incomplete;
    zs_fd_frame out[2];
    soil(out, sizeof out);
    switch (call->kind) {
    case 'b':
        for (unsigned i = 0; i < 8; i++)
            frame.data[call->id + i] = call->data[i];
        frame.flags = (uint8_t)call->value;
        return true;
    case 'e': {
        frame.id = call->id;
        frame.size = call->size;
        unsigned count = zs_fd_encode(&frame, call->value, out);
        for (unsigned i = 0; i < count; i++)
            emit_fd(&out[i]);
        emit('e', count, NULL);
        return true;
    }
    case 'd': {
        frame.id = call->id;
        frame.size = call->size;
        zs_result result = zs_fd_decode(&decoder, &frame, out, &incomplete);
        if (result == ZS_MESSAGE)
            emit_fd(out);
        emit('d', incomplete << 2 | (uint32_t)result, NULL);
        return true;
    }
    case 'p':
        zs_fd_pack(out->data, call->size, frame.data);
        out->size = zs_fd_sizes[call->size];
        emit_fd(out);
        return true;
    case 'z':
        zs_fd_reset(&decoder, &incomplete);
        emit('z', incomplete, NULL);
        return true;
    default:
        return false;
    }
}
