/* QEMU loads the image into RAM, above its device tree. */
MEMORY {
    RAM (rwx) : ORIGIN = 0x40200000, LENGTH = 256K
}
ENTRY(reset)
SECTIONS {
    .text : { *(.text* .rodata*) } > RAM
    .ARM.exidx : { *(.ARM.exidx*) } > RAM
    .data : ALIGN(4096) { *(.data*) } > RAM
    .bss : ALIGN(4096) { bss_start = .; *(.bss* COMMON) bss_end = .; } > RAM
}
stack_top = ORIGIN(RAM) + LENGTH(RAM);
