/** Background work on the log: recording use, merging the index, evicting, and reclaiming dead rows. */

import { hashKey } from './checksum.js';
import { ENTRY_BYTES } from './entries.js';
import type { Log } from './log.js';
import { appendLines, keysIn, type Line, PAGE_OVERHEAD } from './pages.js';
import { pause } from './pause.js';
import { lineAt } from './renewals.js';
import { entriesIn, OWN_SPACE, type Root, rowBytesIn, type Space, spaceOf, sum } from './root.js';
import { addRun, flushSlice, lookUp } from './space-index.js';
import { survey, surveyPages } from './survey.js';
import { PAGE, type View } from './view.js';

/** A cold start loads every run. */
const MAX_RUNS = 6;
/** Dead rows below this size are not worth the work. */
const SLACK_BYTES = 128 * 1024;
const SLICE_PAGES = 32;
const SLICE_RENEWALS = 8;
const SLICE_BYTES = 200_000;
const SLICE_USES = 2000;
/** They are in the root, which each commit writes. */
const MAX_RENEWALS = 128;

/** A flush rewrites every leaf, so the more there are, the longer it waits. */
function needsFlush({ flush, runs, leaves }: Space): boolean {
  return (
    flush !== undefined ||
    entriesIn(runs) > Math.max(2048, leaves.length * 48) ||
    // Only a flush finds out which older rows the runs have replaced.
    rowBytesIn(runs) > rowBytesIn(leaves) / 2 + 4 * SLACK_BYTES
  );
}

function isWasteful({ pageBytes, runs, leaves }: Space): boolean {
  return pageBytes > 2 * (rowBytesIn(runs) + rowBytesIn(leaves)) + SLACK_BYTES;
}

const isOverRenewed = ({ renewals = [] }: Space) => renewals.length > MAX_RENEWALS;

export function isUntidy(space: Space): boolean {
  return space.runs.length > MAX_RUNS || isOverRenewed(space) || needsFlush(space) || isWasteful(space);
}

/** One slice of work, as one transaction. False if the space is gone or `job` had nothing to do. */
async function step(log: Log, name: string, job: (view: View, space: Space) => Promise<boolean>) {
  await pause();
  const root = await log.update(async (view) => {
    const space = spaceOf(view.root, name);
    if (!space || !(await job(view, space))) return false;
    // Every live row has a page, so a space without pages is empty.
    if (space.pageBytes === 0 && name !== OWN_SPACE) view.drop(name);
    return true;
  });
  return root !== undefined;
}

/** Empties `uses` into the index. */
export async function saveUses(log: Log, uses: Map<string, Set<string>>): Promise<void> {
  for (const [name, used] of [...uses]) {
    uses.delete(name);
    for (const keys = [...used]; keys.length > 0; ) {
      const slice = keys.splice(-SLICE_USES);
      await step(log, name, async (view, space) => {
        const epoch = Math.floor(view.root.epoch);
        const hashes = slice.map((key) => hashKey(key, view.root.seed));
        const entries = (await lookUp(view, space, hashes)).flatMap((entry) =>
          entry && entry.used < epoch ? { ...entry, used: epoch } : [],
        );
        if (entries.length > 0) await addRun(view, space, entries);
        return entries.length > 0;
      });
    }
  }
}

/** The runs that no flush has begun on. */
const freeRuns = (space: Space | undefined) => (space ? space.runs.length - (space.flush?.runs ?? 0) : 0);

async function joinRuns(log: Log, name: string): Promise<void> {
  if (freeRuns(log.root && spaceOf(log.root, name)) <= MAX_RUNS) return;
  await step(log, name, async (view, space) => {
    if (freeRuns(space) < 2) return false;
    await addRun(view, space, [], freeRuns(space));
    return true;
  });
}

async function flush(log: Log, name: string): Promise<void> {
  for (let isUnfinished = true; isUnfinished; await joinRuns(log, name)) {
    isUnfinished = false;
    await step(log, name, async (view, space) => {
      await flushSlice(view, space);
      isUnfinished = space.flush !== undefined;
      return true;
    });
  }
}

function tidyIndex(log: Log, name: string): Promise<void> {
  const space = log.root && spaceOf(log.root, name);
  return space && needsFlush(space) ? flush(log, name) : joinRuns(log, name);
}

