/* The registers of CTU CAN FD, version 2. Every access is of 32 bits. */
#include "ctucan.h"

#define REGISTER(offset) (can->registers[(offset) / 4])

#define DEVICE REGISTER(0x00)
#define MODE REGISTER(0x04)
#define STATUS REGISTER(0x08)
#define COMMAND REGISTER(0x0C)
#define NOMINAL_BIT REGISTER(0x24)
#define DATA_BIT REGISTER(0x28)
#define FAULT_STATE REGISTER(0x2C)
#define RX_STATUS REGISTER(0x68)
#define RX_DATA REGISTER(0x6C)
#define TX_STATUS REGISTER(0x70)
#define TX_COMMAND REGISTER(0x74)
#define TX_PRIORITY REGISTER(0x78)
#define SECOND_SAMPLE REGISTER(0x80)
#define TX_BUFFER(number) (&REGISTER(0x100 * ((number) + 1)))

enum { DEVICE_ID = 0xCAFD };
enum { MODE_RESET = 1, MODE_FD = 1 << 4, MODE_ENABLE = 1 << 22, MODE_FAIL_AT_BUS_OFF = 1 << 25 };
enum { STATUS_OVERRUN = 2, FAULT_BUS_OFF = 1 << 18, RX_FRAMES = 0x7FF0, NO_SECOND_SAMPLE = 1 << 24 };
enum { COMMAND_FLUSH = 4, COMMAND_CLEAR_OVERRUN = 8, COMMAND_REJOIN = 16 };
enum { TX_READY = 2, TX_ABORT = 4, TX_FIRST = 0x100, TX_ALL = 0xF00 };

/* A transmit buffer in a lower state is busy, and one in a higher has failed or is empty. */
enum { BUFFER_SENT = 4 };

/* A frame is a format, an identifier, two words of time, and its data. */
enum { WORD_FORMAT, WORD_ID, WORD_TIME_LOW, WORD_TIME_HIGH, WORD_DATA };
enum { FORMAT_DLC = 15, FORMAT_REMOTE = 1 << 5, FORMAT_EXTENDED = 1 << 6, FORMAT_FD = 1 << 7 };
enum { FORMAT_BRS = 1 << 9, FORMAT_ESI = 1 << 10, FORMAT_WORDS_SHIFT = 11 };
enum { ID_BITS = 0x1FFFFFFF, ID_BASE_SHIFT = 18 };

static const uint8_t sizes[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64};

static uint32_t bit_register(const ctucan_bit *bit)
{
    return bit->propagation | (uint32_t)bit->phase1 << 7 | (uint32_t)bit->phase2 << 13 | (uint32_t)bit->prescaler << 19 |
           (uint32_t)bit->jump << 27;
}

bool ctucan_open(ctucan *can, volatile uint32_t *registers, const ctucan_timing *timing)
{
    can->registers = registers;
    can->off = false;
    can->oldest = can->count = 0;
    if (registers == NULL || (DEVICE & 0xFFFF) != DEVICE_ID)
        return false;
    MODE = MODE_RESET;
    while ((DEVICE & 0xFFFF) != DEVICE_ID)
        continue;
    NOMINAL_BIT = bit_register(&timing->nominal);
    DATA_BIT = bit_register(&timing->data);
    SECOND_SAMPLE = timing->second_sample > 0 ? (uint32_t)timing->second_sample << 16 : NO_SECOND_SAMPLE;
    /* FD is on in a classic build too: the controller would otherwise destroy others' FD frames. */
    MODE = MODE_FD | MODE_FAIL_AT_BUS_OFF;
    MODE = MODE_FD | MODE_FAIL_AT_BUS_OFF | MODE_ENABLE;
    return true;
}

static unsigned buffer_state(const ctucan *can, unsigned number) { return TX_STATUS >> 4 * number & 15; }

