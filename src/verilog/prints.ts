import type { Conversion } from '../ir/format.js';
import type { Value } from '../ir/program.js';
import type { Node } from '../rtl/netlist.js';
import { operand } from './expressions.js';

const BASES: Record<string, number> = { d: 10, u: 10, x: 16, X: 16, o: 8 };

function quoted(text: string): string {
  const escape = (letter: string): string =>
    letter === '\n'
      ? '\\n'
      : letter === '%'
        ? '%%'
        : `\\${letter.charCodeAt(0).toString(8).padStart(3, '0')}`;
  return text.replace(/[^ !#$&-[\]-_a-~]/g, escape);
}

/** The `$write` conversion that prints as C does, if there is one. */
function builtIn(
  { conversion, flags, width, precision }: Conversion,
  value: Value,
): [string, string] | undefined {
  const text = operand(value);
  if ('feg'.includes(conversion))
    return [
      `%${flags.replace(/[^-0+]/g, '')}${width ?? ''}.${precision ?? 6}${conversion}`,
      `$bitstoreal(${text})`,
    ];
  if (
    flags ||
    width ||
    precision !== undefined ||
    conversion === 'X' ||
    (conversion === 'c' && value.width !== 8)
  )
    return undefined;
  return [
    conversion === 'c' ? '%c' : `%0${conversion === 'u' ? 'd' : conversion}`,
    conversion === 'd' ? `$signed(${text})` : text,
  ];
}

/** The statements of a print. What `$write` cannot format goes to `task`, which takes numbers of `width` bits. */
export function printStatements(
  { format, args }: Node & { kind: 'print' },
  task: string,
  width: number,
): string[] {
  const statements: string[] = [];
  let [text, values, next] = ['', [] as string[], 0];
  const flush = (): void => {
    if (text) statements.push(`$write(${[`"${text}"`, ...values].join(', ')});`);
    [text, values] = ['', []];
  };
  for (const part of format) {
    if (typeof part === 'string') {
      text += quoted(part);
      continue;
    }
    const value = args[next++];
    const direct = builtIn(part, value);
    if (direct) {
      text += direct[0];
      values.push(direct[1]);
      continue;
    }
    flush();
    const flags = [...'-0+ #'].map((flag) => Number(part.flags.includes(flag))).join('');
    const number = `{${width - value.width}'d0, ${operand(value)}}`;
    statements.push(
      `${task}(${number}, ${value.width}, "${part.conversion}", ${BASES[part.conversion] ?? 0}, 5'b${flags}, ${part.width ?? 0}, ${part.precision ?? -1});`,
    );
  }
  flush();
  return statements;
}