/** Rewrites the emptiest pages, until the space takes about `factor` times what its live rows do. */
async function reclaim(log: Log, name: string, factor: number): Promise<void> {
  const start = await log.latest();
  // Pages only ever lose rows, so what the survey finds stays an upper bound for those that were there before.
  const ids = (await log.pageIds(name)).filter((id) => id < start.nextId);
  const uses = await surveyPages(log, name);
  const liveIn = (id: number) => uses.get(id)?.bytes ?? 0;
  let excess =
    (spaceOf(start, name)?.pageBytes ?? 0) -
    factor * sum(uses.values(), (use) => use.bytes) -
    (uses.size > 0 ? PAGE_OVERHEAD : 0);
  ids.sort((a, b) => liveIn(b) - liveIn(a));
  while (ids.length > 0 && excess > 0) {
    const victims: number[] = [];
    while (ids.length > 0 && victims.length < SLICE_PAGES && sum(victims, liveIn) < SLICE_BYTES) {
      victims.push(ids.pop() as number);
    }
    victims.sort((a, b) => a - b);
    let freed = 0;
    const isDone = await step(log, name, async (view, space) => {
      if (view.root.seed !== start.seed) return false;
      const before = space.pageBytes;
      const hashes = victims.flatMap((id) => uses.get(id)?.hashes ?? []);
      if (!(await movePages(log, view, space, victims, hashes))) return false;
      freed = before - space.pageBytes;
      return true;
    });
    if (!isDone) return;
    excess -= freed;
    await tidyIndex(log, name);
  }
  const space = log.root && spaceOf(log.root, name);
  const entries = space ? entriesIn(space.runs) + entriesIn(space.leaves) : 0;
  if (entries > factor * sum(uses.values(), (use) => use.hashes.length)) await flush(log, name);
}

/** Deletes the pages, and writes their live rows again. False if another writer has taken them away. */
async function movePages(
  log: Log,
  view: View,
  space: Space,
  ids: number[],
  liveHashes?: number[],
): Promise<boolean> {
  let pages: string[];
  try {
    pages = await view.pages(space, ids, true);
  } catch (error) {
    const present = await log.pageIds(space.name);
    if (ids.every((id) => present.includes(id))) throw error;
    return false;
  }
  const pageOf = new Map(ids.map((id, at) => [id, pages[at] as string]));
  const hashes = liveHashes ?? [...new Set(pages.flatMap(keysIn))].map((key) => hashKey(key, view.root.seed));
  const lines = (await lookUp(view, space, hashes))
    .flatMap((entry) => (entry && pageOf.has(entry.page) ? entry : []))
    // Rows that were written together are read together.
    .sort((a, b) => a.page - b.page || a.offset - b.offset)
    .map((entry): Line => ({ ...entry, text: lineAt(space, pageOf.get(entry.page) as string, entry) }));
  space.renewals &&= space.renewals.filter(([page]) => !pageOf.has(page));
  for (const id of ids) view.deletes.push([space.name, PAGE, id]);
  space.pageBytes -= sum(pages, (page) => page.length + PAGE_OVERHEAD);
  if (lines.length > 0) await addRun(view, space, appendLines(view, space, lines));
  return true;
}

/** Writes the oldest renewals into their pages, until few enough are left. */
async function settleRenewals(log: Log, name: string): Promise<void> {
  const settleSome = async (view: View, space: Space) => {
    const { renewals = [] } = space;
    if (!isOverRenewed(space)) return false;
    const ids = [...new Set(renewals.slice(0, SLICE_RENEWALS).map(([page]) => page))];
    // A stored root may list renewals of pages that are gone.
    const present = await log.pageIds(name);
    if (
      !(await movePages(
        log,
        view,
        space,
        ids.filter((id) => present.includes(id)),
      ))
    )
      return false;
    space.renewals = renewals.filter(([page]) => !ids.includes(page));
    return true;
  };
  while (await step(log, name, settleSome));
}

export async function tidy(log: Log, root: Root): Promise<void> {
  for (const untidy of root.spaces.filter(isUntidy)) {
    const { name } = untidy;
    if (isOverRenewed(untidy)) await settleRenewals(log, name);
    await tidyIndex(log, name);
    const space = log.root && spaceOf(log.root, name);
    if (space && isWasteful(space)) await reclaim(log, name, 1.3);
  }
}

/** Brings the store below `limit`, as far as its pinned rows allow. Gives about what they make it take. */
export async function shrink(log: Log, limit: number, uses: Map<string, Set<string>>): Promise<number> {
  const { spaces, seed } = await log.latest();
  const bytesByEpoch = new Map<number, number>();
  let pinnedBytes = 0;
  for (const { name } of spaces) {
    await survey(log, name, ({ size, pinned, used }) => {
      if (pinned) pinnedBytes += size + ENTRY_BYTES;
      else bytesByEpoch.set(used, (bytesByEpoch.get(used) ?? 0) + size + ENTRY_BYTES);
    });
  }
  // The room left over lets the next pass wait, and lets nearly full pages stay as they are.
  let room = Math.max(0.8 * limit - pinnedBytes, 0.1 * limit);
  const newestToGo = [...bytesByEpoch]
    .sort(([a], [b]) => b - a)
    .find(([, bytes]) => {
      room -= bytes;
      return room < 0;
    });
  await saveUses(log, uses);
  // Written even when nothing is to go, which shows whether a full disk has room for a root.
  await log.update(async ({ root }) => {
    if (!newestToGo || root.seed !== seed) return true;
    root.cutoff = Math.max(root.cutoff, newestToGo[0] + 1);
    root.epoch = Math.max(root.epoch, root.cutoff);
    root.evictions++;
    return true;
  });
  for (const { name } of spaces) await reclaim(log, name, 1.1);
  return 1.1 * (pinnedBytes + 0.1 * limit);
}
