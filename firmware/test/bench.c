/* Times 6-byte frames and messages as the benchmarks of package zscodec do: one identifier, and
 * enough different payloads to defeat the branch predictor. It prints the best of five runs. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <time.h>

#include "zs.h"

enum { SAMPLES = 1 << 12, CALLS = 1 << 22, RUNS = 5 };

static zs_frame messages[SAMPLES], frames[SAMPLES];
static volatile unsigned sink;

static unsigned encode(unsigned i)
{
    zs_frame frame;
    frame.id = 0x123;
    frame.size = 8;
    zs_pack(&frame, messages[i % SAMPLES].data, 0);
    return frame.data[7];
}

static unsigned decode(unsigned i)
{
    uint8_t bytes[6];
    return (unsigned)zs_unpack(&frames[i % SAMPLES], bytes) + bytes[5];
}

static unsigned encode_message(unsigned i)
{
    zs_frame out[2];
    return zs_encode(&messages[i % SAMPLES], i, out) + out[0].data[7];
}

static unsigned decode_message(unsigned i)
{
    static zs_decoder decoder;
    static uint32_t incomplete;
    zs_frame message;
    return zs_decode(&decoder, &frames[i % SAMPLES], &message, &incomplete) + message.data[5];
}

static double nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static inline void measure(const char *name, unsigned (*call)(unsigned))
{
    double best = 0;
    for (unsigned run = 0; run < RUNS; run++) {
        unsigned sum = 0;
        double start = nanoseconds();
        for (unsigned i = 0; i < CALLS; i++)
            sum += call(i);
        double each = (nanoseconds() - start) / CALLS;
        best = run == 0 || each < best ? each : best;
        sink = sum;
    }
    printf("BenchmarkC%-16s %6.1f ns/op\n", name, best);
}

int main(void)
{
    uint64_t random = 5;
    for (unsigned i = 0; i < SAMPLES; i++) {
        zs_frame out[2];
        messages[i].id = 0x123;
        messages[i].size = 6;
        for (unsigned byte = 0; byte < 6; byte++) {
            random = random * 6364136223846793005u + 1442695040888963407u;
            messages[i].data[byte] = (uint8_t)(random >> 56);
        }
        zs_encode(&messages[i], 0, out);
        frames[i] = out[0];
    }
    measure("Encode6", encode);
    measure("Decode6", decode);
    measure("EncodeMessage6", encode_message);
    measure("DecodeMessage6", decode_message);
    return 0;
}
