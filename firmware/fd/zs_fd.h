/* The Zero Stuff-bit code on CAN FD. docs/codes.md describes the format.
 *
 * It is a build option: compile the .c files of this folder too. They need only the header zs.h,
 * whose notes on interrupts and on timing hold here as well. */
#ifndef ZS_FD_H
#define ZS_FD_H

#include "../zs.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Flags of zs_fd_frame.flags. They have the values of SocketCAN's, and the codec only copies them. */
#define ZS_FD_BRS 0x01u /* the data goes at the data bit rate */
#define ZS_FD_ESI 0x02u /* the sender is error-passive */
#define ZS_FD_FDF 0x04u /* a CAN FD frame, where the type can hold a classic one too */

/* A CAN FD frame, or a message before it is encoded. Bytes past size are unspecified. */
typedef struct {
    uint32_t id;  /* as in zs_frame */
    uint8_t size; /* 0 to 64 bytes, not a DLC */
    uint8_t flags;
    uint8_t data[64];
} zs_fd_frame;

/* What a receiver keeps for one identifier. It starts as all zeros. */
typedef struct {
    uint8_t state;
    uint8_t link;
    uint8_t bytes[59];
} zs_fd_decoder;

/* Writes the frames of a message and returns their number: 1 for up to 60 bytes, 2 for 61 to 64,
 * and 0 for a larger size. *message must not be one of frames. sequence is as for zs_encode. */
unsigned zs_fd_encode(const zs_fd_frame *message, unsigned sequence, zs_fd_frame frames[2]);

/* As zs_decode and zs_reset. A message comes back with its exact size. */
zs_result zs_fd_decode(zs_fd_decoder *decoder, const zs_fd_frame *frame, zs_fd_frame *message, uint32_t *incomplete);
void zs_fd_reset(zs_fd_decoder *decoder, uint32_t *incomplete);

#ifdef __cplusplus
}
#endif
#endif
