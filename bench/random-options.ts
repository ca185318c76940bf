import type { Options } from '../src/flow/options.js';
import { Random } from '../src/support/random.js';
import { deviceNames } from '../src/target/device.js';

/** A seeded draw from the options that change the hardware. */
export function randomOptions(seed: number): Options {
  const random = new Random(seed ^ 0x5eed);
  return {
    device: random.pick(deviceNames),
    clock: random.pick(['fastest', '8ns', '12ns', '20ns', '40ns', '100ns']),
    share: random.pick(['all', 'selective', 'none', 'auto']),
    mux: random.pick(['one-hot', 'binary']),
    retime: random.pick(['none', 'critical', 'all']),
    fsm: random.pick(['one-hot', 'binary']),
    pipeline: random.pick(['auto', 'auto', 'off']),
    functions: random.pick(['auto', 'auto', 'goto', 'module', 'cluster']),
    units: random.pick([
      undefined,
      undefined,
      { mul: 1, div: 1 },
      { alu: 1 + random.below(3), cmp: 2, shift: 1 },
    ] as Options['units'][]),
  };
}
