/** `npm run bench -- [job...] [options]`. Progress goes to stderr, and Markdown tables to stdout. */

import { spawnSync } from 'node:child_process';
import { cpus, loadavg } from 'node:os';
import { parseArgs } from 'node:util';
import { root } from '../../scripts/entries.js';
import { components, pageHeap } from './browser/components.js';
import { load, longSession, reload } from './browser/loads.js';
import { drain } from './browser/outbox.js';
import { hit, miss, repeat, revalidate, watches } from './browser/requests.js';
import { scaling } from './browser/scaling.js';
import { refetch, startup, stored } from './browser/storage.js';
import { subscriptions } from './browser/subscriptions.js';
import { churn, hugeWrite, longWrite, workerHeap } from './browser/upkeep.js';
import { GOAL_JOBS, GOAL_SETTINGS, goalsAmong } from './goals.js';
import type { Settings } from './measure.js';
import { exactNumbers, heap, speed, unchanged } from './node/jobs.js';
import { revalidation } from './node/revalidation.js';
import { rewrite } from './node/rewrite.js';
import { type Row, table } from './report.js';
import { sizes } from './sizes.js';

const JOBS: Record<string, (settings: Settings) => Promise<Row[]>> = {
  node: speed,
  unchanged,
  numbers: exactNumbers,
  rewrite,
  revalidation,
  heap,
  load,
  reload,
  stored,
  startup,
  refetch,
  hit,
  miss,
  revalidate,
  watches,
  'long-session': longSession,
  'huge-write': hugeWrite,
  'long-write': longWrite,
  churn,
  'worker-heap': workerHeap,
  repeat,
  scaling,
  components,
  'page-heap': pageHeap,
  drain,
  subscriptions,
  sizes,
};
/** Programs of their own, with their own options and tables. Each runs alone. */
const PROGRAMS = ['edge', 'edge-hit-rate', 'limits'];

function fail(message: string): never {
  console.error(message);
  process.exit(2);
}

function numbers(option: string, text: string): number[] {
  const values = text.split(',').map(Number);
  if (values.every((value) => Number.isInteger(value) && value > 0)) return values;
  return fail(`--${option} takes whole numbers above 0; got "${text}".`);
}

const [first, ...rest] = process.argv.slice(2);
if (PROGRAMS.includes(first)) {
  const args = ['--import', './scripts/typescript-hooks.mjs', `tests/bench/${first}.ts`, ...rest];
  process.exit(spawnSync(process.execPath, args, { cwd: root, stdio: 'inherit' }).status ?? 1);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string' },
    sizes: { type: 'string', default: '50,1000,10000' },
    records: { type: 'string', default: '5000,50000,500000' },
    only: { type: 'string' },
    scenarios: { type: 'string' },
    cpu: { type: 'boolean', default: false },
    profile: { type: 'boolean', default: false },
  },
});
const isBrief = positionals.join() === 'goals';
const settings: Settings = {
  ...values,
  rounds: values.rounds === undefined ? undefined : numbers('rounds', values.rounds)[0],
  sizes: numbers('sizes', values.sizes),
  records: numbers('records', values.records),
  only: values.only?.split(',').concat('gqlbox'),
  ...(isBrief && GOAL_SETTINGS),
};

const known = Object.keys(JOBS);
const names = isBrief ? GOAL_JOBS : positionals.length > 0 ? positionals : known;
for (const name of names) {
  if (known.includes(name)) continue;
  fail(
    `"${name}" is not one of the jobs ${known.join(', ')}. goals, ${PROGRAMS.join(' and ')} each run alone.`,
  );
}

const rows: Row[] = [];
for (const name of names) {
  const start = performance.now();
  console.error(`${name}...`);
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
  const goals = goalsAmong(rows);
  const others = isBrief ? [] : rows.filter((row) => !goals.includes(row));
  const tables = [goals, others].filter((some) => some.length > 0).map(table);
  console.log(`${tables.join('\n\n')}\n\nNode ${process.versions.node} on ${process.platform}, ${machine}.`);
}
