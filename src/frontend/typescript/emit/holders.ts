import type { Builder } from '../../../ir/builder.js';
import { constant, FALSE, POINTER_WIDTH, type Memory, type Value } from '../../../ir/program.js';
import { createVariable } from '../../../ir/variables.js';
import { entry } from '../../../support/collections.js';
import { lengthOf, type Holder, type Storage, type Variable } from '../tree.js';
import type { Design } from './design.js';
import { constantNumber, convert, pack, unpack, type Num } from './numbers.js';

const PARTS = ['bits', 'nan', 'negativeZero'] as const;
type Part = (typeof PARTS)[number];

/** Reads and writes variables and arrays within one function. */
export class Holders {
  /** To be promoted to SSA values. */
  readonly locals = new Set<Memory>();
  /** The addresses of the callers' arrays. */
  readonly borrowed = new Map<Holder, Value>();
  private readonly parts = new Map<Variable, Map<Part, Memory>>();

  constructor(
    private readonly design: Design,
    private readonly b: Builder,
  ) {}

  /** The flags are variables apart, so that those which nothing looks at vanish. */
  private partsOf(variable: Variable): Map<Part, Memory> {
    return entry(this.parts, variable, () => {
      const format = this.design.formatOf(variable);
      const parts = new Map<Part, Memory>();
      for (const part of PARTS.filter((each) => each === 'bits' || format[each])) {
        const name = part === 'bits' ? variable.name : variable.name && `${variable.name}_${part}`;
        parts.set(part, { ...createVariable(name, part === 'bits' ? format.width : 1), at: variable.at });
        this.locals.add(parts.get(part)!);
      }
      return parts;
    });
  }

  start(holder: Holder): Value {
    return this.borrowed.get(holder) ?? this.b.address(this.design.objectOf(holder));
  }

  read(variable: Variable): Num {
    const format = this.design.formatOf(variable);
    if (variable.initial && variable.sources.length === 0)
      return constantNumber(variable.initial.value, format);
    if (variable.initial) return this.load(variable, this.start(variable));
    const [bits, nan, negativeZero] = PARTS.map((part) => this.partsOf(variable).get(part)).map((memory) =>
      memory ? this.b.read(memory) : FALSE,
    );
    return { float: format.float, signed: format.signed, bits, nan, negativeZero };
  }

  write(variable: Variable, value: Num): void {
    if (variable.initial) return this.store(variable, this.start(variable), value);
    const held = convert(this.b, value, this.design.formatOf(variable));
    for (const [part, memory] of this.partsOf(variable)) this.b.write(memory, held[part]);
  }

  elementAddress(storage: Storage, element: Value): Value {
    const { b } = this;
    const { stride, offset } = storage.port ?? { stride: this.design.bytesOf(storage), offset: 0 };
    return b.offset(
      this.start(storage),
      b.add(b.shift('shl', element, Math.log2(stride)), constant(POINTER_WIDTH, offset)),
    );
  }

  load(holder: Holder, address: Value, guard?: Value): Num {
    const bytes = this.design.bytesOf(holder);
    return unpack(
      this.b,
      this.b.effect('load', 8 * bytes, [address], { immediate: bytes }, guard),
      this.design.formatOf(holder),
    );
  }

  store(holder: Holder, address: Value, value: Num, guard?: Value): void {
    const bytes = this.design.bytesOf(holder);
    const word = this.b.resize(pack(this.b, value, this.design.formatOf(holder)), 8 * bytes);
    this.b.effect('store', 0, [address, word], { immediate: bytes }, guard);
  }

  /** Sets every element: to the array's first contents, or to zero. */
  reset(storage: Storage, toContents: boolean): void {
    const { b, design } = this;
    if (!storage.written || lengthOf(storage) === 0) return;
    const immediate = design.bytesOf(storage);
    const size = constant(POINTER_WIDTH, immediate * lengthOf(storage));
    if (toContents && storage.contents?.some((each) => each !== 0n && !Object.is(each, 0)))
      b.effect('copy', 0, [this.start(storage), b.address(design.template(storage)), size], { immediate });
    else b.effect('fill', 0, [this.start(storage), constant(8, 0), size], { immediate });
  }
}
