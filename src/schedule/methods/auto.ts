import type { Method } from '../method.js';
import { list } from './classic.js';
import { racePipeline } from './race.js';

export const auto: Method = {
  name: 'auto',
  supports: ['limits', 'pipeline'],
  run: (problem, search) => (problem.ii === undefined ? list.run : racePipeline)(problem, search),
};
