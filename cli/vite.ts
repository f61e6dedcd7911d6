/** `gqlbox/vite`: compiles the schema, and writes or builds the service worker. */

import type { Plugin } from 'vite';
import { suggest } from '../core/features/policies/faults.js';
import { GqlboxError } from '../core/support/error.js';
import { schemaPlugin } from './vite-schema.js';
import { type ServiceWorkerOptions, serviceWorkerPlugin } from './vite-service-worker.js';
import { setupPlugins } from './vite-setup.js';

export interface GqlboxPluginOptions {
  /** The GraphQL endpoints. With these, the plugin writes the worker, registers it, and caches the app's files. */
  readonly endpoints?: readonly (string | RegExp)[];
  /** With `endpoints`: a query that names the caller, or `false` if nobody logs in by cookie. */
  readonly user?: string | false;
  /**
   * SDL, introspection JSON and directive files, from Vite's root. Import the result from `virtual:gqlbox/schema`.
   * Globs skip `node_modules`, `'!glob'` excludes files, and one that matches nothing is an error.
   */
  readonly schema?: string | readonly string[];
  /** `false` takes neither Relay's connections nor `@key` as policies. The compiled schema carries it to the cache. */
  readonly infer?: boolean;
  /** In the place of `endpoints`: the source of your own worker, which is then served at `/sw.js`. */
  readonly serviceWorker?: string | ServiceWorkerOptions;
}

const OPTION_NAMES = ['endpoints', 'user', 'schema', 'infer', 'serviceWorker'];

export function gqlbox(options: GqlboxPluginOptions): Plugin[] {
  const invalid = (message: string) => new GqlboxError('invalid-option', `gqlbox/vite: ${message}`);
  const unknown = Object.keys(options ?? {}).find((name) => !OPTION_NAMES.includes(name));
  if (unknown) throw invalid(`there is no option \`${unknown}\`.${suggest(unknown, OPTION_NAMES)}`);
  const { endpoints, user } = options ?? {};
  if (!endpoints && !options?.schema && !options?.serviceWorker)
    throw invalid('give `endpoints`, `serviceWorker` or `schema`.');
  if (endpoints ? options.serviceWorker : user !== undefined)
    throw invalid(
      '`endpoints` and `user` are for a worker that the plugin writes. In your own, give them to installCache.',
    );

  const { infer } = options;
  if (typeof (infer ?? true) !== 'boolean' || (infer && !options.schema))
    throw invalid('`infer` must be true or false, and needs `schema`.');
  const schema = { patterns: [options.schema ?? []].flat(), infer };
  if (schema.patterns.some((pattern) => typeof pattern !== 'string'))
    throw invalid('`schema` must be a path or a list of paths.');
  if (endpoints) {
    const isEndpoint = (each: unknown) => each instanceof RegExp || (typeof each === 'string' && each !== '');
    if (!Array.isArray(endpoints) || endpoints.length === 0 || !endpoints.every(isEndpoint))
      throw invalid("`endpoints` must list URLs or regular expressions, as in ['/graphql'].");
    if (user !== undefined && user !== false && typeof user !== 'string')
      throw invalid("`user` must be a query, as in '{ me { id } }', or false.");
    return [schemaPlugin(schema), ...setupPlugins({ endpoints, user }, schema)];
  }
  const worker =
    typeof options.serviceWorker === 'string' ? { entry: options.serviceWorker } : options.serviceWorker;
  if (!worker) return [schemaPlugin(schema)];
  if (typeof worker.entry !== 'string')
    throw invalid('`serviceWorker` must be a path, or have one as `entry`.');
  return [schemaPlugin(schema), serviceWorkerPlugin(worker, schema)];
}

export default gqlbox;
