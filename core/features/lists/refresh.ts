/** Fetches a watch's pages again in order, each from the fresh cursor of the one before, and writes them at once. */

import type { Arguments } from '../../contracts/document.js';
import type { Selection } from '../../contracts/plan.js';
import { lastStepOf, leavesOf, OFFSET, PAGE_NUMBER, SIZE, valueAtPath } from '../../document/arguments.js';
import { bindArguments, variablesIn } from '../../document/inputs.js';
import { valueAt } from '../../document/plan.js';
import type { TakenAnswer } from '../../graph/hooks.js';
import { dataOf } from '../../graph/look-up.js';
import type { PortContext } from '../../graph/port/context.js';
import { objectFrom, operationOf } from '../../graph/port/context.js';
import type { GraphSession } from '../../graph/session.js';
import { writeQueries } from '../../graph/write-query.js';
import { readQueryAnswer } from '../../records/normalize/query-result.js';
import type { PagedList } from '../../records/read/source.js';
import type { JsonObject } from '../../support/exact-json.js';
import { isObject, parseObject, stringifyExact } from '../../support/exact-json.js';
import { once } from '../../support/once.js';
import type { Operations } from '../../wire/index.js';
import { revalidationOf } from '../revalidation/revalidation.js';
import type { Answers } from '../watches/answers.js';
import { keysTo } from '../watches/places.js';
import { readPages } from '../watches/read.js';
import { pagesHolding } from './edited-pages.js';
import { differences } from './own-pages.js';
import { pageOf } from './page-index.js';
import { hasCursor, pagingOf } from './paging.js';
import { at, cursorOf, itemsOf, likelyEndCursorOf } from './shape.js';

/** Under another name, a number may be a page's or a size. */
const NUMERIC_CURSOR = /cursor|after|before|since|until|token|next|([gl]te?|id)$/i;
const ID_CURSOR = /(starting_?after|ending_?before|(after_?|before_?|cursor\.)id)$/i;

/** The page asks for one step at a time, since each request needs its headers and interceptors. Nothing is kept between steps. */
export async function refreshStep(
  answers: Answers,
  context: PortContext,
  call: Operations['refresh'][0],
): Promise<Operations['refresh'][1]> {
  const { session, operation, lists: current, found } = await readPages(answers, context, call);
  const loaded = parseObject(call.loaded ?? '{}');
  const lists = current.flatMap((list) => {
    const before = (at(loaded, keysTo(list).join('.')) ?? []) as PagedList['others'];
    const others = before.length > list.others.length ? before : list.others;
    return others.length > 0 ? { ...list, others } : [];
  });
  const fetched = call.fresh.map((page) => answers.find(session, context, call, page));
  if (!fetched.every((answer) => answer !== undefined)) return { isLost: true };
  const datas = fetched.map(({ result }) => result?.data);
  const askedAt = fetched[0]?.taken?.answer.stamp.order;
  const base = objectFrom(call.variables ?? '{}', 'variables');

  const oldData = once(() => parseObject(dataOf(found) ?? '{}'));

  const taken = fetched.flatMap(({ taken }) => taken ?? []);

  const edited =
    call.editedSince !== undefined &&
    found.ledger &&
    revalidationOf(session.graph).history.editedSince(call.editedSince, found.ledger);
  const [only, another] = lists;
  const isSound = !found.miss && !found.freshness.marked && taken.length === fetched.length;
  if (edited && only && !another && isSound) {
    const { input, args: first } = only.field;
    const texts = only.others.map(({ args }) =>
      stringifyExact(variablesFor(input, args, { ...operation.variables, ...base }, first) ?? base),
    );
    const pages = [operation, ...texts.map((variables) => operationOf(context, { ...call, variables }))];
    const holds = await pagesHolding(session, { edited, owner: only.frame, pages, fetched: taken });
    const isFetched = (text: string) => call.fresh.some(({ variables }) => variables === text);
    const next = texts.find((text, index) => holds?.[index + 1] && !isFetched(text));
    if (next) return { next, isPartial: true };
    if (holds) return writeQueries(session.graph, taken, call.depth).then(() => ({ isPartial: true }));
  }
  // The pages so far need not follow each other.
  if (call.editedSince !== undefined && fetched.length > 1) return { restart: true, isPartial: true };

  // An addition or a removal since the first page has moved the offsets of the rest.
  const hasShifted = ({ movedAt, others }: PagedList) =>
    askedAt !== undefined && askedAt < movedAt && others.some(({ args }) => !hasCursor(pagingOf(args)));
  if (call.mayRestart && lists.some(hasShifted)) return { restart: true };

  let count = 1;
  for (const list of lists) {
    for (const isBefore of [false, true]) {
      let previous = pageIn(datas[0], list);
      let args = list.field.args;
      for (const old of list.others.filter((page) => page.isBefore === isBefore)) {
        const next = nextArguments(list, previous, args, old, oldData);
        const variables =
          next && variablesFor(list.field.input, next, { ...operation.variables, ...base }, list.field.args);
        if (!next || !variables) break;
        if (count === datas.length) return { next: stringifyExact(variables) };
        const hasErrors = fetched[count]?.result?.errors !== undefined;
        const page = pageIn(datas[count++], list);
        if (hasErrors && previous && !page) return { isLost: true };
        [previous, args] = [page, next];
      }
    }
  }

  // Other watches may have more pages, with other fields. Those stay if the list is as it was.
  const restarts = new Set(
    lists.flatMap(({ field, hasSkipped }) => (hasSkipped ? [] : (field.list?.key ?? []))),
  );
  const [first] = taken;
  if (first) taken[0] = { ...first, result: once(() => readResult(session, first, restarts)) };
  await writeQueries(session.graph, taken, call.depth);
  return {};
}

