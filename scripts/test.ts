/** `npm test` and `npm run check`: static checks, then vitest, then one line with the totals. */

import { existsSync, globSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { JsonTestResults } from 'vitest/node';
import { checkSamples } from './check-samples.js';
import { checkSizes } from './check-sizes.js';
import { scratch } from './entries.js';
import { build, runTool } from './tools.js';

interface Outcome {
  passed: number;
  failures: string[];
}

type Check = [name: string, run: () => boolean | Promise<boolean>];

/** These need no build. */
function sourceChecks(): Check[] {
  const projects = globSync(['tsconfig.json', '*/tsconfig*.json'], { exclude: ['tests/**'] }).sort();
  return [
    ['lint and format', () => runTool('biome', ['check', '--error-on-warnings']).ok],
    ...projects.map((project): Check => [`types: ${project}`, () => runTool('tsc', ['-p', project]).ok]),
  ];
}

function staticChecks(): Check[] {
  return [
    ['build', build],
    ...sourceChecks(),
    ['size budgets', checkSizes],
    ['samples in the docs', () => checkSamples(['README.md', ...globSync('docs/*.md')])],
    ['edge worker deploys (dry run)', deployDryRun],
  ];
}

function deployDryRun(): boolean {
  const [config] = globSync('worker-cf/wrangler.{jsonc,json,toml}');
  if (!config) throw new Error('worker-cf/ has no wrangler configuration.');
  return runTool('wrangler', ['deploy', '--dry-run', '--config', config, '--outdir', join(scratch, 'edge')])
    .ok;
}

async function runChecks(checks: Check[]): Promise<Outcome> {
  const failures: string[] = [];
  for (const [name, run] of checks) {
    console.log(`> ${name}`);
    try {
      if (!(await run())) failures.push(name);
    } catch (error) {
      console.error(error);
      failures.push(name);
    }
  }
  return { passed: checks.length - failures.length, failures };
}

function runVitest(args: string[]): Outcome {
  const path = join(scratch, `vitest-${process.pid}.json`);
  const reporters = ['--reporter=default', '--reporter=json', `--outputFile.json=${path}`];
  const { ok } = runTool('vitest', ['run', ...reporters, ...args]);
  if (!existsSync(path)) return { passed: 0, failures: ['vitest ended without a report'] };
  const { numPassedTests, testResults }: JsonTestResults = JSON.parse(readFileSync(path, 'utf8'));
  rmSync(path);

  const failures = testResults.flatMap((file) => {
    const failed = file.assertionResults.filter((test) => test.status === 'failed');
    // A file that does not load, or whose set-up throws, fails with no failed test.
    if (failed.length === 0 && file.status === 'failed') return [file.name];
    return failed.map((test) => test.fullName);
  });
  if (!ok && failures.length === 0) failures.push('vitest reported an error outside any test');
  return { passed: numPassedTests, failures };
}

/** Takes `--times N` out of the arguments. */
function readArgs(args: string[]): [times: number, vitestArgs: string[]] {
  const at = args.indexOf('--times');
  if (at < 0) return [1, args];
  const times = Number(args[at + 1]);
  if (!Number.isInteger(times) || times < 1)
    throw new Error(`--times must be a whole number above 0; got ${args[at + 1]}.`);
  return [times, args.toSpliced(at, 2)];
}

function repeatVitest(times: number, args: string[]): Outcome {
  const total: Outcome = { passed: 0, failures: [] };
  for (let run = 1; run <= times; run++) {
    const { passed, failures } = runVitest(args);
    total.passed += passed;
    total.failures.push(...failures.map((name) => (times > 1 ? `${name} (run ${run} of ${times})` : name)));
  }
  return total;
}

/** Given `args`, it only builds and runs vitest with them. */
export async function testEverything(args: string[]): Promise<boolean> {
  const [times, vitestArgs] = readArgs(args);
  const checks = await runChecks(args.length > 0 ? [['build', build]] : staticChecks());
  return report(checks, repeatVitest(times, vitestArgs));
}

/** Only what needs no browser, build or registry, and is quick. */
export async function checkQuickly(args: string[]): Promise<boolean> {
  const checks = await runChecks(sourceChecks());
  return report(checks, runVitest(['--project=unit', '--project=integration', ...args]));
}

function report(checks: Outcome, tests: Outcome): boolean {
  const failures = [...checks.failures, ...tests.failures];
  for (const failure of failures) console.log(`FAILED: ${failure}`);
  console.log(`${checks.passed + tests.passed} passed, ${failures.length} failed`);
  return failures.length === 0;
}
