import { isFree } from '../ir/liveness.js';
import { createValue, isConstant, TRUE, type Value } from '../ir/program.js';
import { createLeaf, Expressions } from '../machine/machine.js';
import { entry } from '../support/collections.js';
import { Names } from '../support/names.js';
import { keywords } from './keywords.js';
import type { Element, Node, Placement, Scope } from './netlist.js';

/** Whether an operation can stand inside an expression, without a wire of its own. */
function isInline(value: Value): boolean {
  return (
    isFree(value) ||
    (value.width === 1 &&
      value.args.every((arg) => arg.width === 1) &&
      ['and', 'or', 'xor', 'select'].includes(value.op))
  );
}

/** A netlist under construction. As a builder, it gives a wire to every operation that needs one. */
export class Circuit extends Expressions {
  readonly nodes: Node[] = [];
  readonly names = new Names(keywords);
  /** Where the wires go that the builder makes by itself. */
  here: Placement;
  private readonly wires = new Map<Value, Value>();
  /** What the leaves of the machines stand for, as it becomes known. */
  private readonly meanings = new Map<Value, () => Value>();
  private readonly resolved = new Map<Value, Value>();

  constructor(top: Scope) {
    super();
    this.here = { scope: top, part: 'unit' };
  }

  protected override place(value: Value): Value {
    const shared = super.place(value);
    return isInline(shared)
      ? shared
      : entry(this.wires, shared, () => this.wire(shared.op, shared, this.here));
  }

  signal(wish: string, width: number): Value {
    return createLeaf(this.names.plain(wish), width);
  }

  addNode(element: Element, placement: Placement): void {
    this.nodes.push({ ...placement, ...element });
  }

  drive(signal: Value, value: Value, placement: Placement): Value {
    this.addNode({ kind: 'wire', signal, value }, placement);
    return signal;
  }

  wire(wish: string, value: Value, placement: Placement): Value {
    return this.drive(this.signal(wish, value.width), value, placement);
  }

  /** A wire for an expression, unless it is a signal or a constant already. */
  named(wish: string, value: Value, placement: Placement): Value {
    return value.op === 'param' || isConstant(value) ? value : this.wire(wish, value, placement);
  }

  /** Drives a signal with an operation of the program, on other operands. */
  compute(signal: Value, like: Value, args: Value[], placement: Placement): Value {
    return this.drive(signal, createValue(like.op, like.width, args, like), placement);
  }

  /** A copy that is one cycle late. */
  delayed(wish: string, next: Value, placement: Placement): Value {
    const signal = this.signal(wish, next.width);
    this.addNode({ kind: 'register', signal, next, enable: TRUE, initial: 0n, resets: false }, placement);
    return signal;
  }

  define(leaf: Value, meaning: () => Value): void {
    this.meanings.set(leaf, meaning);
  }

  /** A machine's expression in terms of signals. */
  resolve(value: Value): Value {
    return this.substitute(value, (leaf) => this.meanings.get(leaf)!(), this.resolved);
  }
}
