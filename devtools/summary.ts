/** The Summary tab: how often the cache answered each query, the time that this saved, and what to change next. */

import type { LogEntry, LoggedOperation } from '../core/wire/index.js';
import { type Child, element, keyed, note, table } from './dom.js';
import { nameIn, timeOf } from './format.js';
import { isFromCache, type Reason, whyFetched } from './reasons.js';
import { reasonLine } from './requests.js';
import type { Source } from './source.js';
import { userLine } from './user.js';
import type { View } from './views.js';

interface Totals {
  readonly calls: number;
  readonly hits: number;
  /** Milliseconds. */
  readonly waited: number;
  /** Undefined until some query has gone to the origin, which is what it is estimated from. */
  readonly saved: number | undefined;
}

const sum = (numbers: readonly number[]) => numbers.reduce((a, b) => a + b, 0);
const percent = (part: number, whole: number) => `${Math.round((100 * part) / (whole || 1))}%`;
/** A fallback has waited for the origin, so it saved nothing. */
const isHit = (entry: LoggedOperation) => isFromCache(entry) && !entry.failure;
const isQuery = (entry: LogEntry): entry is LoggedOperation =>
  'kind' in entry && entry.kind === 'query' && entry.failure !== 'aborted' && !entry.purpose;

function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>(items.map((item) => [keyOf(item), []]));
  for (const item of items) groups.get(keyOf(item))?.push(item);
  return groups;
}

function medianFetchTime(queries: readonly LoggedOperation[]): number | undefined {
  const times = queries
    .filter(({ tier, flaw }) => tier === 'network' && !flaw)
    .map(({ duration }) => duration);
  return times.sort((a, b) => a - b)[(times.length - 1) >> 1];
}

function totalsOf(queries: readonly LoggedOperation[], fetchTime: number | undefined): Totals {
  const hits = queries.filter(isHit);
  return {
    calls: queries.length,
    hits: hits.length,
    waited: sum(queries.map(({ duration }) => duration)),
    saved:
      fetchTime === undefined
        ? undefined
        : sum(hits.map(({ duration }) => Math.max(0, fetchTime - duration))),
  };
}

/** The commonest reason, among those that come with advice if any does. */
function mainReason(queries: readonly LoggedOperation[]): Reason | undefined {
  const reasons = queries.flatMap((entry) => (isHit(entry) ? [] : (whyFetched(entry) ?? [])));
  const advised = reasons.filter(({ advice }) => advice);
  const groups = groupBy(advised.length > 0 ? advised : reasons, ({ title }) => title);
  return [...groups.values()].sort((a, b) => b.length - a.length)[0]?.at(-1);
}

/** Each piece of advice with the requests that it is about, those with the most first. */
export function savingsIn(
  log: readonly LogEntry[],
): { advice: string; requests: number; unchanged: number }[] {
  const sent = log
    .filter(isQuery)
    .filter(({ fetchReason, cacheStatus }) => fetchReason && !cacheStatus?.includes('; collapsed'));
  const groups = groupBy(sent, (entry) => whyFetched(entry)?.advice ?? '');
  groups.delete('');
  return Array.from(groups, ([advice, entries]) => ({
    advice,
    requests: entries.length,
    unchanged: entries.filter(({ isChanged }) => isChanged === false).length,
  })).sort((a, b) => b.requests - a.requests || b.unchanged - a.unchanged);
}

function headline(all: readonly Totals[]): string {
  const total = (name: keyof Totals) => sum(all.map((totals) => totals[name] ?? 0));
  const [hits, calls, saved] = [total('hits'), total('calls'), total('saved')];
  const rate = `The cache answered ${hits} of ${calls} queries (${percent(hits, calls)}).`;
  if (all.every((totals) => totals.saved === undefined)) return rate;
  return `${rate} That saved about ${timeOf(saved)}, or ${percent(saved, saved + total('waited'))} of the waiting.`;
}

export const summaryView = (source: Source): View => ({
  isPolled: true,
  async render() {
    if (source.whyNoLog) return [note(source.whyNoLog)];
    const log = [...source.log.values()];
    const all = log.filter(isQuery);
    const queries = all.filter(({ isBehind }) => !isBehind);
    const user = await source.user();
    const who = user && element('p', { className: 'user' }, userLine(user));
    if (all.length === 0) return [who, note('No queries since the worker started.')];
    const warnings = log.flatMap((entry) =>
      entry.type === 'warning' ? reasonLine({ title: 'Warning', text: entry.message }) : [],
    );
    const usual = medianFetchTime(all);
    const fetchTimeOf = (name: string) =>
      medianFetchTime(all.filter((entry) => nameIn(entry) === name)) ?? usual;
    const operations = [...groupBy(queries, nameIn)]
      .map(([name, own]) => ({ name, ...totalsOf(own, fetchTimeOf(name)), reason: mainReason(own) }))
      .sort((a, b) => b.waited - a.waited);
    const rows = operations.map(({ name, calls, hits, waited, saved, reason }): Child[] => [
      name,
      `${hits} of ${calls} (${percent(hits, calls)})`,
      timeOf(waited),
      saved === undefined ? 'Not known' : timeOf(saved),
      reason && reasonLine(reason),
    ]);
    const savings = savingsIn(log).map(({ advice, requests, unchanged }) => [
      advice,
      `${requests}`,
      `${unchanged}`,
    ]);
    return [
      note(headline(operations)),
      who,
      warnings.length > 0 && element('div', { className: 'warnings' }, ...warnings),
      savings.length > 0 &&
        keyed('savings', table(['To save requests', 'Requests', 'Unchanged'], savings, '')),
      table(['Operation', 'Hits', 'Waited', 'Saved', 'Main reason to fetch'], rows, ''),
    ];
  },
});
