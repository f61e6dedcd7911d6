/** How entries change: when the app writes one, and when an attempt ends. */

import { identityOf, isSecretHeader } from '../../core/http/request/identity.js';
import { GqlboxError } from '../../core/support/error.js';
import type { Caller, Draft } from '../../core/wire/index.js';
import { createdBy, type Entry, idsOf, isUnsent, liveOf } from './entry.js';
import type { Change, Changes } from './journal.js';
import { translate } from './translate.js';
import type { Attempt } from './verdict.js';

/** Of the entries that are done, how many keep their result, and how many their ids. */
const KEPT_RESULTS = 100;
const KEPT_IDS = 2000;
/** Each tab may hold another expired token. */
const KEPT_REFUSALS = 16;

const emptied = (entry: Entry): Entry => ({
  ...entry,
  status: 'done',
  variables: '{}',
  optimistic: undefined,
  updates: undefined,
  files: [],
  refusedWith: undefined,
});

/** A create leaves its temporary ids behind, with no real ones, so that an entry which needs one is parked. */
export const cancelled = (entry: Entry): Entry | null =>
  entry.creates.length ? onlyIds(emptied(entry)) : null;

export function newEntry(
  draft: Draft,
  caller: Caller,
  scope: string,
  ignoreHeaders?: readonly string[],
): Entry {
  const { url, credentials } = caller;
  const { variant } = identityOf(new Headers(caller.headers), undefined, ignoreHeaders);
  const media = caller.headers.filter(([name]) => name === 'accept' || name === 'content-type');
  const headers = [...media, ...variant.filter(([name]) => !isSecretHeader(name))];
  const withheld = caller.headers
    .map(([name]) => name)
    .filter((name) => !headers.some(([kept]) => kept === name));
  // Which credentials it needs is not known, but it needs some, so it is never sent without a page.
  if (caller.offline) withheld.push('authorization');
  const fresh = { key: '', status: 'queued', queuedAt: Date.now(), attempts: 0, mayHaveRun: false } as const;
  return { ...draft, ...fresh, url, credentials, headers, withheld, scope, place: 0, needs: [], rewrites: 0 };
}

/** The entry with this content and a key of its own, tied to the entries before it. */
export function withDraft(entry: Entry, draft: Draft, entries: readonly Entry[]): Entry {
  const own = entries.filter(({ scope }) => scope === entry.scope);
  const earlier = own.filter(({ place }) => place < entry.place);
  const ids = idsOf(earlier);
  const open = new Set([...entry.needs, ...earlier.flatMap((each) => [...createdBy(each), ...each.needs])]);
  const given = new Set([...ids.keys(), ...liveOf(earlier).flatMap(createdBy)]);
  const creates = draft.creates.filter(
    ({ id, isNew, isOwn }) => isNew || !(isOwn ? given : open).has(`${id}`),
  );
  for (const { id } of creates) {
    ids.delete(`${id}`);
    open.delete(`${id}`);
  }
  const needs = new Set<string>();
  translate({ variables: draft.variables }, (id) => void (open.has(id) && !ids.has(id) && needs.add(id)));
  return {
    ...entry,
    ...translate(draft, (id) => ids.get(id)),
    creates,
    needs: [...needs],
    key: crypto.randomUUID(),
    status: entry.status === 'paused' ? 'paused' : 'queued',
  };
}

const mentioned = new WeakMap<Entry, Set<string>>();

/** Each create asks this of every later entry, so an entry is searched only once. */
function mentionsAny(entry: Entry, ids: Map<string, string>): boolean {
  let found = mentioned.get(entry);
  if (!found) {
    const all = new Set<string>();
    translate(entry, (id) => void all.add(id));
    mentioned.set(entry, all);
    found = all;
  }
  for (const id of ids.keys()) if (found.has(id)) return true;
  return false;
}

/** The entry as it is stored, if it is still its user's next one and has not changed. */
export function asNext({ key, scope, rewrites }: Entry, entries: readonly Entry[]): Entry | undefined {
  const next = liveOf(entries).find((each) => each.scope === scope);
  return next?.key === key && next.rewrites === rewrites && next.status === 'queued' ? next : undefined;
}

/** Marks it only if it is next. Of two senders with no lock between them, this throws for the second. */
export const markOut =
  (entry: Entry): Change =>
  (changes, entries) => {
    const next = asNext(entry, entries);
    if (next?.isOut) throw new GqlboxError('outbox-sending', 'Another tab has taken the entry.');
    if (next) changes.set(next.id, { ...next, isOut: true });
  };

export const unmarkOut =
  ({ key }: Entry): Change =>
  (changes, entries) => {
    const entry = entries.find((each) => each.key === key);
    if (entry) changes.set(entry.id, { ...entry, isOut: false });
  };

/** A finished entry and the real ids in later ones are written together, so neither is ever there alone. */
export function record(changes: Changes, entries: readonly Entry[], sent: Entry, attempt: Attempt): void {
  const { verdict, outcome } = attempt;
  const entry = entries.find(({ key }) => key === sent.key);
  if (!entry || !isUnsent(entry)) return;
  const status = verdict === 'retry' ? 'queued' : verdict === 'pause' ? 'paused' : verdict;
  const mayHaveRun = attempt.mayHaveRun || entry.mayHaveRun;
  const next: Entry = { ...entry, status, outcome, attempts: entry.attempts + 1, isOut: false, mayHaveRun };
  if (attempt.refusedWith)
    next.refusedWith = [attempt.refusedWith, ...(entry.refusedWith ?? [])].slice(0, KEPT_REFUSALS);
  changes.set(entry.id, verdict === 'done' ? { ...emptied(next), ids: attempt.ids } : next);
  if (verdict !== 'done') return;

  const ids = new Map(attempt.ids);
  for (const later of entries) {
    if (!ids.size) break;
    if (later.place <= entry.place || later.scope !== entry.scope) continue;
    for (const { id } of later.creates) ids.delete(`${id}`);
    if (mentionsAny(later, ids)) {
      const needs = later.needs.filter((id) => !ids.has(id));
      changes.set(later.id, {
        ...translate(later, (id) => ids.get(id)),
        needs,
        rewrites: later.rewrites + 1,
      });
    }
  }
}

/** This runs as entries are added, not as they end, so the results of a long queue can all be read. */
export function prune(changes: Changes, entries: readonly Entry[]): void {
  let withIds = 0;
  const finished = entries.filter((each) => !isUnsent(each)).reverse();
  for (const [age, old] of finished.entries()) {
    const keepsIds = old.creates.length && ++withIds <= KEPT_IDS;
    if (age >= KEPT_RESULTS && (old.outcome || !keepsIds))
      changes.set(old.id, keepsIds ? onlyIds(old) : null);
  }
}

export const onlyIds = (entry: Entry): Entry => ({ ...entry, query: '', outcome: undefined });
