import { expect, test } from 'vitest';
import { ROUTER_STUCK, watchRouter } from '../../src/tools/router-watch.js';

const line = (routed: number, remaining: number) =>
  `Info:      87000 |    81810       4670 | ${1000 - routed}     ${routed} |      ${remaining}|       0.39      28.54|\n`;

test('a router that makes no headway is stopped, even when lines come in pieces', () => {
  const watch = watchRouter();
  expect(() => {
    for (const letter of line(0, 2829).repeat(30)) watch(letter);
  }).toThrow(ROUTER_STUCK);
});

test('a slow router is left alone', () => {
  const watch = watchRouter();
  expect(() => {
    for (let left = 100; left > 0; left--) watch(line(0, left).repeat(5) + line(3, left));
  }).not.toThrow();
});
