/** `npm run bench -- [job...] [options]`. Progress goes to stderr, and one Markdown table to stdout. */

import { spawnSync } from 'node:child_process';
import { cpus, loadavg } from 'node:os';
import { parseArgs } from 'node:util';
import { root } from '../../scripts/entries.js';
import { hit, miss, repeat, watches } from './browser/requests.js';
import { persist, startup } from './browser/storage.js';
import { churn, longWrite, workerHeap } from './browser/upkeep.js';
import type { Settings } from './measure.js';
import { heap, speed } from './node/jobs.js';
import { type Row, table } from './report.js';
import { sizes } from './sizes.js';

const JOBS: Record<string, (settings: Settings) => Promise<Row[]>> = {
  node: speed,
  heap,
  startup,
  persist,
  hit,
  miss,
  watches,
  'long-write': longWrite,
  churn,
  'worker-heap': workerHeap,
  repeat,
  sizes,
};
/** Programs of their own, with their own tables. They run only when named. */
const PROGRAMS = ['edge', 'limits'];

function fail(message: string): never {
  console.error(message);
  process.exit(2);
}

function numbers(option: string, text: string): number[] {
  const values = text.split(',').map(Number);
  if (values.every((value) => Number.isInteger(value) && value > 0)) return values;
  return fail(`--${option} takes whole numbers above 0; got "${text}".`);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string' },
    sizes: { type: 'string', default: '50,1000,10000' },
    records: { type: 'string', default: '5000,50000,500000' },
    only: { type: 'string' },
    cpu: { type: 'boolean', default: false },
    profile: { type: 'boolean', default: false },
  },
});
const settings: Settings = {
  ...values,
  rounds: values.rounds === undefined ? undefined : numbers('rounds', values.rounds)[0],
  sizes: numbers('sizes', values.sizes),
  records: numbers('records', values.records),
  only: values.only?.split(',').concat('gqlbox'),
};

const known = [...Object.keys(JOBS), ...PROGRAMS];
const names = positionals.length > 0 ? positionals : Object.keys(JOBS);
for (const name of names)
  if (!known.includes(name)) fail(`There is no job "${name}"; there are ${known.join(', ')}.`);

const rows: Row[] = [];
for (const name of names) {
  const start = performance.now();
  console.error(`${name}...`);
  if (PROGRAMS.includes(name)) {
    const args = ['--import', './scripts/typescript-hooks.mjs', `tests/bench/${name}.ts`];
    if (spawnSync(process.execPath, args, { cwd: root, stdio: 'inherit' }).status !== 0) process.exitCode = 1;
    continue;
  }
  try {
    rows.push(...(await JOBS[name](settings)));
  } catch (error) {
    // The other jobs' figures still stand.
    console.error(error);
    process.exitCode = 1;
  }
  console.error(`${name} took ${Math.round((performance.now() - start) / 1000)} s`);
}

if (rows.length > 0) {
  const machine = `${cpus().length} cores of ${cpus()[0].model}, load ${loadavg()[1].toFixed(1)}`;
  console.log(`${table(rows)}\n\nNode ${process.versions.node} on ${process.platform}, ${machine}.`);
}
