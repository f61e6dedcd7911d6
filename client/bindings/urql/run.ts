/** Runs one operation through gqlbox: a mutation once, and a query as a watch until it is stopped. */

import type { Operation, OperationResult } from '@urql/core';
import type { Interceptor } from '../../../core/wire/index.js';
import type { Result } from '../../result.js';
import { joinParts } from '../../transport/incremental.js';
import { sessionOf } from '../../transport/session.js';
import type { Client } from '../../types.js';
import type { BindingHints } from '../provenance.js';
import { assertRefetchable, entriesOf, type Next, send } from '../send.js';
import type { Chain } from './chain.js';
import { callOfFetch, fetchOptionsOf, type UrqlCall } from './convert.js';

function policyOf({ context: { requestPolicy, gqlbox } }: Operation) {
  const hinted = (gqlbox as BindingHints | undefined)?.fetchPolicy;
  const refresh = hinted === 'network-only' || hinted === 'no-cache' ? hinted : 'network-first';
  if (requestPolicy === 'network-only') return refresh;
  // urql's default holds for one page load, and this cache for longer.
  return hinted ?? (requestPolicy === 'cache-first' ? undefined : requestPolicy);
}

/** `onResult` also gets the response behind the first result. Returns its undo. */
export function run(
  client: Client,
  chain: Chain,
  operation: Operation,
  call: UrqlCall,
  onResult: (result: Result, response?: Response) => void,
): () => void {
  const session = sessionOf(client);
  let response: Response | undefined;
  let isAnswered = false;
  let isRefused = false;

  /** The exchanges renew its token, hash it and retry it, as they did for the first request. */
  function refetchThroughChain(request: Request, next: Next): Promise<Response> {
    let latest: Promise<Response> | undefined;
    async function fetch(url: string, init: RequestInit) {
      const shaped = callOfFetch(operation, url, init) ?? call;
      latest = send(session, request, next, shaped, shaped.headers);
      return (await latest).clone();
    }
    return new Promise((resolve, reject) => {
      const end = ({ hasNext, error }: OperationResult) =>
        hasNext || (latest ? resolve(latest) : reject(error));
      const context = { ...operation.context, requestPolicy: 'network-only' as const };
      chain.send({ ...operation, context }, fetch, end);
    });
  }

  const interceptor: Interceptor = async (request, next) => {
    if (!isAnswered) {
      response = await send(session, request, next, call);
      return response;
    }
    await assertRefetchable(session, request, call).catch((error) => {
      isRefused = true;
      throw error;
    });
    return refetchThroughChain(request, next);
  };

  const { query, operationName, variables, extensions, headers, url, init } = call;
  const options = {
    ...(operation.context.gqlbox as BindingHints | undefined),
    operationName,
    variables,
    extensions,
    signal: fetchOptionsOf(operation).signal ?? undefined,
    endpoint: { url, credentials: init.credentials },
    headers: entriesOf(headers),
    interceptors: [joinParts, interceptor],
  };
  if (operation.kind === 'mutation') {
    client.mutate(query, options).then((result) => onResult(result, response));
    return () => {};
  }
  const fetchPolicy = policyOf(operation);
  const watch = client.watch(query, { ...options, fetchPolicy, exactPage: true }, (result) => {
    // A hidden tab's watch would put off its revalidation, but the app may be awaiting this one result.
    const isPutOff = !isAnswered && globalThis.document?.hidden && result.source === 'cache' && result.isLast;
    const isRefreshed = isPutOff && !(fetchPolicy ?? session.config.fetchPolicy) && !result.suppressed;
    isAnswered = true;
    // A refetch that was not made is no error of the app's.
    const exception = isRefused && result.exception?.code === 'ABORTED' ? undefined : result.exception;
    onResult({ ...result, exception, isLast: result.isLast && !isRefreshed }, response);
    if (isRefreshed) watch.refresh();
  });
  return watch.stop;
}
