/* For driver.c: a controller that sends the lowest identifier, and of equal ones the newest. */
enum { MOST_MAILBOXES = 32 };

static sc_frame mailbox[MOST_MAILBOXES];
static uint32_t mailboxes, filled;

static bool fill_mailbox(const sc_frame *frame)
{
    if (filled == mailboxes)
        return false;
    sc_copy(&mailbox[filled++], frame);
    return true;
}

static void send_mailbox(void)
{
    uint32_t best = 0;
    if (filled == 0)
        return;
    for (uint32_t i = 1; i < filled; i++)
        if (mailbox[i].id <= mailbox[best].id)
            best = i;
    emit_frame('f', &mailbox[best]);
    sc_sent(node, mailbox[best].id);
    for (filled--; best < filled; best++)
        sc_copy(&mailbox[best], &mailbox[best + 1]);
}
