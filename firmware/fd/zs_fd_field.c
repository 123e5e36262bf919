/* The data field of one ZS frame on CAN FD. Nothing here branches on the data. */
#include "zs_fd_field.h"

enum { RADIX = 19 };

const uint8_t zs_fd_sizes[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64};
const uint8_t zs_fd_capacities[16] = {0, 0, 1, 2, 3, 4, 5, 6, 7, 11, 14, 18, 22, 30, 45, 60};

/* W of docs/codes.md: after 1, 2, 4 and 7, each is the sum of the four before it. */
static const uint64_t weights[64] = {
    0x0000000000000001, 0x0000000000000002, 0x0000000000000004, 0x0000000000000007,
    0x000000000000000E, 0x000000000000001B, 0x0000000000000034, 0x0000000000000064,
    0x00000000000000C1, 0x0000000000000174, 0x00000000000002CD, 0x0000000000000566,
    0x0000000000000A68, 0x000000000000140F, 0x00000000000026AA, 0x0000000000004A87,
    0x0000000000008FA8, 0x00000000000114E8, 0x00000000000215C1, 0x00000000000404D8,
    0x000000000007BF29, 0x00000000000EEEAA, 0x00000000001CC86C, 0x0000000000377B17,
    0x00000000006AF156, 0x0000000000CE2383, 0x00000000018D585C, 0x0000000002FDE84C,
    0x0000000005C45581, 0x000000000B1DB9AC, 0x00000000156D4FD5, 0x00000000294D474E,
    0x000000004F9CA650, 0x000000009974F71F, 0x0000000127CC3492, 0x000000023A2B194F,
    0x000000044B08EB50, 0x0000000846753050, 0x0000000FF3756981, 0x0000001EBF1E9E70,
    0x0000003B44122391, 0x000000723D1B5BD2, 0x000000DC33C18754, 0x000001A8740DA527,
    0x0000033228FCABDE, 0x000006290DE7342B, 0x00000BDFDEB30C84, 0x000016E389A491B4,
    0x00002C1E9F3B7E41, 0x0000550B157A50A4, 0x0000A3ED1D0D6D1D, 0x00013BFA5B67CDB6,
    0x000261112D2B09B8, 0x00049603BB1A952F, 0x0008D6FC60BAD9BA, 0x00110A0BA4684657,
    0x0020D81CED68BEF8, 0x003F4F28ADA67438, 0x007A084DA0325341, 0x00EB399EDFA9CCC8,
    0x01C569321AEB5339, 0x0369FA47486DE77A, 0x0694A565E3355ABC, 0x0CAF427E26386237,
};

/* Divides a number, least significant byte first, by RADIX and returns the remainder. It multiplies,
 * since the time of a division would depend on the data. */
static unsigned divide(uint8_t *number, unsigned size)
{
    uint32_t rest = 0;
    while (size-- > 0) {
        rest = rest << 8 | number[size];
        number[size] = (uint8_t)(rest * 55189 >> 20);
        rest -= number[size] * (uint32_t)RADIX;
    }
    return (unsigned)rest;
}

void zs_fd_pack(uint8_t *field, unsigned dlc, uint8_t *body)
{
    unsigned size = zs_fd_sizes[dlc], blocks = (size + 7) / 8, level = dlc & 1;
    uint8_t tops[8], *top = body + size - blocks;
    for (unsigned i = blocks; i-- > 1;)
        tops[i] = (uint8_t)divide(top, zs_fd_capacities[dlc] + 1u - (size - blocks));
    tops[0] = *top;

    for (unsigned i = 0, bytes = (size - 1) % 8 + 1; i < blocks; i++, bytes = 8) {
        uint64_t rank = tops[i];
        for (unsigned j = 1; j < bytes; j++)
            rank = rank << 8 | *body++;
        for (const uint64_t *weight = weights + 8 * bytes; weight > weights;) {
            for (unsigned j = 0; j < 8; j++) {
                rank -= *--weight;
                uint32_t change = 0 - (uint32_t)(rank >> 63); /* all ones if the weight was too large */
                rank += *weight & ((uint64_t)change << 32 | change);
                level = level << 1 | ((level ^ change) & 1);
            }
            *field++ = (uint8_t)level;
        }
    }
}

bool zs_fd_unpack(uint8_t *body, unsigned dlc, const uint8_t *field)
{
    unsigned size = zs_fd_sizes[dlc], blocks = (size + 7) / 8;
    uint32_t levels = dlc, digits = 0, wrong = 0;
    uint64_t top = 0;
    for (unsigned i = 0, bytes = (size - 1) % 8 + 1; i < blocks; i++, bytes = 8) {
        uint64_t rank = 0;
        for (const uint64_t *weight = weights + 8 * bytes; weight > weights;) {
            levels = levels << 8 | *field++;
            digits = digits << 8 | (~(levels ^ levels >> 1) & 0xFF);
            uint32_t two = digits & digits >> 1;
            wrong |= two & two >> 2;
            for (unsigned j = 8; j-- > 0;) {
                uint32_t repeat = 0 - (digits >> j & 1);
                rank += *--weight & ((uint64_t)repeat << 32 | repeat);
            }
        }
        wrong |= digits & digits >> 1 & digits >> 2 & 1;
        for (unsigned j = bytes - 1; j-- > 0; rank >>= 8)
            body[j] = (uint8_t)rank;
        body += bytes - 1;
        /* No message has RADIX or more on top of its first block either. */
        wrong |= (RADIX - 1 - (uint32_t)rank) >> 31;
        top = top * RADIX + rank;
    }
    for (unsigned i = size - blocks; i < zs_fd_capacities[dlc]; i++, top >>= 8)
        *body++ = (uint8_t)top;
    *body = (uint8_t)top;
    return wrong == 0 && top <= 1;
}
