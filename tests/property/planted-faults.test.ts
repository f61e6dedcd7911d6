/** The simulation is only worth what it can catch. Each of these builds of the cache has one line wrong. */

import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { expect, onTestFinished, test, vi } from 'vitest';
import { SEED } from '../support/seed.js';
import { checkHistories } from './simulation/check.js';

interface Fault {
  file: string;
  right: string;
  wrong: string;
}

/** As against a crash, which any test would notice. */
const BROKEN_PROMISE =
  /is wrong|is not what the origin said|does not give back|The watch of|A watch shows|ran twice|was harmed/;

const FAULTS: Record<string, Fault> = {
  'a late answer overwrites a newer one': {
    file: 'core/records/merge.ts',
    right: 'stamp.order < oldStamp.order',
    wrong: 'false',
  },
  'users share a partition': {
    file: 'core/graph/partition.ts',
    right: 'scope ?? credentials',
    wrong: 'scope ?? []',
  },
  'an alias passes for the id': {
    file: 'core/document/plan.ts',
    right: "field.key === 'id'",
    wrong: "field.responseKey === 'id'",
  },
  'a failed field is kept as null': {
    file: 'core/records/normalize/annotations.ts',
    right: 'root: root.children.size > 0 ? root : undefined',
    wrong: 'root: undefined',
  },
  'a whole response outlives its entities': {
    file: 'core/records/read/whole.ts',
    right: 'if (!holds) return undefined;',
    wrong: '',
  },
  'clear lets in an answer that is on its way': {
    file: 'core/graph/write-query.ts',
    right: 'state.generation !== generation',
    wrong: 'false',
  },
  'a failed commit leaves old data fresh': {
    file: 'core/graph/batch.ts',
    right: 'caller.fallback?.(result)',
    wrong: 'undefined',
  },
  'a mutation leaves copies without a key fresh': {
    file: 'core/graph/write-mutation.ts',
    right: ': tagsForCopies(normalized)',
    wrong: ': []',
  },
  'a watch is not told of a changed field': {
    file: 'core/graph/dependencies.ts',
    right: 'this.#numbers.add(quickHash(fieldKey, ~recordSeed));',
    wrong: '',
  },
  'the page keeps a result that has changed': {
    file: 'client/watch/memory.ts',
    right: 'else if (snapshot.isOutdatedBy(change))',
    wrong: 'else if (false)',
  },
  'the page overlooks a gap in the change feed': {
    file: 'client/transport/link.ts',
    right: 'isGap ? undefined : notice.changed',
    wrong: 'notice.changed',
  },
  'an error without a path passes for proof that a mutation did not run': {
    file: 'core/http/origin/judge.ts',
    right: 'hasProof && !reply.data',
    wrong: '!reply.data',
  },
  'a query that failed in its longer form is not sent as written': {
    file: 'core/http/origin/exchange.ts',
    right: "!isQuery && verdict !== 'refused'",
    wrong: "verdict !== 'refused'",
  },
  'a mutation that failed in its longer form is lengthened again': {
    file: 'core/document/planner.ts',
    right: "standing === 'none' || standing === 'failing'",
    wrong: 'false',
  },
};

const fromRoot = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

async function buildWith({ file, right, wrong }: Fault) {
  const parts = (await readFile(fromRoot(file), 'utf8')).split(right);
  if (parts.length !== 2)
    throw new Error(`${file} must hold "${right}" exactly once. Move this fault to where that code is now.`);
  const folder = await mkdtemp(join(tmpdir(), 'gqlbox-fault-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const outfile = join(folder, 'subject.mjs');
  await build({
    entryPoints: [fromRoot('tests/property/simulation/subject.ts')],
    bundle: true,
    format: 'esm',
    outfile,
    plugins: [
      {
        name: 'fault',
        setup: (bundler) =>
          bundler.onLoad({ filter: /\.ts$/ }, ({ path }) =>
            path === fromRoot(file) ? { contents: parts.join(wrong), loader: 'ts' } : undefined,
          ),
      },
    ],
  });
  return import(pathToFileURL(outfile).href);
}

test.each(Object.entries(FAULTS))('the simulation notices when %s', async (_, fault) => {
  // The client reports each optimistic update that a broken store refuses.
  onTestFinished(vi.spyOn(console, 'error').mockImplementation(() => {}).mockRestore);
  const story = await checkHistories(await buildWith(fault), { seed: SEED, count: 3000, shrinks: false });
  expect(story?.split('\n')[0] ?? 'Nothing was noticed.').toMatch(BROKEN_PROMISE);
});
