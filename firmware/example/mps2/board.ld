MEMORY {
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 32K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 16K
}
ENTRY(reset)
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text* .rodata*) } > FLASH
    .data : { *(.data*) } > RAM
    .bss : { bss_start = .; *(.bss* COMMON) bss_end = .; } > RAM
}
ASSERT(SIZEOF(.data) == 0, "reset does not copy initialized variables")
stack_top = ORIGIN(RAM) + LENGTH(RAM);
