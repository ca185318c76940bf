import type { Area, DeviceName, Dsp, Ram } from './device.js';

/** What a device's data sheet says, as against what is measured. */
export interface Part {
  model: string;
  lutInputs: number;
  capacity: Area;
  dsp?: Pick<Dsp, 'signed' | 'unsigned'>;
  ram: Pick<Ram, 'trueDualPort' | 'shapes' | 'distributed'>;
}

function shapes(deepest: number, widths: number[]): Ram['shapes'] {
  return widths.map((width, index) => ({ depth: deepest >> index, width }));
}

const ice40Ram = { trueDualPort: false, distributed: false, shapes: shapes(2048, [2, 4, 8, 16]) };
/** An 18 Kb block. At 36 bits it has one port for reading and one for writing. */
const ram18k = { trueDualPort: true, distributed: true, shapes: shapes(16384, [1, 2, 4, 9, 18, 36]) };

export const parts: Record<DeviceName, Part> = {
  'ice40-hx8k': {
    model: 'iCE40HX8K-CT256',
    lutInputs: 4,
    capacity: { luts: 7680, ffs: 7680, brams: 32, dsps: 0 },
    ram: ice40Ram,
  },
  'ice40-up5k': {
    model: 'iCE40UP5K-SG48',
    lutInputs: 4,
    capacity: { luts: 5280, ffs: 5280, brams: 30, dsps: 8 },
    dsp: { signed: [16, 16], unsigned: [16, 16] },
    ram: ice40Ram,
  },
  ecp5: {
    model: 'LFE5U-85F',
    lutInputs: 4,
    capacity: { luts: 83640, ffs: 83640, brams: 208, dsps: 156 },
    dsp: { signed: [18, 18], unsigned: [18, 18] },
    ram: ram18k,
  },
  xc7: {
    model: 'XC7Z020',
    lutInputs: 6,
    capacity: { luts: 53200, ffs: 106400, brams: 280, dsps: 220 },
    dsp: { signed: [25, 18], unsigned: [24, 17] },
    ram: ram18k,
  },
};
