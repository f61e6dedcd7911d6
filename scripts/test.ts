/** `npm test`: every static check, then vitest, then one line with the totals. */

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

function staticChecks(): Check[] {
  const projects = globSync(['tsconfig.json', '*/tsconfig*.json'], { exclude: ['tests/**'] }).sort();
  return [
    ['build', build],
    ['lint and format', () => runTool('biome', ['check', '--error-on-warnings']).ok],
    ...projects.map((project): Check => [`types: ${project}`, () => runTool('tsc', ['-p', project]).ok]),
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
  const report = join(scratch, `vitest-${process.pid}.json`);
  const reporters = ['--reporter=default', '--reporter=json', `--outputFile.json=${report}`];
  const { ok } = runTool('vitest', ['run', ...reporters, ...args]);
  if (!existsSync(report)) return { passed: 0, failures: ['vitest ended without a report'] };
  const { numPassedTests, testResults }: JsonTestResults = JSON.parse(readFileSync(report, 'utf8'));
  rmSync(report);

  const failures = testResults.flatMap((file) => {
    const failed = file.assertionResults.filter((test) => test.status === 'failed');
    // A file that does not load, or whose set-up throws, fails with no failed test.
    if (failed.length === 0 && file.status === 'failed') return [file.name];
    return failed.map((test) => test.fullName);
  });
  if (!ok && failures.length === 0) failures.push('vitest reported an error outside any test');
  return { passed: numPassedTests, failures };
}

/** Given `vitestArgs`, it only builds and runs vitest with them. */
export async function testEverything(vitestArgs: string[]): Promise<boolean> {
  const checks = await runChecks(vitestArgs.length > 0 ? [['build', build]] : staticChecks());
  const tests = runVitest(vitestArgs);
  const failures = [...checks.failures, ...tests.failures];
  for (const failure of failures) console.log(`FAILED: ${failure}`);
  console.log(`${checks.passed + tests.passed} passed, ${failures.length} failed`);
  return failures.length === 0;
}
