/** The package's entry points, and the source file behind each. */

import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** An ignored folder for what the checks generate. */
export const scratch = `${root}.scratch`;

export const entries = {
  core: 'core/index.ts',
  'sw/base': 'sw/base.ts',
  'sw/files': 'sw/files.ts',
  sw: 'sw/index.ts',
  client: 'client/index.ts',
  react: 'client/bindings/react/index.ts',
  vue: 'client/bindings/vue/index.ts',
  svelte: 'client/bindings/svelte/index.ts',
  solid: 'client/bindings/solid/index.ts',
  apollo: 'client/bindings/apollo/index.ts',
  urql: 'client/bindings/urql/index.ts',
  catch: 'client/catch/index.ts',
  scalars: 'client/scalars/index.ts',
  subscriptions: 'client/subscriptions/index.ts',
  'in-page': 'client/in-page/index.ts',
  devtools: 'devtools/index.ts',
  'worker-cf/invalidations': 'worker-cf/invalidations/index.ts',
  'worker-cf': 'worker-cf/index.ts',
  vite: 'cli/vite.ts',
};

/** Lets tests and the demo import `gqlbox/...` as users do, with no build. */
export const sourceAliases = Object.fromEntries(
  Object.entries(entries).map(([name, file]) => [`gqlbox/${name}`, root + file]),
);
