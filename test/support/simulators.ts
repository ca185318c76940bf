import { icarus } from '../../src/tools/icarus.js';
import { verilator } from '../../src/tools/verilator.js';

export const [hasIcarus, hasVerilator] = await Promise.all([icarus.isInstalled(), verilator.isInstalled()]);
export const isInstalled = { icarus: hasIcarus, verilator: hasVerilator, embedded: true };

// The embedded simulator compiles too slowly to stand in for the hundreds of designs that the tests build.
if (!hasIcarus) console.warn('Icarus Verilog is not installed, so the tests that need it are skipped.');
if (!hasVerilator) console.warn('Verilator is not installed, so its lint and its tests are skipped.');
