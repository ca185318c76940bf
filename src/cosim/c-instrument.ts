import { printingFunctions } from '../frontend/c/lower/library-calls.js';
import { nameOf } from '../frontend/c/llvm/tokens.js';
import { Access } from './c-protocol.js';

const signedDivision = /^ {2}(%\S+) = sdiv (?:exact )?(i32|i64) ([^,(]+), ([^,(\n]+)(?:, !dbg !\d+)?$/gm;
const floatResult =
  /^ {2}(%\S+) = ((?:f(?:add|sub|mul|div) (float|double)|fp(?:ext|trunc) .* to (float|double)|call (float|double) @llvm\.(?:sqrt|floor|ceil|trunc|round|rint|nearbyint)).*)$/gm;

/** Settles what WebAssembly traps on or leaves open: the least integer over -1 wraps, and there is one NaN. */
export function settleArithmetic(definition: string): string {
  let count = 0;
  return definition
    .replace(signedDivision, (_, result: string, type: string, dividend: string, divisor: string) => {
      const own = `%takt.division${count++}`;
      return `  ${own}.negates = icmp eq ${type} ${divisor}, -1
  ${own}.negated = sub ${type} 0, ${dividend}
  ${own}.dividend = select i1 ${own}.negates, ${type} ${own}.negated, ${type} ${dividend}
  ${own}.divisor = select i1 ${own}.negates, ${type} 1, ${type} ${divisor}
  ${result} = sdiv ${type} ${own}.dividend, ${own}.divisor`;
    })
    .replace(floatResult, (_, result: string, operation: string, ...types: (string | undefined)[]) => {
      const [own, type] = [`%takt.float${count++}`, types.find(Boolean)];
      return `  ${own} = ${operation}
  ${own}.nan = fcmp uno ${type} ${own}, ${own}
  ${result} = select i1 ${own}.nan, ${type} 0x7FF8000000000000, ${type} ${own}`;
    });
}

function bytesOf(type: string): string {
  if (/^i\d+$/.test(type)) return String(Math.ceil(Number(type.slice(1)) / 8));
  return `ptrtoint (ptr getelementptr (${type}, ptr null, i32 1) to i32)`;
}

const load = /^( {2}%\S+ = load (?:atomic |volatile )*(.+), ptr )(%[^, ]+)/;
const store = /^( {2}store (?:atomic |volatile )*(\{.*?\}|\[.*?\]|\S+) .+, ptr )(%[^, ]+)/;
const call = /^ {2}(?:%\S+ = )?call .*?([@%][^( ]+)\(/;
const pointerArgument = /(ptr (?:[a-z_]+(?:\([^)]*\))? |\d+ )*)(%[^,) ]+)/g;

/**
 * Sends every access through a pointer to `takt.touch`, which gives the address to use.
 * @param isExternal whether a function is outside the module, and so must be handed real addresses
 */
export function traceAccesses(definition: string, isExternal: (name: string) => boolean): string {
  const locals = new Set(definition.match(/%\S+(?= = alloca )/g));
  const lines: string[] = [];
  for (const line of definition.split('\n')) {
    const touch = (pointer: string, bytes: string, access: number): string => {
      if (locals.has(pointer)) return pointer;
      const [real, location] = [`%takt.real${lines.length}`, /!dbg !(\d+)/.exec(line)?.[1] ?? -1];
      lines.push(
        `  ${real} = call ptr @takt.touch(ptr ${pointer}, i32 ${bytes}, i32 ${access}, i32 ${location})`,
      );
      return real;
    };
    const plain = load.test(line)
      ? { pattern: load, access: Access.read }
      : { pattern: store, access: Access.write };
    const head = call.exec(line);
    if (!head) {
      const edited = line.replace(
        plain.pattern,
        (_, before, type, pointer) => before + touch(pointer, bytesOf(type), plain.access),
      );
      lines.push(edited);
      continue;
    }
    const callee = nameOf(head[1]);
    const external = head[1][0] === '@' && isExternal(callee);
    const list = line.slice(head[0].length);
    const count = [...list.matchAll(/i32 (?:noundef )?([^,)]+)/g)].at(-1)?.[1];
    const args = list.replace(pointerArgument, (whole, before: string, pointer: string, offset: number) => {
      const copied = /byval\(([^)]*)\)/.exec(before)?.[1];
      if (copied) return before + touch(pointer, bytesOf(copied), Access.read);
      if (!external) return whole;
      if (/^(llvm\.)?mem(cpy|move|set)/.test(callee) && count) {
        return before + touch(pointer, count, offset === 0 ? Access.write : Access.read);
      }
      return before + touch(pointer, '0', printingFunctions.has(callee) ? Access.text : Access.read);
    });
    lines.push(head[0] + args);
  }
  return lines.join('\n');
}
