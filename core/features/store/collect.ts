/** Removes records that nothing leads to, data long past its expiry, and partitions long unused. It works in slices, between requests. */

import type { Row } from '../../contracts/store.js';
import { isLinkKey, nameOf } from '../../document/field-keys.js';
import type { Graph } from '../../graph/graph.js';
import { COOKIE_MARK } from '../../graph/partition.js';
import { Space } from '../../graph/space.js';
import { userOf } from '../../graph/state.js';
import { isRootRecordKey } from '../../records/keys.js';
import { Ledger } from '../../records/ledger.js';
import { tags } from '../../records/tags.js';
import { Fields, type Value, Variants } from '../../records/values.js';
import { WholeResponse } from '../../records/whole-response.js';
import { sleep } from '../../support/timeout.js';

const DAY_MS = 86_400_000;
/** A redirect or a fragment can read a record that nothing leads to, so it gets this long. */
const UNREACHABLE_MS = DAY_MS;
/** Expired data still answers when the origin cannot, so it gets this long. */
const EXPIRED_MS = 30 * DAY_MS;
/** Such as a token's that has been replaced. */
const UNUSED_MS = 30 * DAY_MS;
const SLICE = 200;

export async function collect(graph: Graph): Promise<number> {
  await graph.database.idle();
  let removed = 0;
  for (const space of await graph.database.store.spaces()) {
    if (userOf(space) !== undefined) removed += await collectSpace(graph, space);
  }
  return removed;
}

async function collectSpace(graph: Graph, name: string): Promise<number> {
  const { order, scope } = await graph.state();
  const now = graph.config.now();
  const links = new Map<string, string[]>();
  const reached = new Set<string>();
  let usedAt = -Infinity;
  for await (const rows of graph.database.store.scan(name)) {
    for (const [key, row] of rows) {
      const isExpired = expiryOf(graph, key, row) + EXPIRED_MS < now;
      const isEntity = row instanceof Fields && !isRootRecordKey(key);
      links.set(key, linksOf(row));
      usedAt = Math.max(usedAt, row.pinned && stampsOf(row)[0] ? now : lastWritten(row));
      if (row.pinned || (!isExpired && (!isEntity || now - lastWritten(row) < UNREACHABLE_MS)))
        reached.add(key);
    }
    await sleep(0);
  }
  // Whoever uses the browser now may be back at any time, and offline.
  const current = await Promise.all([scope, []].map((user) => user && graph.partitions.hash(user)));
  const isCurrent = current.includes(userOf(name)) || userOf(name) === COOKIE_MARK + current[1];
  const isUnused = () => now - Math.max(usedAt, graph.partitions.lastUsed.get(name) ?? -Infinity) > UNUSED_MS;
  if (!isCurrent && isUnused()) {
    await graph.commit((transaction) => isUnused() && transaction.changes.erase(name), {
      matters: () => false,
    });
    return links.size;
  }
  for (const key of reached) for (const linked of links.get(key) ?? []) reached.add(linked);

  const garbage = [...links.keys()].filter((key) => !reached.has(key));
  let removed = 0;
  for (let start = 0; start < garbage.length; start += SLICE) {
    const count = await graph.commit(
      (transaction, _, changed) => {
        const space = new Space(transaction, name, changed);
        const gone = garbage.slice(start, start + SLICE).filter((key) => {
          const row = space.get<Row>(key);
          return row && !row.pinned && !writtenAfter(row, order);
        });
        for (const key of gone) space.put(key, null);
        space.mark([tags.evicted(tags.unknown), tags.evicted(tags.everything)], order);
        return gone.length;
      },
      { matters: () => false },
    );
    removed += count ?? 0;
    await sleep(0);
  }
  return removed;
}

function stampsOf(row: Row) {
  if (row instanceof WholeResponse) return [row.entry.stamp];
  return row instanceof Fields ? [row.stamps].flat() : [];
}

const lastWritten = (row: Row) => Math.max(...stampsOf(row).map(({ time }) => time));
const writtenAfter = (row: Row, order: string) => stampsOf(row).some((stamp) => stamp.order > order);

/** When a root field or a whole response expired. An entity lives as long as something leads to it. */
function expiryOf({ config: { rules, maxAge } }: Graph, key: string, row: Row): number {
  const [stamp] = stampsOf(row);
  if (!stamp || (row instanceof Fields && !isRootRecordKey(key))) return Infinity;
  const declared =
    row instanceof WholeResponse ? row.entry.maxAge : rules.field('Query', nameOf(key.slice(1)))?.maxAge;
  // A type's own max age may be longer than the default, and is not known here.
  const configured =
    declared ??
    (rules.declared.some(([type]) => rules.type(type)?.maxAge !== undefined) ? undefined : maxAge);
  return stamp.time + Math.min(stamp.maxAge ?? Infinity, configured ?? Infinity) * 1000;
}

function linksOf(row: Row): string[] {
  if (row instanceof WholeResponse) return [...row.claims.keys()];
  const keys: string[] = [];
  const visit = (value: Value): void => {
    if (typeof value === 'string') keys.push(value);
    else if (Array.isArray(value)) value.forEach(visit);
    else if (value instanceof Variants) for (const { link } of value.items) visit(link);
    else if (value instanceof Fields)
      for (const [key, item] of value.entries()) if (isLinkKey(key)) visit(item);
  };
  if (row instanceof Ledger) for (const { item } of row.edits) visit(item);
  else if (row instanceof Fields) visit(row);
  return keys;
}
