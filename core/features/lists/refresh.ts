import type { TakenAnswer } from '../../graph/hooks.js';
import { dataOf } from '../../graph/look-up.js';
import type { PortContext } from '../../graph/port/context.js';
import { objectFrom } from '../../graph/port/context.js';
import type { GraphSession } from '../../graph/session.js';
import { writeQueries } from '../../graph/write-query.js';
import { readQueryAnswer } from '../../records/normalize/query-result.js';
import type { PagedList } from '../../records/read/source.js';
import type { JsonObject } from '../../support/exact-json.js';
import { parseObject, stringifyExact } from '../../support/exact-json.js';
import { once } from '../../support/once.js';
import type { Operations } from '../../wire/index.js';
import type { Answers, FetchedPage } from '../watches/answers.js';
import { keysTo } from '../watches/places.js';
import { readPages } from '../watches/read.js';
import { editedPagesStep } from './edited-pages.js';
import { nextArguments, pageIn, variablesFor } from './next-page.js';
import { pageOf } from './page-index.js';
import { hasCursor, pagingOf } from './paging.js';
import { at } from './shape.js';

type RefreshCall = Operations['refresh'][0];
type Step = Operations['refresh'][1];

/** The page asks for one step at a time, since each request needs its headers and interceptors. Nothing is kept between steps. */
export async function refreshStep(answers: Answers, context: PortContext, call: RefreshCall): Promise<Step> {
  const { session, operation, lists: shown, found } = await readPages(answers, context, call);
  const fetched = call.fresh.map((page) => answers.find(session, context, call, page));
  if (!fetched.every((answer) => answer !== undefined)) return { isLost: true };
  const lists = withLoadedPages(shown, call.loaded);
  const taken = fetched.flatMap(({ taken }) => taken ?? []);
  const variables = { ...operation.variables, ...objectFrom(call.variables ?? '{}', 'variables') };

  if (call.editedSince !== undefined) {
    const step = await editedPagesStep(context, call, { session, operation, found, lists, taken, variables });
    // The pages so far need not follow each other, so a whole refresh can go on only from the first.
    if (step || fetched.length > 1) return { ...(step ?? { restart: true }), isPartial: true };
  }
  if (call.mayRestart && lists.some((list) => hasShifted(list, fetched[0]?.taken))) return { restart: true };
  const step = nextStep(
    lists,
    fetched,
    variables,
    once(() => parseObject(dataOf(found) ?? '{}')),
  );
  if (step) return step;

  // Other watches may have more pages, with other fields. Those stay if the list is as it was.
  const restarts = new Set(
    lists.flatMap(({ field, hasSkipped }) => (hasSkipped ? [] : (field.list?.key ?? []))),
  );
  const [first] = taken;
  if (first) taken[0] = { ...first, result: once(() => readResult(session, first, restarts)) };
  await writeQueries(session.graph, taken, call.depth);
  return {};
}

/** The lists of several pages. Another query may have cut one down since the watch read `loaded`. */
function withLoadedPages(lists: readonly PagedList[], loaded = '{}'): PagedList[] {
  const byPath = parseObject(loaded);
  return lists.flatMap((list) => {
    const before = (at(byPath, keysTo(list).join('.')) ?? []) as PagedList['others'];
    const others = before.length > list.others.length ? before : list.others;
    return others.length > 0 ? { ...list, others } : [];
  });
}

/** An addition or a removal since the first page has moved the offsets of the rest. */
const hasShifted = ({ movedAt, others }: PagedList, first: TakenAnswer | undefined) =>
  first !== undefined &&
  first.answer.stamp.order < movedAt &&
  others.some(({ args }) => !hasCursor(pagingOf(args)));

/** Follows each list from its first page, on both sides, as far as it has been fetched. Undefined at the end of all. */
function nextStep(
  lists: readonly PagedList[],
  fetched: readonly FetchedPage[],
  base: JsonObject,
  oldData: () => unknown,
): Step | undefined {
  let count = 1;
  for (const list of lists) {
    for (const isBefore of [false, true]) {
      let previous = pageIn(fetched[0]?.result?.data, list);
      let args = list.field.args;
      for (const old of list.others.filter((page) => page.isBefore === isBefore)) {
        const next = nextArguments(list, previous, args, old, oldData);
        const variables = next && variablesFor(list.field.input, next, base, list.field.args);
        if (!next || !variables) break;
        if (count === fetched.length) return { next: stringifyExact(variables) };
        const { data, errors } = fetched[count++]?.result ?? {};
        const page = pageIn(data, list);
        if (errors !== undefined && previous && !page) return { isLost: true };
        [previous, args] = [page, next];
      }
    }
  }
  return undefined;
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
