/** Bundles the service worker into one classic script, which every browser runs, in dev and in a build. */

import { existsSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { build, normalizePath, type Plugin, type PluginOption, type ResolvedConfig } from 'vite';
import { GqlboxError, messageOf } from '../core/support/error.js';
import { type Files, precacheManifest, readPublicFiles } from './precache-manifest.js';
import { type SchemaSource, schemaPlugin } from './vite-schema.js';

export interface ServiceWorkerOptions {
  /** The worker's source, from Vite's root. */
  readonly entry: string;
  /** Where it is served, below Vite's `base`. Default `sw.js`. */
  readonly fileName?: string;
  /** The worker is a bundle of its own: these are the plugins that it needs, as in Vite's `worker.plugins`. */
  readonly plugins?: () => PluginOption[];
}

/** A worker that the plugin has written itself. */
interface WrittenWorker extends Omit<ServiceWorkerOptions, 'entry'> {
  readonly code: string;
  /** Scripts to serve with it. */
  readonly beside: Files;
  isWanted(): boolean;
}

const WRITTEN_ENTRY = 'gqlbox-worker.js';
const MANIFEST = 'self.__WB_MANIFEST';

export function serviceWorkerPlugin(
  options: ServiceWorkerOptions | WrittenWorker,
  schema: SchemaSource,
): Plugin {
  const written = 'code' in options ? options : undefined;
  const isWanted = () => written?.isWanted() ?? true;
  const fileName = (options.fileName ?? 'sw.js').replace(/^\.?\//, '');
  const sources = new Set<string>();
  let config: ResolvedConfig;
  let outputs: Files = new Map();

  /** Without `manifest`, the script keeps its placeholder. */
  async function bundle(watch: (file: string) => void, manifest?: object[]): Promise<Files> {
    function onFile(file: string): void {
      sources.add(normalizePath(file));
      watch(file);
    }
    const entry = normalizePath(resolve(config.root, 'entry' in options ? options.entry : WRITTEN_ENTRY));
    if (!written && !existsSync(entry))
      throw new GqlboxError('unreadable-file', `The service worker ${entry} does not exist.`);
    const { root, base, mode, envDir, envPrefix, isProduction } = config;
    const { alias, dedupe, conditions, extensions, preserveSymlinks, tsconfigPaths } = config.resolve;
    const isDev = config.command === 'serve';
    const result = await build({
      configFile: false,
      logLevel: config.logLevel === 'silent' ? 'silent' : 'warn',
      publicDir: false,
      root,
      base,
      mode,
      envDir,
      envPrefix,
      resolve: { alias, dedupe, conditions, extensions, preserveSymlinks, tsconfigPaths },
      // Library mode leaves NODE_ENV in, and Workbox reads it.
      define: {
        'process.env.NODE_ENV': JSON.stringify(isProduction ? 'production' : 'development'),
        ...(manifest && { [MANIFEST]: JSON.stringify(manifest) }),
        ...config.define,
      },
      plugins: [
        {
          name: 'gqlbox:sources',
          enforce: 'pre',
          resolveId: (id) => (written && normalizePath(id) === entry ? entry : undefined),
          load(id) {
            if (written && id === entry) return written.code;
            if (isAbsolute(id) && !id.includes('/node_modules/')) onFile(id.replace(/\?.*/, ''));
            return undefined;
          },
        },
        schemaPlugin(schema, onFile),
        options.plugins?.(),
      ],
      build: {
        write: false,
        target: config.build.target,
        minify: !isDev && config.build.minify,
        sourcemap: isDev ? 'inline' : config.build.sourcemap,
        lib: { entry, formats: ['iife'], name: 'serviceWorkerExports', fileName: () => fileName },
      },
    });
    const files = [result].flat().flatMap((bundled) => ('output' in bundled ? bundled.output : []));
    return new Map(files.map((file) => [file.fileName, file.type === 'chunk' ? file.code : file.source]));
  }

  /** Vite 5 has no environments. */
  const isBrowserBuild = (environment: { config: { consumer: string } } | undefined) =>
    config.command === 'build' &&
    (environment ? environment.config.consumer === 'client' : !config.build.ssr);

  return {
    name: 'gqlbox:service-worker',
    configResolved(resolved) {
      config = resolved;
    },

    async buildStart() {
      if (isBrowserBuild(this.environment) && !written)
        outputs = await bundle((file) => this.addWatchFile(file));
    },
    generateBundle: {
      // By then the pages and styles are among the files.
      order: 'post',
      async handler(_, built) {
        if (!isBrowserBuild(this.environment) || !isWanted()) return;
        if (written || String(outputs.get(fileName)).includes(MANIFEST)) {
          const files: Files =
            config.publicDir && config.build.copyPublicDir
              ? readPublicFiles(config.publicDir, (message) => this.warn(message))
              : new Map();
          for (const file of Object.values(built))
            files.set(file.fileName, file.type === 'chunk' ? file.code : file.source);
          for (const [name, source] of written?.beside ?? []) files.set(name, source);
          // Bundled again, since a change to the text would shift its source map.
          outputs = await bundle(() => {}, precacheManifest(files, fileName));
        }
        for (const [name, source] of [...outputs, ...(written?.beside ?? [])])
          this.emitFile({ type: 'asset', fileName: name, source });
      },
    },

    configureServer(server) {
      let current: ReturnType<typeof bundle> | undefined;
      server.watcher.on('all', (event, file) => {
        const isSource = sources.has(normalizePath(file));
        // A new file may match a schema glob.
        if (isSource || event === 'add') current = undefined;
        // A page looks for a new worker when it loads.
        if (isSource && event !== 'add') server.ws.send({ type: 'full-reload' });
      });
      server.middlewares.use(async (request, response, next) => {
        const path = request.url?.split('?')[0];
        const name = [fileName, ...(written?.beside.keys() ?? [])].find(
          (each) => path === config.base + each,
        );
        if (!name || !isWanted()) return next();
        try {
          if (name === fileName) current ??= bundle((file) => server.watcher.add(file), []);
          const script = (name === fileName ? await current : written?.beside)?.get(name);
          response.writeHead(200, {
            ...config.server.headers,
            'content-type': 'text/javascript; charset=utf-8',
            'cache-control': 'no-cache',
          });
          response.end(script);
        } catch (error) {
          current = undefined;
          const message = stripVTControlCharacters(messageOf(error));
          config.logger.error(`Cannot build ${fileName}: ${message}`);
          server.ws.send({ type: 'error', err: { message, stack: '', plugin: 'gqlbox' } });
          response.writeHead(500, { 'content-type': 'text/plain; charset=utf-8' }).end(message);
        }
      });
    },
  };
}
