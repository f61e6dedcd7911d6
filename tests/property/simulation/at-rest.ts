/** What must hold once nothing is under way: watches are current, and what was fetched is still there. */

import type { Browser } from './browser.js';
import type { Exchange } from './network.js';
import { PROMPT, type Tab } from './tab.js';

export interface Question {
  tab: Tab;
  query: string;
  variables: Record<string, unknown>;
}

export interface Watched extends Question {
  watch: ReturnType<Tab['client']['watch']>;
}

export interface Asked extends Question {
  /** It was first asked as a whole response. */
  whole: boolean;
  /** It has since been asked of the other tier, and is kept in one at a time. */
  isMixed?: boolean;
  /** The origin's last answer without errors. */
  fetched?: { calledAt: number; text: string; partition: string };
}

export async function checkWatches(browser: Browser, watches: Watched[]): Promise<void> {
  for (const { tab, query, variables, watch } of watches) {
    if (tab.feed.isBehind) continue;
    const { data, stale, merged } = await tab.read(query, variables);
    const shown = watch.current;
    if (!shown?.isLast) browser.violate(`The watch of ${query} never finished.`);
    else if (JSON.stringify(shown).includes('optimistic '))
      browser.violate(`The watch of ${query} still shows an optimistic update.`);
    // A watch prefers the origin's own answer to cached data that is stale, or lacks its errors.
    if (!data || stale || shown?.errors) continue;
    // It also keeps an answer that went past a broken store, which is newer than what the store holds.
    if (shown?.stored === false && browser.cores.some(({ faults }) => faults.length > 0)) continue;
    // Data that had expired and is fetched again unchanged is no change, so nobody is told.
    if (shown?.stale && !shown.data) continue;
    // A store evicts without a word, so a watch keeps the pages of a list whose index has gone.
    if (merged && browser.hasEvicted) continue;
    browser.count('watches compared');
    if (JSON.stringify(shown?.data) !== JSON.stringify(JSON.parse(data)))
      browser.violate(`The watch of ${query} shows ${JSON.stringify(shown)}.`);
  }
}

/** What a page would show at once is judged like any answer from the cache. */
export function checkMemory(browser: Browser, questions: Question[]): void {
  for (const { tab, query, variables } of questions) {
    const result = tab.feed.isBehind ? undefined : tab.client.peek(query, { variables });
    if (!result) continue;
    const text = JSON.stringify(result.data);
    browser.count('results peeked');
    browser.log(`peek ${tab.viewer.partition} ${query} -> ${text}`);
    browser.judge('A peek', query, variables, result.data, {
      ...tab.viewer,
      life: tab.core,
      startedAt: browser.scheduler.now(),
      stale: result.stale,
      optimistic: result.source === 'optimistic',
      merged: query.includes('page('),
      isRounded: true,
    });
  }
}

/**
 * Asks every question again of the cache alone. What nothing has disturbed must be there. The client's own requests,
 * `normalized`, replace a whole response with records.
 */
export async function checkReadable(
  browser: Browser,
  asked: Iterable<Asked>,
  normalized: { query: string }[],
): Promise<void> {
  // A clear that the store refused is tried again later.
  const isClearing = browser.oracle.clears.some(({ settledAt }) => settledAt === Infinity);
  for (const { tab, query, variables, fetched, whole, isMixed } of asked) {
    const answer = await tab.fetch(query, variables, PROMPT, 'cache-only', whole);
    if (!fetched || fetched.calledAt < browser.disturbedAt || fetched.partition !== tab.viewer.partition)
      continue;
    if (isClearing || isMixed || (whole && normalized.some((other) => other.query === query))) continue;
    // An answer without keys may show a change that the cache cannot pin on an entity. The later one then wins.
    const mayDisplace = ({ call, isRewritten }: Exchange) =>
      (whole || !isRewritten) && call.query !== query && call.calledAt > fetched.calledAt;
    if (browser.hasDrifted && browser.network.exchanges.some(mayDisplace)) continue;
    browser.count('answers read back');
    if (answer?.text !== fetched.text)
      browser.violate(`${answer?.call.label} does not give back what was fetched.`);
  }
}
