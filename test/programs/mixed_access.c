/* One buffer reached at several widths, with colliding run-time indices and block moves. */
#include <stdint.h>
#include <string.h>

struct __attribute__((packed)) header {
  uint8_t tag;
  uint32_t length;
  unsigned check : 24;
};

uint32_t mixed_access(uint32_t seed, const uint8_t input[8], uint16_t output[8]) {
  union {
    uint8_t bytes[16];
    uint16_t halves[8];
    uint32_t words[4];
    struct header header;
  } buffer;
  memset(&buffer, (int)seed, sizeof buffer);
  memcpy(buffer.bytes + (seed >> 8 & 7), input, 1 + (seed >> 11 & 7));
  buffer.words[seed >> 14 & 3] += buffer.halves[seed >> 16 & 7];
  buffer.bytes[seed >> 19 & 15] ^= 0x5a;
  memmove(buffer.bytes + (seed >> 23 & 3), buffer.bytes + 2, 9);
  buffer.header.check += buffer.header.tag;
  memcpy(output, &buffer, sizeof buffer);
  return buffer.header.length;
}
