// Seeded random kernels that always end. They lean on what is easy to get wrong: NaN, -0, rounding past 2^53,
// indices out of range, the order of side effects, and state between calls.
import { range } from '../src/support/collections.js';
import { Random } from '../src/support/random.js';

const INTEGER_TYPES = ['i8', 'u8', 'i16', 'u16', 'i32', 'u32', 'Int<5>', 'Uint<3>'];
const INTEGER_ARRAYS = [
  'Int8Array',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
];
const INTEGERS = [
  0, 1, 1, 2, 3, 4, 5, 7, 8, 15, 31, 32, 100, 255, 256, 1000, 65535, -1, -2, -7, -128, 0x7fffffff,
  -0x80000000, 0xffffffff,
];
const FRACTIONS = ['0.5', '(-0.5)', '0.1', '1.5', '(-2.5)', '1e10', '(-0)', '2 ** 53', 'Infinity', 'NaN'];
const COMPARISONS = ['<', '<=', '>', '>=', '===', '!=='];

interface ArrayName {
  name: string;
  length: number;
}

/** What a statement can use. */
interface Names {
  /** Whole numbers, or NaN. */
  integers: string[];
  /** Whole numbers that a statement must not assign at will. */
  fixed: string[];
  floats: string[];
  bigints: string[];
  arrays: ArrayName[];
  floatArrays: ArrayName[];
  functions: string[];
  loops: string[];
}

class Generator {
  private readonly random: Random;
  private readonly usesFloats: boolean;
  private readonly usesBigInts: boolean;
  private count = 0;

  constructor(seed: number) {
    this.random = new Random(seed);
    this.usesFloats = this.random.chance(0.3);
    this.usesBigInts = this.random.chance(0.35);
  }

  private fresh(prefix: string): string {
    return `${prefix}${this.count++}`;
  }

  private oneOf(choices: (false | (() => string))[]): string {
    return this.random.pick(choices.filter((choice) => choice !== false))();
  }

  private literal(): string {
    const value = this.random.pick(INTEGERS);
    return value < 0 ? `(${value})` : `${value}`;
  }

  private element(names: Names, { name, length }: ArrayName, depth: number): string {
    const index = this.oneOf([
      () => `${this.random.below(length)}`,
      () => `(${this.integer(names, depth)} >>> 0) % ${length}`,
      () => `${this.integer(names, depth)} & 7`,
      () => this.integer(names, 0),
      names.fixed.length > 0 && (() => this.random.pick(names.fixed)),
    ]);
    return `${name}[${index}]`;
  }

  /** An expression that is whole or NaN, of moderate size. */
  private integer(names: Names, depth: number): string {
    const { random } = this;
    const variable = (): string => random.pick([...names.integers, ...names.fixed]);
    if (depth <= 0) return random.chance(0.75) ? variable() : this.literal();
    const inner = (): string => this.integer(names, depth - 1 - random.below(2));
    const small = (): string =>
      random.pick([`(${inner()} & 255)`, `(${inner()} << 20 >> 20)`, `(${inner()} % 100)`]);
    const wrapped = (text: string): string => `((${text}) ${random.pick(['| 0', '>>> 0', '& 0xffff'])})`;
    return this.oneOf([
      () => `(${inner()} ${random.pick(['+', '-'])} ${inner()})`,
      () => `(${inner()} ${random.pick(['+', '-'])} ${inner()})`,
      () => `(${small()} * ${small()})`,
      () => this.related(variable(), variable()),
      () => `(+${random.pick(['kept', 'sums'])}[${inner()} % 5])`,
      () => `(${inner()} ${random.pick(['&', '|', '^'])} ${inner()})`,
      () => `(${inner()} ${random.pick(['<<', '>>', '>>>'])} ${inner()})`,
      () => `(${random.pick(['-', '~', '+'])} ${inner()})`,
      () => `(${inner()} % ${inner()})`,
      () => wrapped(`${random.pick(['', 'Math.floor', 'Math.trunc', 'Math.ceil'])}(${inner()} / ${inner()})`),
      () => `Math.${random.pick(['floor', 'trunc', 'ceil'])}(${inner()} / ${random.pick([2, 3, 8, -5, 10])})`,
      () => `Math.${random.pick(['imul', 'min', 'max'])}(${inner()}, ${inner()})`,
      () => `Math.${random.pick(['abs', 'sign', 'clz32'])}(${inner()})`,
      () => `(${this.condition(names, depth - 1)} ? ${inner()} : ${inner()})`,
      () => `(${variable()} ${random.pick(['&&', '||'])} ${inner()})`,
      () => `Number(${this.condition(names, depth - 1)})`,
      () => random.pick([`(${small()} ** ${2 + random.below(2)})`, `(2 ** (${inner()} & 15))`]),
      () => `(+${this.element(names, random.pick(names.arrays), depth - 1)})`,
      () => `(+${this.element(names, random.pick(names.arrays), depth - 1)})`,
      () => `(${random.pick(names.integers)} = ${wrapped(inner())})`,
      names.functions.length > 0 &&
        (() => `${random.pick(names.functions)}(${inner()}, ${inner()}, ${random.pick(names.arrays).name})`),
      this.usesFloats && (() => wrapped(this.float(names, depth - 1))),
      this.usesFloats && (() => wrapped(`${inner()} * ${inner()}`)),
      this.usesFloats && (() => `(((${inner()} | 0) * (${inner()} | 0)) % 65521)`),
      this.usesBigInts &&
        (() => `Number(BigInt.asIntN(${random.pick([8, 20, 32])}, ${this.bigint(names, depth - 1)}))`),
    ]);
  }

