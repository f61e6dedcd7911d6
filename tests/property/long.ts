/** The long simulation: `npm run simulate -- [--histories 100000] [--seed N]`. */

import { parseArgs } from 'node:util';
import { checkHistories } from './simulation/check.js';
import * as subject from './simulation/subject.js';

/** Each batch has a seed of its own, so a failure can be replayed without all that came before. */
const BATCH = 1000;

const { values } = parseArgs({
  options: {
    histories: { type: 'string', default: '100000' },
    seed: { type: 'string', default: `${Math.floor(Math.random() * 1e9)}` },
  },
});
const [total, seed] = [Number(values.histories), Number(values.seed)];
if (!Number.isInteger(total) || total < 1 || !Number.isInteger(seed)) {
  throw new Error(
    `--histories must be a whole number above 0, and --seed a whole number; got ${values.histories} and ${values.seed}.`,
  );
}

// The client reports each optimistic update that a broken store refuses.
console.error = () => {};
const counts = {};
console.log(`Playing ${total} histories from seed ${seed}.`);
for (let played = 0; played < total; ) {
  const run = { seed: seed + played / BATCH, count: Math.min(BATCH, total - played) };
  const story = await checkHistories(subject, run, counts);
  if (story) {
    console.log(`${story}\n\nTo replay: npm run simulate -- --seed ${run.seed} --histories ${run.count}`);
    process.exit(1);
  }
  played += run.count;
  const { user, system } = process.cpuUsage();
  console.log(
    `${played} held, in ${Math.round(process.uptime())} s (${Math.round((user + system) / 1e6)} s of CPU).`,
  );
}
console.table(counts);
