/** The other recipes, and the versions between the oldest and the newest. */

import { describe, expect, test } from 'vitest';
import { describeChains } from '../support/chains/suite.js';
import { expectToLoadOffline, useApp } from './harness.js';

describe('webpack with InjectManifest, Apollo Client 3.14 and urql 5', () => {
  const app = useApp('webpack', { onOldestNode: true });
  test('npm adds no second graphql', () => expect(app.copiesOf('graphql')).toEqual(['16.15.0']));
  test('it loads offline', async () => void (await expectToLoadOffline(await app.serve())));
  test('its tests pass under Jest with jsdom', async () => {
    const report = JSON.parse(await app.run('npx', '--no', '--', 'jest', '--json'));
    expect(report).toMatchObject({ success: true, numPassedTests: 2 });
  });
  describeChains(app.bundle);
});

describe('vite-plugin-pwa, installed by pnpm', () => {
  const app = useApp('vite-plugin-pwa', { installer: 'pnpm' });
  test('pnpm adds no second graphql, and the command runs', async () => {
    expect(app.copiesOf('graphql')).toEqual(['16.15.0']);
    expect(await app.run('npx', '--no', 'gqlbox', 'help')).toContain('gqlbox check');
  });
  test('it loads offline', async () => void (await expectToLoadOffline(await app.serve())));
});

describe('Serwist', () => {
  const app = useApp('serwist');
  test('it loads offline', async () => void (await expectToLoadOffline(await app.serve())));
});

describe.each(['^6.0.0', '^7.0.0'])("gqlbox's plugin in Vite %s, under a base path", (vite) => {
  const app = useApp('oldest', { dependencies: { vite } });
  test('it loads offline', async () => void (await expectToLoadOffline(await app.serve('/shop/'), '/shop/')));
});

describe('Apollo Server with graphql 17.0.0-alpha.9', () => {
  const app = useApp('apollo-server');
  test('incrementalDelivery finds its format, and a mutation runs once', async () => {
    const book = { title: 'Emma', likes: 1 };
    expect(JSON.parse(await app.run('node', 'defer.js'))).toEqual([{ like: book }, { book }]);
  });
});
