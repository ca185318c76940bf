import { append } from '../support/collections.js';

/** A net's number, or the name of a pin or of a point inside a cell. */
export type Point = number | string;

export interface Endpoint {
  point: Point;
  /** The cell that captures the signal; none for an output port. */
  cell?: string;
  /** The arrival time with the set-up time. */
  ns: number;
}

interface Arrival {
  ns: number;
  from?: Point;
}

/** Static timing analysis for one clock without skew. Add all delays before asking for any result. */
export class TimingGraph {
  private readonly arcs = new Map<Point, { to: Point; ns: number }[]>();
  private readonly arrivals = new Map<Point, Arrival>();
  private readonly setups: Endpoint[] = [];
  private settled = false;

  launch(point: Point, ns: number): void {
    this.reach(point, { ns });
  }

  arc(from: Point, to: Point, ns: number): void {
    append(this.arcs, from, { to, ns });
  }

  capture(point: Point, cell: string | undefined, setupNs: number): void {
    this.setups.push({ point, cell, ns: setupNs });
  }

  /** Those that some path reaches, the latest first. */
  endpoints(): Endpoint[] {
    this.settle();
    return this.setups
      .flatMap((setup) => {
        const arrival = this.arrivals.get(setup.point);
        return arrival ? [{ ...setup, ns: arrival.ns + setup.ns }] : [];
      })
      .sort((a, b) => b.ns - a.ns);
  }

  /** The longest path to a point, from its start, with arrival times. */
  pathTo(end: Point): { point: Point; ns: number }[] {
    this.settle();
    const path = [];
    for (let point: Point | undefined = end; point !== undefined;) {
      const arrival: Arrival = this.arrivals.get(point)!;
      path.push({ point, ns: arrival.ns });
      point = arrival.from;
    }
    return path.reverse();
  }

  private reach(point: Point, arrival: Arrival): void {
    if (arrival.ns > (this.arrivals.get(point)?.ns ?? -Infinity)) this.arrivals.set(point, arrival);
  }

  private settle(): void {
    if (this.settled) return;
    this.settled = true;
    const waiting = new Map<Point, number>();
    for (const arcs of this.arcs.values())
      for (const { to } of arcs) waiting.set(to, (waiting.get(to) ?? 0) + 1);
    const ready = [...this.arcs.keys()].filter((point) => !waiting.has(point));
    for (const from of ready) {
      const arrival = this.arrivals.get(from);
      for (const { to, ns } of this.arcs.get(from) ?? []) {
        if (arrival) this.reach(to, { ns: arrival.ns + ns, from });
        const left = waiting.get(to)! - 1;
        if (left) waiting.set(to, left);
        else {
          waiting.delete(to);
          ready.push(to);
        }
      }
    }
    if (waiting.size) throw new Error('the design has a combinational loop, so it has no clock period');
  }
}