function readResult(
  { naming, isStrict, graph }: GraphSession,
  { answer, operation, caller }: TakenAnswer,
  restarts: ReadonlySet<string>,
) {
  return readQueryAnswer(answer, {
    ...naming,
    operation,
    strict: isStrict,
    wholeOnly: caller.hints.normalize === false,
    onFault: (code, error) => graph.events.fault(code, error),
    pageOf: (field, value, order) =>
      pageOf(field, value, order, restarts.has(field.list?.key ?? '') ? 'refetch' : undefined),
  });
}

/** The list's page in an answer, by its fields' real names. Undefined below another list, where there are many. */
function pageIn(data: unknown, list: PagedList): unknown {
  const step = (parent: unknown, key: string) =>
    at(Array.isArray(parent) && parent.length === 1 ? parent[0] : parent, key);
  return withRealNames(keysTo(list).reduce(step, data), list.field.selection);
}

function withRealNames(value: unknown, selection: Selection | undefined): unknown {
  if (Array.isArray(value)) return value.map((item) => withRealNames(item, selection));
  if (!selection || !isObject(value)) return value;
  const { fields } = selection.partialPlan(selection.typeOf(value), value);
  return Object.fromEntries(
    fields.map((field) => [field.name, withRealNames(valueAt(value, field), field.selection)]),
  );
}

/** The old page's arguments, moved to where the fresh page before it ends. False if the list ends there. */
function nextArguments(
  list: PagedList,
  previous: unknown,
  previousArgs: JsonObject,
  { args: old, isBefore }: PagedList['others'][number],
  oldData: () => unknown,
): JsonObject | false {
  const { field, pageArgs } = list;
  if (previous === undefined) return old;
  const items = itemsOf(previous);
  if (items.length === 0 || at(previous, 'pageInfo', isBefore ? 'hasPreviousPage' : 'hasNextPage') === false)
    return false;
  const paths = new Set([
    ...(field.rule?.pagination?.args(old) ?? pageArgs),
    ...(field.list ? [] : differences(field.args, old)),
  ]);
  let next = old;
  for (const [path, value] of leavesOf(old)) {
    const name = lastStepOf(path);
    const isPosition =
      (paths.has(path) || paths.has(path.slice(0, -name.length - 1))) && !SIZE.test(name) && value !== null;
    if (!isPosition || PAGE_NUMBER.test(name)) continue;
    if (typeof value === 'number' && OFFSET.test(name)) {
      if (!isBefore && !hasCursor(pagingOf(old, [...paths])))
        next = withValue(next, path, Number(valueAtPath(previousArgs, path) ?? 0) + items.length);
      continue;
    }
    if (value === valueAtPath(field.args, path) || (typeof value === 'number' && !NUMERIC_CURSOR.test(path)))
      continue;
    let cursor = isBefore
      ? cursorOf(previous, 'start')
      : (likelyEndCursorOf(previous) ?? at(previous, 'paging', 'next'));
    if (cursor === null) return false;
    // With no cursor in the answer, it is a field of the item at that end. Any other argument goes as it went before.
    if (cursor === undefined) {
      const key = keyHolding(itemsOf(pageIn(oldData(), list)), value) ?? (ID_CURSOR.test(path) && 'id');
      cursor = key ? at(nodeOf(items.at(isBefore ? 0 : -1)), key) : undefined;
    }
    next = withValue(next, path, cursor ?? value);
  }
  return next;
}

const nodeOf = (item: unknown) => at(item, 'node') ?? item;

/** The field in which some item has this value. An id is the likeliest. */
function keyHolding(items: readonly unknown[], value: unknown): string | undefined {
  const nodes = items.map(nodeOf).filter(isObject);
  return ['id', ...Object.keys(nodes[0] ?? {})].find((key) =>
    nodes.some((node) => `${node[key]}` === `${value}`),
  );
}

function withValue(object: unknown, path: string, value: unknown): JsonObject {
  const [step = '', ...rest] = path.split('.');
  return {
    ...(object as JsonObject),
    [step]: rest.length > 0 ? withValue(at(object, step), rest.join('.'), value) : value,
  };
}

/** The variables that give the field these arguments, as far as the document lets them. Undefined if they give the first page again. */
function variablesFor(
  input: Arguments,
  args: JsonObject,
  base: JsonObject,
  first: JsonObject,
): JsonObject | undefined {
  const variables = { ...base, ...variablesIn(input.value, args) };
  return differences(bindArguments(input, variables), first).length > 0 ? variables : undefined;
}
