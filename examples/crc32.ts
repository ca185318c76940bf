// The CRC-32 of zip and Ethernet. Node computes the table at compile time, and it becomes a ROM.
import type { Sized, u32 } from 'takt-hls/types';

const TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++)
    remainder = remainder & 1 ? 0xedb88320 ^ (remainder >>> 1) : remainder >>> 1;
  return remainder;
});

export function crc32(message: Sized<Uint8Array, 64>): u32 {
  let crc = 0xffffffff;
  for (const byte of message) crc = (TABLE[(crc ^ byte) & 0xff] ^ (crc >>> 8)) >>> 0;
  return ~crc >>> 0;
}
