/** Hands out names that differ from each other. */
export class Names {
  private readonly taken = new Set<string>();
  private readonly counts = new Map<string, number>();

  claim(wanted: string): string {
    let count = this.counts.get(wanted) ?? 1;
    let name = wanted;
    while (this.taken.has(name)) name = `${wanted}_${++count}`;
    this.counts.set(wanted, count);
    this.taken.add(name);
    return name;
  }
}

/** An LLVM name without the marks that passes add to it: `for.body.i.i23` becomes `for_body`. */
export function readableName(llvmName: string, fallback: string): string {
  const words = llvmName
    .split('.')
    .filter((word) => !/^(i?\d*|unit\d+|sroa|addr|lr|ph|us|split|_*const)$/.test(word));
  return words.slice(0, 2).join('_').replace(/\W/g, '_') || fallback;
}
