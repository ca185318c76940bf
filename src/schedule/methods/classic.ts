import type { Method } from '../method.js';
import { annealing } from './annealing.js';
import { ilp } from './auto.js';
import { forceDirected } from './force-directed.js';
import { intervalGraph } from './interval-graph.js';
import { maxFlow } from './max-flow.js';
import { serialMethods } from './serial.js';

export const classicMethods: Method[] = [
  ...serialMethods,
  maxFlow,
  ilp,
  forceDirected,
  intervalGraph,
  annealing,
];
