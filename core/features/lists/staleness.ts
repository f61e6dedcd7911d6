/** Tells, when reading, whether the marks that mutations left on lists apply to this one. */

import type { Plan } from '../../contracts/plan.js';
import type { Order } from '../../contracts/time.js';
import { ROOT } from '../../records/keys.js';
import type { Ledger } from '../../records/ledger.js';
import type { Naming } from '../../records/normalize/types.js';
import type { ListPart, RecordSource } from '../../records/read/source.js';
import { later } from '../../records/stamp.js';
import { listTags, subjectOf, tags } from '../../records/tags.js';
import { Fields } from '../../records/values.js';
import type { StoredResponse } from '../../records/whole-response.js';
import { ensure } from '../../support/maps.js';
import { once } from '../../support/once.js';
import { itemTypesOf, namedTypesOf, possibleTypesOf } from './items.js';
import { paddedWordsOf } from './mutation-kind.js';

interface ListMark {
  readonly type: string;
  /** Undefined: its members may have changed. */
  readonly field: string | undefined;
  readonly order: Order;
}

const listMarks = new WeakMap<Ledger['marks'], ListMark[]>();

function marksOf({ marks }: Ledger): ListMark[] {
  const parse = ([tag, order]: [string, Order]) => {
    const [type, field] = subjectOf('list', tag)?.split('.') ?? [];
    return type ? { type, field, order } : [];
  };
  return ensure(listMarks, marks, () => [...marks].flatMap(parse));
}

/** `isDone` and `authorId` are named by `done` and `author` too. */
function names(args: string, field: string): boolean {
  const words = paddedWordsOf(field);
  return [words, words.replace(/^ (is|has)(?= \w)/, '').replace(/(?<=\w) ids? $/, ' ')].some((each) =>
    args.includes(each),
  );
}

function observeLists(observe: (tag: string) => void, words: string): void {
  observe(listTags.anyMembers);
  for (const word of words.trim().split(' ')) observe(listTags.word(word));
}

/** A connection that is asked for no item is as uncertain as an empty one. */
const asksOnlyCount = ({ fields }: Plan) =>
  fields.every(({ name, selection }) => !selection || name === 'pageInfo') &&
  fields.some(({ name }) => / (total|count) /.test(paddedWordsOf(name)));

const countingPlans = new WeakMap<Plan, boolean>();
const isOnlyCount = (plan: Plan) => ensure(countingPlans, plan, () => asksOnlyCount(plan));

export function inferredStaleness(source: RecordSource, naming: Naming): ListPart['staleBefore'] {
  const { ledger, observe, get } = source;
  const latest = ledger.marks.get(listTags.any) ?? '';
  const observed = new Set<string>();
  return (link, { frame, field, stamp }) => {
    if ((latest <= stamp.order && !observe) || !field.selection) return '';
    if (!link && frame.key !== ROOT && field.argsText === '{}') return '';
    if (link instanceof Fields && !isOnlyCount(field.selection.planFor(link.shape.type))) return '';
    let args = field.argsText;
    for (let parent = frame; parent.key === undefined && parent.via; parent = parent.via.frame)
      args += parent.via.field.argsText;
    if (observe && !observed.has(args) && observed.add(args)) observeLists(observe, paddedWordsOf(args));
    if (latest <= stamp.order) return '';
    const words = once(() => paddedWordsOf(args));
    const marks = marksOf(ledger).filter(
      (mark) => mark.order > stamp.order && (!mark.field || names(words(), mark.field)),
    );
    if (marks.length === 0) return '';

    const known = Array.isArray(link) ? itemTypesOf(link, get) : new Set<string>();
    const types = new Set([...known, ...possibleTypesOf(field.selection, naming)]);
    // An edge that has never had a node tells nothing.
    const isWrapper = (type: string) =>
      (link instanceof Fields && type === link.shape.type) ||
      /(Edge|Connection|Page|Aggregate(_?fields)?)$/i.test(type);
    const isUnknown = types.has('') || [...types].every(isWrapper);
    for (const type of namedTypesOf(field.selection, known)) types.add(type);
    return marks
      .filter((mark) => isUnknown || types.has(mark.type))
      .reduce((order, mark) => later(order, mark.order), '');
  };
}

/** A whole response's lists are not known, so its types and its text must tell. */
export function wholeStaleBefore(
  { request, body, tags: known, stamp }: StoredResponse,
  { ledger, observe }: RecordSource,
): Order {
  const [, variables = ''] = request.split('\n', 2);
  const args = once(() => paddedWordsOf(variables + request.match(/\([^)]*\)/g)));
  if (observe) observeLists(observe, args());
  const newer = marksOf(ledger).filter(({ order }) => order > stamp.order);
  if (newer.length === 0) return '';
  const hasGaps = /\[\s*\]|:\s*null/.test(body);
  return newer
    .filter(
      ({ type, field }) =>
        (hasGaps || (known.includes(tags.type(type)) && body.includes('['))) &&
        (!field || names(args(), field)),
    )
    .reduce((order, mark) => later(order, mark.order), '');
}