static void write_frame(volatile uint32_t *words, const sc_frame *frame)
{
    uint32_t dlc = 0, id = frame->id & ID_BITS;
    while (dlc < FORMAT_DLC && sizes[dlc] < frame->size)
        dlc++;
    uint32_t format = dlc | (frame->id & ZS_REMOTE ? FORMAT_REMOTE : 0) | (frame->id & ZS_EXTENDED ? FORMAT_EXTENDED : 0);
#if SC_FD
    if (frame->flags & ZS_FD_FDF)
        format |= FORMAT_FD | (frame->flags & ZS_FD_BRS ? FORMAT_BRS : 0);
#endif
    words[WORD_FORMAT] = format;
    words[WORD_ID] = frame->id & ZS_EXTENDED ? id : id << ID_BASE_SHIFT;
    words[WORD_TIME_LOW] = 0; /* at once */
    words[WORD_TIME_HIGH] = 0;
    for (unsigned at = 0; at < sizes[dlc]; at += 4) {
        uint32_t word = 0;
        for (unsigned i = at; i < at + 4 && i < frame->size; i++)
            word |= (uint32_t)frame->data[i] << i % 4 * 8;
        words[WORD_DATA + at / 4] = word;
    }
}

bool ctucan_transmit(void *context, const sc_frame *frame)
{
    ctucan *can = context;
    unsigned number = (can->oldest + can->count) % CTUCAN_BUFFERS;
    if (can->off || can->count == CTUCAN_BUFFERS || buffer_state(can, number) < BUFFER_SENT)
        return false;
    write_frame(TX_BUFFER(number), frame);
    can->frames[number] = *frame;
    can->count++;

    /* The controller sends the buffer of the highest priority, so that falls from the oldest on.
     * QEMU never sends at priority 0. */
    uint32_t priorities = 0;
    for (unsigned age = 0; age < CTUCAN_BUFFERS; age++)
        priorities |= (CTUCAN_BUFFERS - age) << (can->oldest + age) % CTUCAN_BUFFERS * 4;
    TX_PRIORITY = priorities;
    TX_COMMAND = TX_READY | (uint32_t)TX_FIRST << number;
    return true;
}

/* Takes all the words of the next frame, and returns false if sc_frame cannot hold it. */
static bool read_frame(ctucan *can, sc_frame *frame)
{
    uint32_t format = RX_DATA, id = RX_DATA & ID_BITS;
    frame->id = (format & FORMAT_EXTENDED ? id | ZS_EXTENDED : id >> ID_BASE_SHIFT) | (format & FORMAT_REMOTE ? ZS_REMOTE : 0);
    frame->size = sizes[format & FORMAT_DLC];
    if (!(format & FORMAT_FD) && frame->size > 8)
        frame->size = 8;
    for (unsigned number = WORD_TIME_LOW; number <= (format >> FORMAT_WORDS_SHIFT & 31); number++) {
        uint32_t word = RX_DATA;
        for (unsigned i = 0; number >= WORD_DATA && number < WORD_DATA + sizeof frame->data / 4 && i < 4; i++)
            frame->data[(number - WORD_DATA) * 4 + i] = (uint8_t)(word >> 8 * i);
    }
#if SC_FD
    frame->flags = 0;
    if (format & FORMAT_FD)
        frame->flags = ZS_FD_FDF | (format & FORMAT_BRS ? ZS_FD_BRS : 0) | (format & FORMAT_ESI ? ZS_FD_ESI : 0);
#endif
    return SC_FD || !(format & FORMAT_FD);
}

ctucan_event ctucan_next(ctucan *can, sc_frame *frame)
{
    if (can->off != ((FAULT_STATE & FAULT_BUS_OFF) != 0)) {
        can->off = !can->off;
        if (!can->off)
            return CTUCAN_BUS_ON;
        /* These frames would go out later, with no grant. */
        TX_COMMAND = TX_ABORT | TX_ALL;
        can->count = 0;
        COMMAND = COMMAND_FLUSH | COMMAND_REJOIN;
        return CTUCAN_BUS_OFF;
    }
    for (unsigned state; can->count > 0 && (state = buffer_state(can, can->oldest)) >= BUFFER_SENT;) {
        *frame = can->frames[can->oldest];
        can->oldest = (can->oldest + 1) % CTUCAN_BUFFERS;
        can->count--;
        if (state == BUFFER_SENT)
            return CTUCAN_SENT;
    }
    /* Nothing marks the gap among the frames that wait, and their triggers are stale. */
    if (STATUS & STATUS_OVERRUN) {
        COMMAND = COMMAND_FLUSH | COMMAND_CLEAR_OVERRUN;
        return CTUCAN_MISSED;
    }
    while (RX_STATUS & RX_FRAMES)
        if (read_frame(can, frame))
            return CTUCAN_RECEIVED;
    return CTUCAN_NOTHING;
}