  /** Forms whose range follows only from how their operands are related. */
  private related(x: string, y: string): string {
    const { random } = this;
    return random.pick([
      `(${x} + ((${y} - ${x}) >> ${random.below(4)}))`,
      `(${x} * 3 - Math.${random.pick(['floor', 'trunc'])}((${x} + ${y}) / ${1 + random.below(5)}))`,
      `(${x} ${random.pick(['<', '<=', '>', '>='])} ${y} ? ${x} - ${y} : ${random.pick([`${y} - ${x}`, `${x} - ${y}`])})`,
      `(${x} * ${x} < 50 ? ${x} : 3)`,
    ]);
  }

  private float(names: Names, depth: number): string {
    const { random } = this;
    if (depth <= 0) return random.chance(0.7) ? random.pick(names.floats) : `(${random.pick(FRACTIONS)})`;
    const inner = (): string =>
      random.chance(0.3) ? this.integer(names, depth - 1) : this.float(names, depth - 1);
    const operator = (): string => random.pick(['+', '-', '*', '/']);
    return this.oneOf([
      () => `(${inner()} ${operator()} ${inner()})`,
      () => `(${inner()} ${operator()} ${inner()})`,
      () => `Math.fround(Math.fround(${inner()}) ${operator()} Math.fround(${inner()}))`,
      () =>
        `Math.${random.pick(['floor', 'ceil', 'round', 'trunc', 'abs', 'sqrt', 'sign', 'fround'])}(${inner()})`,
      () => `Math.${random.pick(['min', 'max'])}(${inner()}, ${inner()})`,
      () => random.pick([`(- ${inner()})`, `(${inner()} % ${random.pick([1, 4])})`, `(${inner()} ** 2)`]),
      () => `(+${this.element(names, random.pick(names.floatArrays), 0)})`,
    ]);
  }

  private bigint(names: Names, depth: number): string {
    const { random } = this;
    if (depth <= 0)
      return random.chance(0.75)
        ? random.pick(names.bigints)
        : `(${BigInt.asIntN(64, random.bits(random.pick([3, 33, 64])))}n)`;
    const inner = (): string => this.bigint(names, depth - 1);
    return this.oneOf([
      () => `(${inner()} ${random.pick(['+', '-', '&', '|', '^'])} ${inner()})`,
      () => `BigInt.as${random.pick(['Int', 'Uint'])}N(64, ${inner()} * ${inner()})`,
      () => `(${inner()} ${random.pick(['/', '%'])} (${inner()} ${random.chance(0.9) ? '| 1n' : '& 255n'}))`,
      () => `(${inner()} ${random.pick(['<<', '>>'])} (${inner()} & 31n))`,
      () => `(${random.pick(['-', '~'])}${inner()})`,
      () => `BigInt(${this.integer(names, depth - 1)} | 0)`,
    ]);
  }

  private condition(names: Names, depth: number): string {
    const { random } = this;
    const compare = (operand: () => string, widen: string): string => {
      const operator = random.pick(COMPARISONS);
      // The checker rejects an equality that its own narrowing shows to be constant.
      return `(${operand()}${operator.length === 3 ? widen : ''} ${operator} ${operand()})`;
    };
    return this.oneOf([
      () => compare(() => this.integer(names, 0), ' as number'),
      () => compare(() => this.integer(names, depth), ' as number'),
      () => `(!${random.pick(names.integers)})`,
      depth > 0 &&
        (() =>
          `(${this.condition(names, depth - 1)} ${random.pick(['&&', '||'])} ${this.condition(names, depth - 1)})`),
      this.usesFloats && (() => compare(() => `(+${this.float(names, depth)})`, '')),
      this.usesBigInts && (() => compare(() => this.bigint(names, depth), ' as bigint')),
    ]);
  }

