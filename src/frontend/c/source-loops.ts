import type { SourceLocation } from '../../support/diagnostics.js';
import type { Linker, LinkSymbol } from './llvm/linker.js';

/** The lines of a loop or function. */
export interface Span {
  start: SourceLocation;
  endLine: number;
}

/** The loops of a function that LLVM has not yet changed. */
export function loopSpans(linker: Linker, { text }: LinkSymbol): Span[] {
  return [...text.matchAll(/!llvm\.loop !(\d+)/g)].flatMap(([, id]) => {
    const { items } = linker.metadata.get(Number(id))!;
    const [start, end] = items.flatMap((item) => (item?.kind === 'DILocation' ? (item.at ?? []) : []));
    return start ? [{ start, endLine: (end ?? start).line! }] : [];
  });
}

export function innermost<T extends Span>(spans: T[], at: SourceLocation): T | undefined {
  return spans
    .filter(({ start, endLine }) => start.file === at.file && start.line! <= at.line! && at.line! <= endLine)
    .sort((a, b) => a.start.line! - b.start.line! || (a.start.column ?? 0) - (b.start.column ?? 0))
    .at(-1);
}

export function locationKey({ file, line, column }: SourceLocation): string {
  return `${file}:${line}:${column}`;
}
