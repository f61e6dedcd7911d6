/** Names the chain of fields and arguments that leads from the root to an object. */

import type { PlanField } from '../../contracts/plan.js';
import { choosesPage, lastStepOf, leavesOf } from '../../document/arguments.js';
import { stringifyExact } from '../../support/exact-json.js';
import { quickHash } from '../../support/hash.js';
import { ensure } from '../../support/maps.js';

const steps = new WeakMap<PlanField, string>();
const hashOf = (text: string) => (quickHash(text) >>> 0).toString(36);

/** `/field.arguments`, as hashes. All pages of a list are one step. */
export function stepOf(field: PlanField): string {
  return ensure(steps, field, () => {
    const isPaging = (path: string, value: unknown) =>
      field.list?.pageArgs.includes(path) || choosesPage(lastStepOf(path), value);
    const args = leavesOf(field.args).filter(([path, value]) => value !== null && !isPaging(path, value));
    return `/${hashOf(field.name)}.${hashOf(stringifyExact(Object.fromEntries(args), true))}`;
  });
}

/** Whether `path` goes through a field that `other` goes through only with other arguments. */
export function isSibling(path: string, other: string): boolean {
  const others = other.split('/');
  return path.split('/').some((step) => {
    const field = step.slice(0, step.indexOf('.') + 1);
    return field !== '' && !others.includes(step) && others.some((each) => each.startsWith(field));
  });
}
