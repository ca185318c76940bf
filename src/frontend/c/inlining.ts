import { entry, sum } from '../../support/collections.js';
import type { Linker, LinkSymbol } from './llvm/linker.js';
import { nameOf } from './llvm/tokens.js';

/** Sizes in operations. Even `keepFunctions` inlines a tiny function, and any number of calls may inline a small one. */
const TINY = 8;
const SMALL = 24;
/** The most that all the extra copies of one function may add. */
const GROWTH = 500;

/** Unoptimised code is mostly moves and branches, which are not counted. */
const operation = /^ {2}(?:%\S+ = )?(?!load|store|alloca|br|ret|[sz]ext|trunc|phi|call void @llvm)[a-z]/gm;
const directCall = /^ {2}(?:%\S+ = )?call [^@\n]*(@[^( ]+)\(/gm;

/**
 * The functions that LLVM must leave as calls, for Takt to decide on. LLVM weighs each call alone, and so
 * would copy a function of middling size to hundreds of places.
 */
export function chooseCalls(
  linker: Linker,
  functions: LinkSymbol[],
  keepFunctions: boolean,
): Set<LinkSymbol> {
  const callees = new Map(
    functions.map((func) => [
      func,
      [...func.text.matchAll(directCall)].map(([, name]) => linker.find(nameOf(name))!),
    ]),
  );
  const calls = new Map<LinkSymbol, number>();
  for (const callee of [...callees.values()].flat()) calls.set(callee, (calls.get(callee) ?? 0) + 1);

  const kept = new Set<LinkSymbol>();
  const added = new Map<LinkSymbol, number>();
  const visiting = new Set<LinkSymbol>();
  const addedByCall = (func: LinkSymbol): number => {
    if (!callees.has(func) || visiting.has(func)) return 0;
    return entry(added, func, () => {
      visiting.add(func);
      const size = (func.text.match(operation)?.length ?? 0) + sum(callees.get(func)!, addedByCall);
      visiting.delete(func);
      const stays = keepFunctions
        ? size > TINY || func.text.includes('!llvm.loop')
        : size > SMALL && size * ((calls.get(func) ?? 0) - 1) > GROWTH;
      if (stays) kept.add(func);
      return stays ? 0 : size;
    });
  };
  functions.forEach(addedByCall);
  return kept;
}
