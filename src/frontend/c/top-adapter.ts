import type { DataType, Signature } from '../../ir/signature.js';
import { significantBits } from './debug-types.js';
import type { LinkSymbol } from './llvm/linker.js';
import { globalReference } from './llvm/tokens.js';

/** The function that has the signature's own shape: an integer for each scalar and for the result. */
export const ADAPTER = 'takt.top';

/** A parameter or result as the C calling convention passes it. */
export interface Passed {
  type: string;
  /** The type with its attributes, as a call must repeat them. */
  text: string;
  /** The type behind the pointer, if the value is passed in memory. */
  inMemory?: string;
}

export interface Convention {
  /** With the hidden first parameter, if the result is passed in memory. */
  parameters: Passed[];
  result: Passed;
  returnsInMemory: boolean;
}

export function conventionOf({ text }: LinkSymbol): Convention {
  const [, result, list] = /^define .*?((?:signext |zeroext )?\S+) @[^(]+\((.*)\)/.exec(text)!;
  const parameters = (list.match(/(?:\([^)]*\)|[^,(])+/g) ?? []).map((parameter): Passed => {
    const unnamed = parameter.trim().replace(/ %\S+$/, '');
    return {
      type: unnamed.split(' ')[0],
      text: unnamed,
      inMemory: /(?:byval|sret)\(([^)]*)\)/.exec(unnamed)?.[1],
    };
  });
  return {
    parameters,
    result: { type: result.split(' ').at(-1)!, text: result },
    returnsInMemory: parameters[0]?.text.includes('sret(') ?? false,
  };
}

/** Writes the body of a function in LLVM text. */
export class BodyWriter {
  private readonly lines: string[] = [];

  value(instruction: string): string {
    const name = `%takt.${this.lines.length}`;
    this.lines.push(`  ${name} = ${instruction}`);
    return name;
  }

  effect(instruction: string): void {
    this.lines.push(`  ${instruction}`);
  }

  /** The result, unless it is `void`. */
  call(result: string, callee: string, args: string[]): string {
    const call = `call ${result} ${globalReference(callee)}(${args.join(', ')})`;
    if (result !== 'void') return this.value(call);
    this.effect(call);
    return '';
  }

  resize(value: string, from: number, to: number, signed = false): string {
    if (from === to) return value;
    return this.value(`${to < from ? 'trunc' : signed ? 'sext' : 'zext'} i${from} ${value} to i${to}`);
  }

  /** A value's bits as the convention passes them. Old-style definitions take narrow values promoted. */
  toPassed(bits: string, type: DataType, passed: Passed): string {
    const signed = type.kind === 'int' && type.signed;
    if (passed.inMemory) {
      const slot = this.value(`alloca ${passed.inMemory}, align 16`);
      const width = Math.ceil(type.width / 8) * 8;
      this.effect(`store i${width} ${this.resize(bits, type.width, width, signed)}, ptr ${slot}`);
      return slot;
    }
    if (passed.type[0] === 'i') return this.resize(bits, type.width, Number(passed.type.slice(1)), signed);
    const own = type.width === 32 ? 'float' : 'double';
    const float = this.value(`bitcast i${type.width} ${bits} to ${own}`);
    return own === passed.type ? float : this.value(`fpext float ${float} to double`);
  }

  /** The reverse of `toPassed`, with padding cleared. */
  fromPassed(value: string, type: DataType, passed: Passed): string {
    let bits: string;
    if (passed.inMemory) {
      const width = Math.ceil(type.width / 8) * 8;
      bits = this.resize(this.value(`load i${width}, ptr ${value}, align 1`), width, type.width);
    } else if (passed.type[0] === 'i') bits = this.resize(value, Number(passed.type.slice(1)), type.width);
    else {
      const own = type.width === 32 ? 'float' : 'double';
      const float = own === passed.type ? value : this.value(`fptrunc double ${value} to float`);
      bits = this.value(`bitcast ${own} ${float} to i${type.width}`);
    }
    if (type.kind !== 'record') return bits;
    return this.value(`and i${type.width} ${bits}, ${BigInt.asIntN(type.width, significantBits(type))}`);
  }

  finish(header: string): string {
    return `define ${header} {\nentry:\n${this.lines.join('\n')}\n}\n`;
  }
}

export function adapterTypes({ parameters, result }: Signature): { parameters: string[]; result: string } {
  return {
    parameters: parameters.map(({ kind, type }) => (kind === 'scalar' ? `i${type.width}` : 'ptr')),
    result: result ? `i${result.width}` : 'void',
  };
}

/** The definition of `ADAPTER`, which calls the top. With `disjoint`, LLVM may take it that no two arrays overlap. */
export function writeAdapter(top: LinkSymbol, signature: Signature, disjoint: boolean): string {
  const { parameters, result, returnsInMemory } = conventionOf(top);
  const body = new BodyWriter();
  const resultSlot = returnsInMemory ? body.value(`alloca ${parameters[0].inMemory}, align 16`) : undefined;
  const args = parameters.map((passed, position) => {
    const index = position - Number(returnsInMemory);
    if (index < 0) return resultSlot;
    const parameter = signature.parameters.at(index);
    // Only `main` has more parameters than its signature: it gets a command line of one word.
    if (!parameter) return ['1', '@takt.argv'][index] ?? 'null';
    return parameter.kind === 'scalar'
      ? body.toPassed(`%arg${index}`, parameter.type, passed)
      : `%arg${index}`;
  });
  const returned = body.call(
    result.text,
    top.name,
    args.map((arg, index) => `${parameters[index].text} ${arg}`),
  );
  const types = adapterTypes(signature);
  const bits =
    signature.result &&
    body.fromPassed(resultSlot ?? returned, signature.result, resultSlot ? parameters[0] : result);
  body.effect(`ret ${types.result} ${bits ?? ''}`);
  const list = types.parameters.map(
    (type, index) => `${type}${type === 'ptr' && disjoint ? ' noalias' : ''} %arg${index}`,
  );
  return [
    '@takt.command = constant [5 x i8] c"main\\00"',
    '@takt.argv = global [2 x ptr] [ptr @takt.command, ptr null]',
    body.finish(`${types.result} @${ADAPTER}(${list.join(', ')}) nounwind "no-builtins"`),
  ].join('\n');
}
