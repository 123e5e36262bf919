/* The Zero Stuff-bit code: CAN frames whose length does not depend on their data.
 * docs/codes.md describes the format.
 *
 * The codec is the four files zs*, which need no other and can be used without the node. It
 * keeps no state of its own, so every function may be called from any interrupt.
 *
 * For one size of message, encoding runs the same instructions whatever the data, and so does
 * decoding valid frames. Tables are indexed by the data, so a cache can still vary the time. */
#ifndef ZS_H
#define ZS_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Flags of zs_frame.id. They have the values of SocketCAN's. */
#define ZS_EXTENDED UINT32_C(0x80000000) /* the identifier has 29 bits */
#define ZS_REMOTE UINT32_C(0x40000000)   /* a remote frame, which is never ZS */

/* A CAN frame, or a message before it is encoded. Bytes past size are unspecified. */
typedef struct {
    uint32_t id;
    uint8_t size; /* 0 to 8: the DLC of a frame, the length of a message */
    uint8_t data[8];
} zs_frame;

/* What a receiver keeps for one identifier. It starts as all zeros. */
typedef struct {
    uint8_t state;
    uint8_t link;
    uint8_t bytes[6];
} zs_decoder;

typedef enum {
    ZS_INVALID, /* the frame is not ZS, and the decoder is unchanged */
    ZS_PART,    /* the frame completes no message */
    ZS_MESSAGE
} zs_result;

/* Writes the frames of a message and returns their number: 1 for up to 6 bytes, 2 for 7 or 8,
 * and 0 for a remote frame or a larger size. sequence is the sender's count of messages on
 * this identifier; only its value modulo ZS_SEQUENCES matters. */
unsigned zs_encode(const zs_frame *message, unsigned sequence, zs_frame frames[2]);

#define ZS_SEQUENCES 31u

/* Takes an identifier's next frame. *message is valid only after ZS_MESSAGE, and must not be
 * *frame. Each message that is given up for a missing part adds one to *incomplete. */
zs_result zs_decode(zs_decoder *decoder, const zs_frame *frame, zs_frame *message, uint32_t *incomplete);

/* Gives up a first part that waits. Call it when frames were lost. */
void zs_reset(zs_decoder *decoder, uint32_t *incomplete);

/* Below messages, a frame's payload is some whole bytes and some spare bits:
 *
 *     DLC          1  2  3  4  5  6  7  8
 *     whole bytes  0  1  2  3  4  5  5  6
 *     spare bits   4  3  1  1  0  0  6  5 */

/* Fills the data of a frame whose id and size (1 to 8) are set. spare must fit its bits. */
void zs_pack(zs_frame *frame, const uint8_t *bytes, unsigned spare);

/* Writes a frame's whole bytes and returns its spare bits, or -1 if it is not ZS. */
int zs_unpack(const zs_frame *frame, uint8_t bytes[6]);

#ifdef __cplusplus
}
#endif
#endif
