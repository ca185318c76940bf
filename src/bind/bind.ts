import { removeDeadMoves, type Liveness } from '../machine/liveness.js';
import type { Machine } from '../machine/machine.js';
import type { Regions } from '../regions/schedule.js';
import type { Device } from '../target/device.js';
import { RegisterBinder, type Register } from './registers.js';
import { sharingRule, type SharingStyle } from './sharing.js';
import { UnitBinder, type Unit } from './units.js';

export interface Binding {
  machine: Machine;
  liveness: Liveness;
  /** A task on none of them is logic of its own, or an access to memory. */
  units: Unit[];
  registers: Register[];
}

/** Copies are removed first, so that the units see which operands are one register; then registers follow the units. */
export function bind(machine: Machine, regions: Regions, share: SharingStyle, device: Device): Binding {
  const liveness = removeDeadMoves(machine);
  const registers = new RegisterBinder(machine, liveness);
  registers.joinCopies();
  const units = new UnitBinder(machine, {
    device,
    ruleFor: (module) => sharingRule(module, share, regions, device),
    isCombinational: (module) => module.latency <= Number(regions.catalog.given.has(module)),
    registerOf: (leaf) => registers.groupOf(leaf),
  });
  registers.joinBySource(({ value }) => units.sourceOf(value));
  const { large, given } = regions.catalog;
  const needed = units.units.filter(
    ({ module, uses }) => uses.length > 1 || large.has(module) || given.has(module),
  );
  return { machine, liveness, units: needed, registers: registers.registers() };
}
