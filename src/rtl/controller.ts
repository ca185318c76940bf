import { constant, FALSE, TRUE, type Value } from '../ir/program.js';
import type { Machine, State, Term, Transition } from '../machine/machine.js';
import { indexWidth } from '../support/bits.js';
import { entry, groupBy, range } from '../support/collections.js';
import type { MuxEncoding } from '../target/device.js';

import type { Circuit } from './circuit.js';
import type { Placement, Scope } from './netlist.js';

/** Says whether the signal that is 1 in a set of states gets a register. The key names the set in every build. */
export type Retiming = (key: string) => boolean;

/** The state register of one machine, and every signal that is decoded from it. */
export class Controller {
  /** The signals that are functions of the state alone and are not registers, by key. */
  readonly decoded = new Map<string, Value>();
  private readonly numbers: Map<State, number>;
  private readonly flags: Map<State, Value>;
  private readonly sets = new Map<string, Value>();
  private readonly conditions = new Map<Transition, Value>();
  private readonly arrivals: Map<State, { state: State; transition: Transition }[]>;
  private readonly retimed: { signal: Value; states: State[] }[] = [];
  private readonly control: Placement;

  constructor(
    private readonly circuit: Circuit,
    private readonly machine: Machine,
    readonly scope: Scope,
    private readonly encoding: MuxEncoding,
    private readonly retimes: Retiming,
    private readonly prefix: string,
  ) {
    const { states } = machine;
    this.control = { scope, part: 'control' };
    this.numbers = new Map(states.map((state, index) => [state, index]));
    this.flags = new Map(
      states.map((state) => [
        state,
        circuit.signal(`in_${state.name === 'idle' || state.name === 'done' ? prefix : ''}${state.name}`, 1),
      ]),
    );
    this.arrivals = groupBy(
      states.flatMap((state) => state.transitions.map((transition) => ({ state, transition }))),
      ({ transition }) => transition.to,
    );
  }

  /** The expression of a control signal. Its part that depends on the state alone is what retiming moves. */
  signal(wish: string, terms: Term[]): Value {
    const { circuit } = this;
    const possible = terms.filter(({ when }) => when !== FALSE);
    if (possible.length === 0) return FALSE;
    const byCondition = [...groupBy(possible, ({ when }) => when)];
    const products = byCondition.map(([when, some]) =>
      circuit.and(
        this.inStates(
          wish,
          some.map(({ state }) => state),
          byCondition.length === 1 && when === TRUE,
        ),
        when,
      ),
    );
    return circuit.named(wish, circuit.tree('or', products), this.control);
  }

  private inStates(wish: string, given: State[], isWhole: boolean): Value {
    const { circuit } = this;
    const states = [...new Set(given)].sort((a, b) => this.numbers.get(a)! - this.numbers.get(b)!);
    if (states.length === this.numbers.size) return TRUE;
    if (states.length === 1 && this.encoding === 'one-hot') return this.flags.get(states[0])!;
    const key = `${this.machine.name} ${states.map((state) => this.numbers.get(state))}`;
    return entry(this.sets, key, () => {
      const name = states.length === 1 ? `at_${states[0].name}` : isWhole ? wish : `${wish}_states`;
      if (this.retimes(key)) {
        this.retimed.push({ signal: circuit.signal(name, 1), states });
        return this.retimed.at(-1)!.signal;
      }
      const signal = circuit.named(
        name,
        circuit.tree(
          'or',
          states.map((state) => this.flags.get(state)!),
        ),
        this.control,
      );
      this.decoded.set(key, signal);
      return signal;
    });
  }

  /** Whether the next state is one of these. A state that can lead nowhere else counts without its conditions. */
  private entering(states: State[]): Value {
    const { circuit } = this;
    const wanted = new Set(states);
    const ways = groupBy(
      states.flatMap((state) => this.arrivals.get(state) ?? []),
      ({ state }) => state,
    );
    const terms = [...ways].map(([from, some]) => {
      const others = from.transitions.filter(({ to }) => !wanted.has(to));
      if (others.length === 0) return this.flags.get(from)!;
      const taken = circuit.tree(
        'or',
        some.map(({ transition }) =>
          entry(this.conditions, transition, () => circuit.resolve(transition.when)),
        ),
      );
      return circuit.and(this.flags.get(from)!, taken);
    });
    return terms.length > 0 ? circuit.tree('or', terms) : FALSE;
  }

  /** Builds the registers, once every control signal is known. A retimed signal is its function of the next state. */
  finish(): void {
    const { circuit, scope } = this;
    const { states } = this.machine;
    const hold = (signal: Value, next: Value, isSetWhenIdle: boolean, placement: Placement): void =>
      circuit.addNode(
        { kind: 'register', signal, next, enable: TRUE, initial: isSetWhenIdle ? 1n : 0n, resets: true },
        placement,
      );
    if (this.encoding === 'one-hot') {
      for (const [state, flag] of this.flags)
        hold(flag, this.entering([state]), state === states[0], { scope, part: 'state', at: state.at });
    } else {
      const code = circuit.signal(`${this.prefix}state`, indexWidth(states.length));
      const bits = range(code.width).map((bit) =>
        circuit.named(
          `${code.name}_next${bit}`,
          this.entering(states.filter((_, index) => (index >> bit) & 1)),
          this.control,
        ),
      );
      hold(code, circuit.concat(...bits.reverse()), false, { scope, part: 'state' });
      for (const [state, flag] of this.flags) {
        circuit.compute(flag, { ...flag, op: 'eq' }, [code, constant(code.width, this.numbers.get(state)!)], {
          ...this.control,
          at: state.at,
        });
      }
    }
    for (const { signal, states: active } of this.retimed) {
      hold(signal, this.entering(active), active.includes(states[0]), { ...this.control, note: 'retimed' });
    }
  }
}
