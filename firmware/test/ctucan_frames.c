/* Checks the driver of example/ctucan, and prints "passed" or the line that failed. */
#include "virt.h"

#define CHECK(condition) (void)((condition) || fail(__LINE__))

static ctucan a, b;
static bool failed;

static bool fail(uint32_t line)
{
    if (!failed)
        print_number(line);
    return failed = true;
}

static sc_frame make(uint32_t id, unsigned size, unsigned flags)
{
    sc_frame frame = {.id = id, .size = (uint8_t)size, .flags = (uint8_t)flags};
    for (unsigned i = 0; i < size; i++)
        frame.data[i] = (uint8_t)(id + 37 * i + size);
    return frame;
}

static bool comes(ctucan *can, ctucan_event event, const sc_frame *want)
{
    sc_frame got;
    bool same = ctucan_next(can, &got) == event && got.id == want->id && got.size == want->size && got.flags == want->flags;
    for (unsigned i = 0; same && !(want->id & ZS_REMOTE) && i < want->size; i++)
        same = got.data[i] == want->data[i];
    return same;
}

static bool crosses(sc_frame frame)
{
    return ctucan_transmit(&a, &frame) && comes(&a, CTUCAN_SENT, &frame) && comes(&b, CTUCAN_RECEIVED, &frame);
}

static void check_formats(void)
{
    static const uint32_t ids[] = {0, 0x555, 0x7FF, ZS_EXTENDED, ZS_EXTENDED | 0x0AAAAAAA, ZS_EXTENDED | 0x1FFFFFFF};
    static const uint8_t sizes[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64};
    for (unsigned i = 0; i < sizeof ids / sizeof *ids; i++) {
        for (unsigned dlc = 0; dlc < sizeof sizes; dlc++) {
            CHECK(dlc > 8 || crosses(make(ids[i], dlc, 0)));
            CHECK(dlc > 8 || crosses(make(ids[i] | ZS_REMOTE, dlc, 0)));
            CHECK(crosses(make(ids[i], sizes[dlc], ZS_FD_FDF)));
            CHECK(crosses(make(ids[i], sizes[dlc], ZS_FD_FDF | ZS_FD_BRS)));
        }
    }
}

static void check_overrun(void)
{
    sc_frame frame = make(0x100, 64, ZS_FD_FDF);
    for (unsigned i = 0; i < 200; i++)
        CHECK(ctucan_transmit(&a, &frame) && comes(&a, CTUCAN_SENT, &frame));
    CHECK(ctucan_next(&b, &frame) == CTUCAN_MISSED);
    CHECK(ctucan_next(&b, &frame) == CTUCAN_NOTHING);
    CHECK(crosses(make(0x101, 8, 0)));
}

/* QEMU sends at once and has no bus-off, so plain memory stands in for the registers here. */
static void check_waiting_frames(void)
{
    enum { COMMAND = 0x0C / 4, FAULT_STATE = 0x2C / 4, TX_STATUS = 0x70 / 4, TX_COMMAND = 0x74 / 4, TX_PRIORITY = 0x78 / 4 };
    static volatile uint32_t registers[0x500 / 4];
    static ctucan can;
    CHECK(!ctucan_open(&can, registers, &bus_timing));
    registers[0] = 0xCAFD;
    registers[TX_STATUS] = 0x8888;
    CHECK(ctucan_open(&can, registers, &bus_timing));
    sc_frame frame = make(0x100, 1, 0), got;
    for (unsigned i = 0; i < CTUCAN_BUFFERS; i++)
        CHECK(ctucan_transmit(&can, &frame) && registers[TX_PRIORITY] == 0x1234);
    registers[TX_STATUS] = 0x1112;
    CHECK(!ctucan_transmit(&can, &frame) && ctucan_next(&can, &got) == CTUCAN_NOTHING);
    registers[TX_STATUS] = 0x1124;
    CHECK(comes(&can, CTUCAN_SENT, &frame));
    CHECK(ctucan_transmit(&can, &frame) && registers[TX_COMMAND] == 0x102 && registers[TX_PRIORITY] == 0x2341);

    registers[FAULT_STATE] = 1 << 18;
    CHECK(ctucan_next(&can, &got) == CTUCAN_BUS_OFF && registers[TX_COMMAND] == 0xF04 && registers[COMMAND] & 16);
    registers[TX_STATUS] = 0x7777;
    CHECK(!ctucan_transmit(&can, &frame) && ctucan_next(&can, &got) == CTUCAN_NOTHING);
    registers[FAULT_STATE] = 1 << 16;
    CHECK(ctucan_next(&can, &got) == CTUCAN_BUS_ON && ctucan_transmit(&can, &frame));
}

void run(void)
{
    CHECK(ctucan_open(&a, find_controller(0), &bus_timing) && ctucan_open(&b, find_controller(3), &bus_timing));
    CHECK(find_controller(4) == NULL);
    if (failed)
        return;
    check_formats();
    check_overrun();
    check_waiting_frames();
    print(failed ? " is the line that failed\n" : "passed\n");
}
