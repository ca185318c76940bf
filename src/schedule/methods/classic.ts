import type { Method } from '../method.js';
import { stepsOf } from '../problem.js';
import { listSchedule } from './list.js';

export const list: Method = {
  name: 'list',
  supports: ['limits'],
  async run(problem) {
    const schedule = listSchedule(problem);
    return stepsOf(schedule) <= (problem.steps ?? Infinity) ? schedule : undefined;
  },
};

export const classicMethods: Method[] = [list];
