import { ts } from 'ts-morph';
import { entry } from '../../../support/collections.js';
import { parsePragma } from '../../pragmas.js';
import type { Context } from './context.js';
import { globalItem } from './globals.js';
import { holdersOf } from './items.js';

const PRAGMA = /(?:\/\/|\/\*+)[ \t]*(?:#[ \t]*pragma[ \t]+hls|HLS)[ \t]+(.*?)[ \t]*(?:\*\/|\/\/|$)/gim;

/** Emits the pragmas in the comments before a statement or token. Names mean what they do at `node`. */
export function lowerPragmas(cx: Context, node: ts.Node, from = node.pos, to = node.getStart()): void {
  for (const match of node.getSourceFile().text.slice(from, to).matchAll(PRAGMA)) {
    // A sentence that happens to begin with HLS is no pragma.
    if (!/#\s*pragma/i.test(match[0]) && /, |\.$/.test(match[1])) continue;
    const at = cx.sources.locate(node, from + match.index);
    const pragma = entry(cx.pragmas, JSON.stringify(at), () => parsePragma(match[1], at, cx.listener));
    if (!pragma) continue;
    if (pragma.kind === 'inline' && cx.frame.isExpanded) {
      if (!pragma.inline)
        pragma.ignore(
          'a closure, or a function that takes or gives objects, is always inlined',
          'Pass and return numbers and whole arrays.',
        );
      continue;
    }
    const symbol =
      pragma.kind === 'array_partition'
        ? cx.sources.checker.resolveName(pragma.variable, node, ts.SymbolFlags.Value, true)
        : undefined;
    const item = symbol && (cx.frame.scope.find(symbol) ?? globalItem(cx, symbol));
    cx.emit({
      kind: 'pragma',
      pragma,
      storages: (item ? holdersOf(item) : []).filter((holder) => holder.kind === 'storage'),
    });
  }
}
