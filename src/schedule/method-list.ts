import type { Method } from './method.js';
import { auto } from './methods/auto.js';
import { eichenberger } from './methods/eichenberger.js';
import { mobilityReduction } from './methods/mobility-reduction.js';
import { moduloSdc } from './methods/modulo-sdc.js';
import { moovac } from './methods/moovac.js';
import { classicMethods } from './methods/classic.js';

/** In the order in which they are listed and compared. */
export const builtInMethods: Method[] = [
  auto,
  ...classicMethods,
  moduloSdc,
  moovac,
  eichenberger,
  mobilityReduction,
];
