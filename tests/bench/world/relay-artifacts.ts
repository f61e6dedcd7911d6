/** Runs Relay's own compiler over the operations, as an app's build would. */

import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DOCUMENTS, SDL } from './documents.js';

const require = createRequire(import.meta.url);
let compiled: Record<string, object> | undefined;

function compile(folder: string) {
  const generated = join(folder, 'src', '__generated__');
  mkdirSync(generated, { recursive: true });
  writeFileSync(join(folder, 'schema.graphql'), SDL);
  const config = { src: 'src', schema: 'schema.graphql', language: 'javascript', eagerEsModules: false };
  writeFileSync(join(folder, 'relay.config.json'), JSON.stringify(config));
  for (const [name, text] of Object.entries(DOCUMENTS)) {
    // Relay wants an operation named after its file.
    writeFileSync(join(folder, 'src', `${name.replace(/Query|Mutation/, '')}.js`), `graphql\`${text}\`;`);
  }
  execFileSync(require('relay-compiler'), ['relay.config.json'], {
    cwd: folder,
    env: { ...process.env, FORCE_NO_WATCHMAN: '1' },
    stdio: 'pipe',
    encoding: 'utf8',
  });
  return Object.fromEntries(
    readdirSync(generated).map((file) => [file.split('.')[0], require(join(generated, file))]),
  );
}

/** For esbuild's `define`: the global `RELAY_ARTIFACTS` holds them by operation name. */
export function relayDefinition() {
  const folder = mkdtempSync(join(tmpdir(), 'gqlbox-relay-'));
  try {
    compiled ??= compile(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return { RELAY_ARTIFACTS: JSON.stringify(compiled) };
}
