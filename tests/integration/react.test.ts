import { spawnSync } from 'node:child_process';
import { useQuery } from 'gqlbox/react';
import { createElement } from 'react';
import { renderToString } from 'react-dom/server';
import { expect, test } from 'vitest';
import { root } from '../../scripts/entries.js';

const Orphan = () => useQuery('{ a }').data;

test('a hook outside a provider says what is missing', () => {
  expect(() => renderToString(createElement(Orphan))).toThrow(/GqlboxProvider/);
});

test('types are inferred from typed documents', () => {
  const args = ['node_modules/typescript/bin/tsc', '-p', 'tests/integration/react-tsconfig.json'];
  const { stdout, status } = spawnSync(process.execPath, args, { cwd: root, encoding: 'utf8' });
  expect({ stdout, status }).toEqual({ stdout: '', status: 0 });
});
