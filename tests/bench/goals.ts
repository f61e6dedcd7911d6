/** The rows that the project is judged by, which are printed first and can be measured alone. */

import type { Settings } from './measure.js';
import type { Row } from './report.js';

/** `npm run bench -- goals` runs these jobs, with these settings. */
export const GOAL_JOBS = [
  'load',
  'stored',
  'reload',
  'unchanged',
  'revalidate',
  'node',
  'long-session',
  'huge-write',
  'drain',
  'revalidation',
];
export const GOAL_SETTINGS: Partial<Settings> = {
  sizes: [50, 1000],
  only: ['gqlbox', 'Relay', 'Apollo'],
  brief: true,
};

const GOALS = [
  /^Page load with five/,
  /^Page load to first data, 50,000 records$/,
  /^Persisting one/,
  /^Reload to a list/,
  /^Unchanged answer, 1,000 entities, keys selected$/,
  /^Unchanged answer to a watch/,
  /^Write, 1,000 entities, keys selected$/,
  /^Write, 50 entities, keys selected$/,
  /^The 400th/,
  /^The next page's first hit/,
  /during a write of 200,000 rows/,
  /^Draining/,
  /^Revalidation/,
];

export const goalsAmong = (rows: Row[]): Row[] =>
  GOALS.flatMap((goal) => rows.filter(([job]) => goal.test(job)));
