import { entry } from '../support/collections.js';
import { intervalBound, lengthBound, loosestPrecedence, offersChoice, type IntervalBound } from './bounds.js';
import { Precedence } from './precedence.js';
import { candidatesOf, type Module, type Problem, type Schedule } from './problem.js';
import { chooseModules, completeInstances, contenders } from './slots.js';

/** The starts of all operations, and the instances of those that compete for one. */
export interface Placement {
  start: number[];
  instance: number[];
}

/** A problem at one candidate interval, with its modules chosen. Every recurrence fits. */
export interface Candidate {
  problem: Problem;
  precedence: Precedence;
  ii: number;
  earliest: number[];
  /** The steps from each start to the end. */
  height: number[];
  contenders: Map<Module, number[]>;
  /** A lower bound. */
  leastSteps: number;
}

/** What every modulo scheduler starts from: the lower bound, and the problem at each interval that it tries. */
export class ModuloProblem {
  readonly bound: IntervalBound;
  /** Whether a search over a `Candidate` covers every schedule; it does not if modules had to be chosen. */
  readonly isComplete: boolean;
  private readonly loosest: Precedence;
  private readonly precedences = new Map<string, Precedence>();

  constructor(readonly problem: Problem) {
    this.loosest = loosestPrecedence(problem);
    this.bound = intervalBound(problem, this.loosest);
    this.isComplete = !offersChoice(problem);
  }

  private precedenceAt(ii: number): Precedence | undefined {
    const { problem, loosest } = this;
    if (this.isComplete) return loosest;
    const [head, height, isRecurrent] = [loosest.earliest(ii)!, loosest.heights(ii), loosest.recurrent()];
    const urgent = loosest.order.toSorted(
      (a, b) => +isRecurrent[b] - +isRecurrent[a] || head[b] + height[b] - head[a] - height[a],
    );
    const modules = chooseModules(problem, candidatesOf(problem), ii, urgent);
    const key = modules?.map((module) => problem.modules.indexOf(module)).join();
    return modules && entry(this.precedences, key!, () => new Precedence(problem, modules));
  }

  /** None if bounds alone rule the interval out. */
  at(ii: number): Candidate | undefined {
    const { problem } = this;
    const precedence = ii >= this.bound.ii ? this.precedenceAt(ii) : undefined;
    const earliest = precedence?.earliest(ii);
    if (!precedence || !earliest) return undefined;
    const leastSteps = lengthBound(precedence, ii);
    if (leastSteps > (problem.steps ?? Infinity)) return undefined;
    const height = precedence.heights(ii);
    return {
      problem,
      precedence,
      ii,
      earliest,
      height,
      contenders: contenders(problem, precedence.module),
      leastSteps,
    };
  }

  schedule(
    method: string,
    { precedence: { module }, ii }: Candidate,
    { start, instance }: Placement,
  ): Schedule {
    return {
      method,
      start,
      module,
      instance: completeInstances(this.problem, module, start, instance, ii),
      ii,
      optimal: ii === this.bound.ii,
      lowerBound: this.bound.ii,
    };
  }
}
