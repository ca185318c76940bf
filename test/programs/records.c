/* Structures by value, with bit-fields, a union and an array inside. */
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum colour { RED, GREEN, BLUE };

typedef struct {
  signed level : 5;
  unsigned flags : 11;
  bool valid;
  union {
    uint32_t word;
    uint8_t bytes[4];
  } payload;
  int16_t history[3];
} Packet;

typedef struct {
  short value;
} Boxed;

__attribute__((noinline)) static Packet aged(Packet packet, int16_t newest) {
  memmove(&packet.history[1], &packet.history[0], 2 * sizeof packet.history[0]);
  packet.history[0] = newest;
  return packet;
}

Packet records(Packet packet, Boxed boxed, enum colour colour) {
  Packet next = aged(packet, boxed.value);
  next.level = packet.level - 3;
  next.flags ^= packet.history[0];
  next.valid = packet.level < 0;
  next.payload.bytes[colour & 3] += packet.payload.word >> 28;
  return next;
}
