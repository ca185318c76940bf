import { signalsOf, type Netlist, type Node, type Part } from '../rtl/netlist.js';
import { estimateTiming, type TimingEstimate } from '../rtl/timing.js';
import type { Device } from '../target/device.js';
import { sum } from '../support/collections.js';
import { rounded, type PathReport } from './report.js';

interface Step {
  signal: string;
  part: Part | 'logic';
  node?: Node;
  ns: number;
}

function summarise(steps: Step[], periodNs: number): PathReport {
  const timeIn = (...parts: Step['part'][]): number =>
    rounded(sum(steps, ({ part, ns }) => (parts.includes(part) ? ns : 0)));
  const parts = {
    controlNs: timeIn('control', 'state'),
    multiplexerNs: timeIn('multiplexer'),
    unitNs: timeIn('unit', 'logic'),
    memoryNs: timeIn('memory'),
  };
  const place = (node?: Node): { file?: string; line?: number } => {
    const at = node?.at ?? node?.operations?.find((operation) => operation.at)?.at;
    return { file: at?.file, line: at?.line };
  };
  return {
    periodNs: rounded(periodNs),
    ...parts,
    registerNs: rounded(periodNs - sum(Object.values(parts), (ns) => ns)),
    steps: steps.map(({ signal, part, node, ns }) => ({ signal, part, ...place(node), ns: rounded(ns) })),
  };
}

function nameOf(node: Node): string {
  return 'name' in node ? node.name : (signalsOf(node)[0]?.name ?? node.kind);
}

/** A path of the netlist, scaled to a period. */
export function estimatedPath(path: TimingEstimate['paths'][number], periodNs: number): PathReport {
  const steps = path.steps().map(({ node, signal, ns }): Step => ({
    signal: signal?.name ?? nameOf(node),
    // The gates before a data register, when it has no multiplexer, are its enable.
    part: node.part === 'register' && ns > 0 ? 'control' : node.part,
    node,
    ns: (ns * periodNs) / path.periodNs,
  }));
  return summarise(steps, periodNs);
}

/**
 * A path from a synthesis tool, told in the netlist's own parts. Synthesis merges and renames what lies between the
 * two ends, so that is filled in with the design's longest route between them, scaled to the measured time.
 */
export function measuredPath(
  path: { net: string; ns: number }[],
  periodNs: number,
  netlist: Netlist,
  device: Device,
): PathReport {
  const nodes = new Map(
    netlist.nodes.flatMap((node) =>
      [nameOf(node), ...signalsOf(node).map(({ name }) => name!)].map((name) => [name, node]),
    ),
  );
  const hops = path.map(({ net, ns }) => {
    const signal = net.split('.').at(-1)!;
    return { signal, node: nodes.get(signal), ns };
  });
  const [first, last] = [hops[0].node, hops.at(-1)!.node];
  const route =
    first &&
    estimateTiming(netlist, device, (node) => node === first).paths.find(
      ({ steps }) => steps().at(-1)!.node === last,
    );
  if (!route)
    return summarise(
      hops.map((hop, index) => ({ ...hop, part: index === 0 ? 'register' : (hop.node?.part ?? 'logic') })),
      periodNs,
    );
  return estimatedPath(route, periodNs);
}