  private loop(names: Names, depth: number): string {
    const { random } = this;
    const [counter, label] = [this.fresh('i'), this.fresh('loop')];
    const limit = random.chance(0.6) ? `${1 + random.below(9)}` : `(${random.pick(names.integers)} & 7)`;
    const body = this.block(
      { ...names, fixed: [...names.fixed, counter], loops: [...names.loops, label] },
      depth - 1,
    );
    return random.pick([
      `${label}: for (let ${counter} = 0; ${counter} < ${limit}; ${counter}++) ${body}`,
      `${label}: for (let ${counter} = ${limit}; ${counter} >= 0; ${counter} -= ${1 + random.below(2)}) ${body}`,
      `${label}: for (let ${counter} = 1; ${counter} < 40; ${counter} *= 3) ${body}`,
      `${label}: for (const ${counter} of ${random.pick(names.arrays).name}) ${body}`,
      `{ let ${counter}: number = ${limit}; ${label}: while (${counter}-- > 0) ${body} }`,
      `{ let ${counter}: number = 0; ${label}: do ${body} while (++${counter} < ${limit}); }`,
    ]);
  }

  private statement(names: Names, depth: number): string {
    const { random } = this;
    const target = (): string => random.pick(names.integers);
    const integer = (): string => this.integer(names, 1 + random.below(3));
    const cases = (): string[] =>
      ['case 0:', 'case 1: case 5:', 'default:', 'case 2:'].map(
        (clause) => `${clause} ${this.block(names, depth - 1)} ${random.chance(0.7) ? 'break;' : ''}`,
      );
    return this.oneOf([
      () => `${target()} = ${integer()} ${random.pick(['| 0', '>>> 0', '& 1023', '>> 3'])};`,
      () => `${target()} ${random.pick(['^=', '|=', '&=', '>>=', '<<=', '>>>='])} ${integer()};`,
      () =>
        random.pick([
          `total ${random.pick(['+=', '-='])} ${this.integer(names, 1)} % 1000;`,
          'total++;',
          '--total;',
        ]),
      () =>
        `${this.element(names, random.pick(names.arrays), 1)} ${random.pick(['=', '=', '+=', '^='])} ${integer()};`,
      () =>
        random.pick([
          `${this.element(names, random.pick(names.arrays), 0)}++;`,
          `[${target()}, ${target()}] = [${target()}, ${integer()} | 0];`,
        ]),
      () =>
        `console.log(${random.pick([`'at', ${integer()} | 0`, `\`is \${${integer()} >>> 0}\``, this.condition(names, 0), `(${integer()} << 24 >> 24) * (${target()} & 1)`])});`,
      depth > 0 &&
        (() =>
          `if ${this.condition(names, 2)} ${this.block(names, depth - 1)}${random.chance(0.5) ? ` else ${this.block(names, depth - 1)}` : ''}`),
      () =>
        random.pick([
          `kept[${integer()} & 3] = ${integer()} % 70000;`,
          `sums[${integer()} & 3] += ${integer()} % 300;`,
        ]),
      depth > 0 && (() => this.loop(names, depth)),
      depth > 0 && (() => this.loop(names, depth)),
      depth > 0 && random.chance(0.4) && (() => `switch (${integer()} % 6) {\n${cases().join('\n')}\n}`),
      names.loops.length > 0 &&
        (() =>
          `if ${this.condition(names, 1)} ${random.pick(['break', 'continue'])} ${random.pick(['', ...names.loops])};`),
      random.chance(0.2) &&
        (() =>
          `if ${this.condition(names, 1)} ${random.chance(0.3) ? `throw new Error('stop')` : `return ${integer()} | 0`};`),
      this.usesFloats && (() => `${random.pick(names.floats)} = ${this.float(names, 2)};`),
      this.usesFloats &&
        (() => `${this.element(names, random.pick(names.floatArrays), 0)} = ${this.float(names, 2)};`),
      this.usesBigInts &&
        (() =>
          `${random.pick(names.bigints)} = BigInt.as${random.pick(['Int', 'Uint'])}N(64, ${this.bigint(names, 3)});`),
    ]);
  }

  private newArray(): [ArrayName, string] {
    const { random } = this;
    const array = { name: this.fresh('table'), length: 2 + random.below(8) };
    const contents = random.chance(0.5)
      ? `${array.length}`
      : `[${range(array.length)
          .map(() => this.literal())
          .join(', ')}]`;
    return [array, `const ${array.name} = new ${random.pick(INTEGER_ARRAYS)}(${contents});`];
  }

  private lines(outer: Names, depth: number, count: number): string[] {
    const names = { ...outer, fixed: [...outer.fixed], arrays: [...outer.arrays] };
    return range(count).map(() => {
      if (this.random.chance(0.8)) return this.statement(names, depth);
      if (this.random.chance(0.3)) {
        const [array, declaration] = this.newArray();
        names.arrays.push(array);
        return declaration;
      }
      const declaration = `const c${this.count}: number = ${this.integer(names, 2)};`;
      names.fixed.push(this.fresh('c'));
      return declaration;
    });
  }

  private block(names: Names, depth: number): string {
    return `{\n${this.lines(names, depth, 1 + this.random.below(3))
      .join('\n')
      .replace(/^/gm, '  ')}\n}`;
  }

  private body(outer: Names, depth: number, count: number): string {
    const names = {
      ...outer,
      integers: [...outer.integers, 'v', 'w', 'pair.x'],
      fixed: ['total'],
      floats: ['f', 'g'],
      bigints: ['m', 'n'],
    };
    const digest = [
      'v',
      'w',
      'total',
      'sums[0]',
      'sums[3]',
      'kept[2]',
      this.integer(names, 2),
      ...names.arrays.map(({ name }) => `${name}[1]`),
    ];
    if (this.usesFloats) digest.push('(f * 64)', '(1 / g < 0 ? 5 : 9)');
    if (this.usesBigInts) digest.push('Number(BigInt.asIntN(32, m ^ (n >> 29n)))');
    const lines = [
      `let v: number = a, w: number = ${this.literal()}, total: number = 0;`,
      `const pair = { x: b + 1, y: a }, sums = [0, 1, -1, pair.y];`,
      ...(this.usesFloats ? ['let f: number = a / 4, g: number = b * 0.75;'] : []),
      ...(this.usesBigInts
        ? ['let m: bigint = BigInt(a | 0) * 0x9e3779b9n, n: bigint = BigInt(b | 0);']
        : []),
      ...this.lines(names, depth, count),
      `return ${digest.reduce((hash, part) => `(Math.imul(${hash}, 31) ^ ${part})`)};`,
    ];
    return `{\n${lines.join('\n').replace(/^/gm, '  ')}\n}`;
  }

  program(): string {
    const { random } = this;
    const [table, declaration] = this.newArray();
    const floatArrays = [{ name: 'reals', length: 4 }];
    const names: Names = {
      integers: ['a', 'b', 'state'],
      fixed: [],
      floats: [],
      bigints: [],
      arrays: [table],
      floatArrays,
      functions: [],
      loops: [],
    };
    const parts = [
      `import type { i8, i16, i32, u8, u16, u32, Int, Uint, Sized } from 'takt-hls/types';`,
      `let state: number = ${this.literal()};`,
      `const kept = [1, 2, 3, ${this.literal()}];`,
      declaration,
      ...(this.usesFloats
        ? [`const reals = new Float${random.pick([32, 64])}Array([0.1, -3, 2.5, 1e9]);`]
        : []),
    ];
    for (let made = random.below(3); made > 0; made--) {
      const name = this.fresh('helper');
      const body = this.body(
        { ...names, functions: [], arrays: [table, { name: 'list', length: 2 }] },
        1,
        1 + random.below(3),
      );
      parts.push(
        `function ${name}(a: number, b: number, list: ${INTEGER_ARRAYS.join(' | ')}): number ${body}`,
      );
      names.functions.push(name);
    }
    const scalars = ['a', 'b', 'c'].map((name) => `${name}: ${random.pick(INTEGER_TYPES)}`);
    const ports = [...scalars, `data: Sized<${random.pick(INTEGER_ARRAYS)}, 8>`];
    const body = this.body(
      { ...names, integers: [...names.integers, 'c'], arrays: [table, { name: 'data', length: 8 }] },
      3,
      3 + random.below(5),
    );
    return `${[...parts, `export function kernel(${ports.join(', ')}): i32 ${body}`].join('\n\n')}\n`;
  }
}

/** A program with one exported function, `kernel`. The same seed gives the same text. */
export function randomTypeScriptProgram(seed: number): string {
  return new Generator(seed).program();
}
