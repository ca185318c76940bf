import { memoriesOf, type DataObject, type Memory, type Partition, type Program } from '../../ir/program.js';
import { range } from '../../support/collections.js';
import type { Listener } from '../../support/diagnostics.js';
import { applySplits, productOf, Split } from './partition-banks.js';
import { IndexDivider } from './partition-indices.js';

const MOST_BANKS = 1024;

/** An object's dimensions in a memory's words; none if a word holds parts of two rows. */
function dimensionsIn({ depth }: Memory, given: number[]): number[] | undefined {
  const words = depth / productOf(given);
  if (Number.isInteger(words)) return words > 1 ? [...given, words] : given;
  const lastRow = depth / productOf(given.slice(0, -1));
  return Number.isInteger(lastRow) ? given.with(-1, lastRow) : undefined;
}

/** Gives each memory the shape of its array and the partitions asked for, each of one dimension. */
export function notePartitions(objectsOf: Map<Memory, DataObject[]>, listener: Listener): void {
  for (const [memory, [object, ...others]] of objectsOf) {
    const given = object.dimensions?.length ? object.dimensions : [memory.depth];
    if (others.length === 0 && memory.lifetime !== 'argument')
      memory.dimensions = dimensionsIn(memory, given);
    let banks = 1;
    for (const partition of object.partitions ?? []) {
      const ignore = (reason: string, remedy: string): void =>
        listener.warn({
          message: `the array_partition pragma is ignored: ${reason}`,
          remedy,
          at: partition.at,
        });
      const chosen = partition.dimension === 0 ? range(given.length) : [partition.dimension - 1];
      const more = productOf(chosen.map((index) => Math.min(given[index], partition.factor ?? Infinity)));
      if (memory.lifetime === 'argument')
        ignore(
          `${object.name} is an argument of the top function, and has one port`,
          'Copy it to a local array, and partition that.',
        );
      else if (partition.dimension > given.length)
        ignore(
          `${object.name} has no dimension ${partition.dimension}`,
          `Choose dim from 0 to ${given.length}.`,
        );
      else if (!memory.dimensions)
        ignore(`${object.name} is accessed in words that span its rows`, 'Access it element by element.');
      else if (banks * more > MOST_BANKS)
        ignore(
          `${object.name} would have over ${MOST_BANKS} parts`,
          'Use a cyclic or block partition with a smaller factor.',
        );
      else {
        banks *= more;
        const each = chosen.map((index): Partition => ({ ...partition, dimension: index + 1 }));
        memory.partitions = [...(memory.partitions ?? []), ...each];
      }
    }
  }
}

/** Makes the partitions that pragmas ask for, a dimension at a time. */
export function partitionArrays(program: Program): void {
  for (;;) {
    const splits = new Map<Memory, Split>();
    for (const memory of memoriesOf(...program.functions)) {
      if (memory.depth === 1 || !memory.partitions?.length) continue;
      const [{ style, dimension, factor = memory.dimensions![dimension - 1] }] = memory.partitions;
      splits.set(memory, new Split(memory, dimension - 1, style === 'block' ? 'block' : 'cyclic', factor));
    }
    if (splits.size === 0) return;
    applySplits(program, splits, new IndexDivider(program));
  }
}
