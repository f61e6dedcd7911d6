/** The rows that the project is judged by, which are printed first and can be measured alone. */

import type { Settings } from './measure.js';
import type { Row } from './report.js';

/** `npm run bench -- goals` runs these jobs, with these settings. */
export const GOAL_JOBS = [
  'node',
  'numbers',
  'rewrite',
  'revalidation',
  'heap',
  'stored',
  'refetch',
  'hit',
  'miss',
  'repeat',
  'components',
  'scaling',
  'sizes',
];
export const GOAL_SETTINGS: Partial<Settings> = {
  sizes: [50, 1000],
  only: ['gqlbox', 'Relay', 'Apollo'],
  brief: true,
};

const GOALS = [
  /^Revalidation/,
  /^Write, 1,000 entities, keys selected$/,
  /^Write, 50 entities, keys selected$/,
  /^First read, 1,000 entities, keys selected$/,
  /^Write over its floor/,
  /^Write with /,
  /^Disk writes of a refetch/,
  /^`client.query`/,
  /^Miss, 1,000 entities, keys selected$/,
  /^Page load to first data, 50,000 records$/,
  /^Bytes that the rewrite adds/,
  /^Persisting one/,
  /^Warm hit/,
  /^Main thread for a miss, 1,000 entities, keys selected$/,
  /^Repeated read, 1,000 entities, keys selected$/,
  /^Repeated read in one page/,
  /^Remount of/,
  /^Heap per entity, keys selected$/,
  / bundle$/,
  /^Ten times/,
  /^Draining/,
];

export const goalsAmong = (rows: Row[]): Row[] =>
  GOALS.flatMap((goal) => rows.filter(([job]) => goal.test(job)));
