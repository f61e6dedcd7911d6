/** `gqlbox/scalars`: custom scalars as the app's own types. The cache's schema says where each one is. */

import { coded } from '../result.js';
import type { Codec, Scalars } from '../transport/codec.js';
import { firstWorker } from '../transport/first-visit.js';
import { workerContainer } from '../transport/worker.js';
import type { ScalarDecoder } from './adapters.js';
import { createCodec } from './codec.js';

export {
  bigIntScalar,
  dateScalar,
  decimalScalar,
  instantScalar,
  longScalar,
  type OffsetDateTime,
  offsetDateTimeScalar,
  plainDateScalar,
  plainDateTimeScalar,
  type ScalarAdapter,
  type ScalarDecoder,
} from './adapters.js';

export interface ScalarsOptions {
  /** Where no cache can tell the schema, calls fail with `PARSE`. `'raw'` gives plain JSON instead. */
  withoutSchema?: 'fail' | 'raw' | undefined;
}

const MAX_DOCUMENTS = 1000;

/**
 * Adapters by scalar name, built-in ones too, for `createClient({ scalars })`. On a first visit, calls wait for the
 * worker, which has the schema.
 */
export function createScalars(
  adapters: Record<string, ScalarDecoder>,
  options: ScalarsOptions = {},
): Scalars {
  for (const [name, adapter] of Object.entries(adapters)) {
    if (typeof adapter?.decode !== 'function' || !/function|undefined/.test(typeof adapter.encode)) {
      throw coded(
        'invalid-option',
        `The adapter for ${name} needs the function decode, and encode must be one if given.`,
      );
    }
  }
  const codecs = new Map<string, Codec>();
  const sources = new WeakMap<object, string>();

  return {
    async codecFor(call, send) {
      const key = JSON.stringify([
        call.url,
        call.query,
        call.operationName,
        call.fragment && [call.fragment.name],
      ]);
      const known = codecs.get(key);
      if (known) return known;
      const isRaw = options.withoutSchema === 'raw';
      const ask = () => send('scalars', call).catch((error) => (isRaw ? undefined : Promise.reject(error)));
      let map = await ask();
      if (!map && !isRaw) map = await firstWorker(workerContainer()).then(ask);
      if (!map) {
        if (isRaw) return createCodec({ result: {}, variables: {}, inputs: {} }, {}, sources);
        throw coded(
          'PARSE',
          'Scalars need a cache that has the schema: a service worker, or gqlbox/in-page.',
        );
      }
      if (codecs.size >= MAX_DOCUMENTS) codecs.clear();
      const codec = createCodec(map, adapters, sources);
      codecs.set(key, codec);
      return codec;
    },
    same(a, b) {
      const source = sources.get(a as object);
      return source !== undefined && source === sources.get(b as object);
    },
  };
}
