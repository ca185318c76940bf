// The HAL benchmark: Euler steps for y'' + 3xy' + 3y = 0 from x to `end`, in 32-bit arithmetic that wraps.
import type { i32, u8 } from 'takt-hls/types';

export function diffeq(x: u8, y: i32, u: i32, dx: u8, end: u8): i32 {
  if (dx === 0) return y;
  while (x < end) {
    const step = Math.imul(u, dx);
    u = (u - Math.imul(3 * x, step) - Math.imul(Math.imul(3, y), dx)) | 0;
    y = (y + step) | 0;
    x += dx;
  }
  return y;
}
