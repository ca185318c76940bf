import { Builder } from '../../ir/builder.js';
import { createBlock, operationsOf, type Memory, type Program } from '../../ir/program.js';
import { groupBy } from '../../support/collections.js';
import { rebuild } from '../rebuild.js';

/** A pointer argument that is both read and written has separate ports for the two, so reads go to a copy of it. */
export function shadowPointerArguments(program: Program): void {
  const shadows = new Map<Memory, Memory>();
  for (const [memory, accesses] of groupBy(operationsOf(...program.functions), (value) => value.memory)) {
    if (memory?.parameter === undefined || program.signature.parameters[memory.parameter].kind !== 'pointer')
      continue;
    if (new Set(accesses.map((access) => access.op)).size === 1) continue;
    const lifetime = program.functions.length === 1 ? 'local' : 'static';
    shadows.set(memory, { ...memory, lifetime, parameter: undefined });
  }
  if (shadows.size === 0) return;
  for (const func of program.functions) {
    rebuild(func, {
      value(b, old, [guard, index, value]) {
        const shadow = shadows.get(old.memory!);
        if (shadow && old.op === 'read') return b.read(shadow);
        if (shadow) b.write(shadow, value, index, guard);
        return undefined;
      },
    });
  }
  const copying = new Builder(createBlock('copy'));
  for (const [memory, shadow] of shadows) copying.write(shadow, copying.read(memory));
  program.top.blocks[0].body.unshift(...copying.block.body);
}
