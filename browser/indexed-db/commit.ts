/** Turns a commit into pages, index runs and a new root. */

import type { Row, RowChanges } from '../../core/contracts/store.js';
import { hashKey } from './checksum.js';
import { appendLines, type Line, lineOf, loadLines } from './pages.js';
import { pause } from './pause.js';
import { renew } from './renewals.js';
import { emptySpace, OWN_SPACE, type Root, type Space, spaceOf, sum } from './root.js';
import { addRun, lookUp } from './space-index.js';
import type { View } from './view.js';

const INLINE_CHARS = 8192;
/** A long commit lets other events run after each slice. */
const SLICE_ROWS = 1024;
/** A run is sorted in one step. */
const RUN_ROWS = 16 * SLICE_ROWS;
/** Less is written sooner than it is compared, as most mutations' rows should be. */
const MIN_COMPARED_CHARS = 4000;

/** Keeps `text` in the root if it belongs there, and gives what the pages must be told, if anything. */
function placeInline(root: Root, key: string, row: Row | null, text: string): string | undefined {
  const others = root.inline.filter(([inlineKey]) => inlineKey !== key);
  const wasInline = others.length < root.inline.length;
  root.inline = others;
  if (!row?.pinned || sum(others, ([, line]) => line.length) + text.length > INLINE_CHARS) return text;
  others.push([key, text]);
  // An older copy in the pages is deleted, or it would show again after a later change.
  return wasInline ? undefined : '';
}

/** Spares the disk those of these lines that it has already, but for their stamps. Gives those. */
async function renewStored(view: View, space: Space, lines: readonly Line[]): Promise<Set<Line>> {
  if (sum(lines, ({ text }) => text.length) < MIN_COMPARED_CHARS) return new Set();
  const entries = await lookUp(
    view,
    space,
    lines.map(({ hash }) => hash),
  );
  const stored = await loadLines(view, space, entries);
  return renew(
    space,
    entries.flatMap((entry, at) =>
      entry ? { entry, stored: stored[at] as string, line: lines[at] as Line } : [],
    ),
  );
}

/** The epoch goes up by one for each `epochBytes` written. `peek` gives the row that is being replaced, if it can. */
export async function writeRows(
  view: View,
  changes: RowChanges,
  epochBytes: number,
  peek: (space: string, key: string) => Row | null | undefined,
): Promise<void> {
  const { root } = view;
  for (const [name, rows] of changes) {
    const known = spaceOf(root, name);
    const space = known ?? emptySpace(name, root.version);
    const all: (Line & { used: number })[] = [];
    const sameSize: Line[] = [];
    for (const [key, row] of rows) {
      let text: string | undefined = row ? lineOf(key, row) : '';
      if (name === OWN_SPACE) text = placeInline(root, key, row, text);
      if (text === undefined || (!text && space.pageBytes === 0)) continue;
      const line = { hash: hashKey(key, root.seed), pinned: row?.pinned === true, used: 0, text };
      if (row && known && peek(name, key)?.bytes === row.bytes) sameSize.push(line);
      if (all.push(line) % SLICE_ROWS === 0) await pause();
    }
    const renewed = await renewStored(view, space, sameSize);
    const lines: Line[] = [];
    for (const line of all) {
      if (renewed.has(line)) continue;
      line.used = Math.floor(root.epoch);
      lines.push(line);
      root.epoch += line.text.length / epochBytes;
    }
    space.version = root.version;
    if (lines.length === 0) continue;
    if (!known) root.spaces.push(space);
    for (let start = 0; start < lines.length; start += RUN_ROWS) {
      if (start > 0) await pause();
      await addRun(view, space, appendLines(view, space, lines.slice(start, start + RUN_ROWS)));
    }
  }
}
