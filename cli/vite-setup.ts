/** The whole set-up from `endpoints`: a worker that the plugin writes, and a script that registers it. */

import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { normalizePath, type Plugin, type ResolvedConfig } from 'vite';
import { GqlboxError } from '../core/support/error.js';
import { PROTOCOL } from '../core/wire/index.js';
import type { SchemaSource } from './vite-schema.js';
import { serviceWorkerPlugin } from './vite-service-worker.js';

export interface SetupOptions {
  readonly endpoints: readonly (string | RegExp)[];
  readonly user?: string | false | undefined;
}

const WORKER = 'sw.js';
const REGISTRAR = 'gqlbox-register.js';
/** A call that registers some other worker than the plugin's. */
const OWN_REGISTRATION = /(serviceWorker\s*\??\.\s*register|\bregisterServiceWorker)\((?![^)]*['"`/}]sw\.js)/;

/** A file and not inline, which a content security policy may forbid. */
const REGISTRAR_CODE = `(async (workers, url) => {
  if (!workers) return;
  const found = await workers.getRegistration();
  const other = found && (found.installing || found.waiting || found.active);
  if (other && other.scriptURL !== url && found.scope.startsWith(new URL('.', url).href))
    return console.warn('gqlbox: this app has its own service worker, ' + other.scriptURL + '. Call installCache there.');
  await workers.register(url);
  // After a hard reload the worker leaves the page alone until it is asked.
  if (!workers.controller) (await workers.ready).active.postMessage({ gqlbox: ${PROTOCOL}, op: 'claim' });
})(navigator.serviceWorker, new URL('${WORKER}', document.currentScript.src).href).catch(console.error);
`;

/** By path, so that it is this copy of gqlbox and its Workbox, wherever the package manager has put them. */
function ownModule(name: string): string {
  const path = fileURLToPath(new URL(`../sw/${name}.js`, import.meta.url));
  return JSON.stringify(normalizePath(existsSync(path) ? path : path.replace(/js$/, 'ts')));
}

function workerCode({ endpoints, user }: SetupOptions, hasSchema: boolean): string {
  const list = endpoints.map((each) => (typeof each === 'string' ? JSON.stringify(each) : `${each}`));
  return `${hasSchema ? "import schema from 'virtual:gqlbox/schema';" : 'const schema = undefined;'}
    import { installCache } from ${ownModule('index')};
    import { cacheAppFiles } from ${ownModule('files')};
    installCache({ endpoints: [${list}], user: ${JSON.stringify(user)}, schema });
    cacheAppFiles(self.__WB_MANIFEST);`;
}

export function setupPlugins(options: SetupOptions, schema: SchemaSource): Plugin[] {
  let config: ResolvedConfig;
  /** What shows that the app has a worker of its own. A scope has only one. */
  let ownWorker: string | undefined;

  function standAside(sign: string) {
    if (!ownWorker)
      config.logger.warn(
        `gqlbox/vite: this app has its own service worker (${sign}), so the plugin adds none. Call installCache in yours.`,
      );
    ownWorker = sign;
  }

  const registrar: Plugin = {
    name: 'gqlbox:register',
    configResolved(resolved) {
      config = resolved;
      if (/^(\w+:)?\/\//.test(config.base))
        throw new GqlboxError(
          'invalid-option',
          `gqlbox/vite: a worker cannot be served from ${config.base}. Write your own, and give it as \`serviceWorker\`.`,
        );
      if (config.publicDir && existsSync(join(config.publicDir, WORKER))) standAside(`public/${WORKER}`);
      const other = config.plugins.find(({ name }) => /pwa|serwist/.test(name));
      if (other) standAside(other.name);
    },
    transform(code, id) {
      const isApps = id.startsWith(`${config.root}/`) && !id.includes('/node_modules/');
      if (isApps && OWN_REGISTRATION.test(code)) standAside(posix.relative(config.root, id));
    },
    transformIndexHtml: {
      order: 'post',
      handler(html, { path }) {
        if (OWN_REGISTRATION.test(html)) standAside(path);
        const base = config.base.startsWith('/')
          ? config.base
          : `./${'../'.repeat(path.split('/').length - 2)}`;
        return ownWorker ? [] : [{ tag: 'script', attrs: { src: base + REGISTRAR, defer: true } }];
      },
    },
  };
  const worker = serviceWorkerPlugin(
    {
      code: workerCode(options, schema.patterns.length > 0),
      fileName: WORKER,
      beside: new Map([[REGISTRAR, REGISTRAR_CODE]]),
      isWanted: () => !ownWorker,
    },
    schema,
  );
  return [registrar, worker];
}
