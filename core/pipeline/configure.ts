/** Checks the options once, so that a mistake fails at start-up. */

import type { Config, CoreOptions } from '../contracts/options.js';
import type { Rules } from '../contracts/rules.js';
import { checkFetchPolicy, isDuration } from '../http/request/hints.js';
import { GqlboxError } from '../support/error.js';

const LOOPBACK = /^(localhost|127\.0\.0\.1|\[::1\])$/;
const DURATIONS = [
  'maxAge',
  'maxStale',
  'staleWhileRevalidate',
  'staleIfError',
  'networkTimeout',
  'expireAfter',
];

function checkDurations(settings: object, where: string): void {
  for (const [name, value] of Object.entries(settings)) {
    if (DURATIONS.includes(name) && value !== undefined && !isDuration(value)) {
      throw new GqlboxError(
        'invalid-option',
        `${where}${name} must be a number, 0 or more; got ${String(value)}.`,
      );
    }
  }
}

function checkIgnoredHeaders(names: unknown): void {
  const mayIgnore = (name: unknown) => typeof name === 'string' && !/^(authorization|cookie)$/i.test(name);
  if (Array.isArray(names) && names.every(mayIgnore)) return;
  throw new GqlboxError(
    'invalid-option',
    `ignoreHeaders must list header names other than Authorization and Cookie; got ${JSON.stringify(names)}.`,
  );
}

export function configure<Options extends CoreOptions>(options: Options, rules: Rules): Config<Options> {
  checkDurations(options, '');
  checkIgnoredHeaders(options.ignoreHeaders ?? []);
  checkFetchPolicy(options.defaultFetchPolicy, 'defaultFetchPolicy');
  for (const [name, policy] of Object.entries(options.operations ?? {})) {
    checkDurations(policy, `operations.${name}.`);
    checkFetchPolicy(policy.fetchPolicy, `operations.${name}.fetchPolicy`);
  }
  return {
    ...options,
    rules,
    now: options.now ?? (() => Date.now()),
    globalIds: options.globalIds === true,
    development: options.development ?? LOOPBACK.test(globalThis.location?.hostname ?? ''),
  };
}
