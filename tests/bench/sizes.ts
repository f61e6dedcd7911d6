/** The built package's bundles, minified and gzipped, beside the peers'. */

import { bundledSize } from '../../scripts/check-sizes.js';
import { type Row, within } from './report.js';

const kilobytes = (code: string) => bundledSize(code) / 1000;

export async function sizes(): Promise<Row[]> {
  const peers = {
    'urql with Graphcache': kilobytes(
      "export { Client, fetchExchange } from '@urql/core'; export { cacheExchange } from '@urql/exchange-graphcache';",
    ),
    Apollo: kilobytes("export { ApolloClient, gql, HttpLink, InMemoryCache } from '@apollo/client';"),
  };
  const page = kilobytes("export { createClient, registerServiceWorker } from 'gqlbox/client';");
  const base = kilobytes("export { createServiceWorker } from 'gqlbox/sw/base';");
  const full = kilobytes("export { installCache } from 'gqlbox/sw';");
  return [
    within('Page bundle', page, peers, undefined, { unit: 'kB' }),
    within('Base worker bundle', base, { 'with all features': full }, undefined, { unit: 'kB' }),
  ];
}
