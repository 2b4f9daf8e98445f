/* A small part of the MPS2 board's memory, so that the link fails if the program outgrows it. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 128K
  RAM : ORIGIN = 0x20000000, LENGTH = 64K
}
