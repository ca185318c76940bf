/** The map's entry for a key, made first if it is missing. */
export function entry<K, V>(map: Map<K, V>, key: K, make: () => V): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = make()));
  return value;
}

export function append<K, V>(map: Map<K, V[]>, key: K, value: V): void {
  entry(map, key, (): V[] => []).push(value);
}

export function groupBy<K, V>(items: Iterable<V>, keyOf: (item: V) => K): Map<K, V[]> {
  const groups = new Map<K, V[]>();
  for (const item of items) append(groups, keyOf(item), item);
  return groups;
}

export function range(count: number): number[] {
  return Array.from({ length: Math.max(0, count) }, (_, index) => index);
}

export function sum<T>(items: Iterable<T>, measure: (item: T) => number): number {
  let total = 0;
  for (const item of items) total += measure(item);
  return total;
}

/** Unlike `Math.max(...)`, this takes lists of any length. */
export function greatest<T>(items: Iterable<T>, measure: (item: T) => number, floor = 0): number {
  let most = floor;
  for (const item of items) most = Math.max(most, measure(item));
  return most;
}

/** The first item with the least measure. */
export function leastBy<T>(items: Iterable<T>, measure: (item: T) => number): T | undefined {
  let best: T | undefined;
  let least = Infinity;
  for (const item of items) {
    const value = measure(item);
    if (best === undefined || value < least) [best, least] = [item, value];
  }
  return best;
}

export class DisjointSets<T> {
  private readonly parents = new Map<T, T>();

  find(item: T): T {
    let root = item;
    for (let up = this.parents.get(root); up !== undefined; up = this.parents.get(root)) root = up;
    if (root !== item) this.parents.set(item, root);
    return root;
  }

  /** The root of `keep` stays the root. */
  join(keep: T, other: T): void {
    const [root, child] = [this.find(keep), this.find(other)];
    if (root !== child) this.parents.set(child, root);
  }
}
