/** `gqlbox/urql`: an exchange that answers urql's queries from watches, so that they stay live. */

import { type Exchange, formatDocument, type Operation, type OperationResult } from '@urql/core';
import type { Result } from '../../result.js';
import { sessionOf } from '../../transport/session.js';
import type { Client } from '../../types.js';
import { isPlain } from '../../watch/share.js';
import { absolute } from '../send.js';
import { Chain, emptyResponse, type Fetch } from './chain.js';
import { callOfFetch, restore, toOperationResult, toResponse } from './convert.js';
import { run } from './run.js';
import { listen, open } from './streams.js';

export type { BindingHints, Provenance } from '../provenance.js';

interface Running {
  shown?: OperationResult;
  stop(): void;
}

const hasFile = (value: unknown): boolean =>
  value instanceof Blob || (isPlain(value) && Object.values(value as object).some(hasFile));

/**
 * It takes the place of urql's cache, and needs `fetchExchange` after it. Each operation first passes through the
 * later exchanges, since the headers that they add say whose data it is. Subscriptions, uploads and other URLs only
 * pass through. Persisted queries get `__typename`, as from urql's cache. The client's `fetch` option is not used.
 */
export function gqlboxExchange(client: Client): Exchange {
  const endpoint = absolute(sessionOf(client).config.url);
  const isOurs = ({ kind, context, variables, query }: Operation) =>
    (kind === 'query' || kind === 'mutation') &&
    absolute(context.url) === endpoint &&
    query.definitions.length > 0 &&
    !hasFile(variables);

  return (input) => (operations) => (sink) => {
    const push = open<OperationResult>(sink);
    const chain = new Chain(input, push);
    const queries = new Map<number, Running>();
    /** The cache cannot add to a document that is hashed, so those get `__typename` here, as from urql's cache. */
    let addsTypenames = false;

    function start(operation: Operation) {
      const isFormatted = addsTypenames;
      const sent = isFormatted ? { ...operation, query: formatDocument(operation.query) } : operation;
      let isOver = false;
      let stopRun = () => {};
      /** The result that is on its way back through the exchanges, and the latest behind it. */
      let returning: { first: Result; latest?: Result } | undefined;
      const running: Running = {
        stop() {
          isOver = true;
          stopRun();
        },
      };
      function show(result: OperationResult) {
        running.shown = { ...result };
        if (!isOver) push(result);
      }
      const showOwn = (result: Result) => show(toOperationResult(operation, result));

      // It is called again for each retry.
      const fetch: Fetch = async (url, init) => {
        stopRun();
        returning = undefined;
        if (isOver) return emptyResponse();
        const call = callOfFetch(sent, url, init);
        if (call?.url !== endpoint) return (operation.context.fetch ?? globalThis.fetch)(url, init);
        if (call.persisted && !isFormatted && !operation.extensions?.persistedQuery) {
          addsTypenames = true;
          running.stop();
          start(operation);
          return emptyResponse();
        }
        const answer = await new Promise<Parameters<typeof toResponse> | undefined>((resolve) => {
          let isFirst = true;
          const stop = run(client, chain, sent, call, (result, response) => {
            if (isFirst) {
              isFirst = false;
              returning = { first: result };
              resolve([result, response]);
            } else if (returning) returning.latest = result;
            else showOwn(result);
          });
          stopRun = () => {
            stop();
            resolve(undefined);
          };
        });
        return answer ? toResponse(...answer) : emptyResponse();
      };

      function onReturn(result: OperationResult) {
        const { first, latest } = returning ?? {};
        returning = undefined;
        show(first ? restore(operation, result, first) : { ...result, operation });
        if (latest) showOwn(latest);
      }

      if (operation.kind === 'query') queries.set(operation.key, running);
      chain.send(sent, fetch, onReturn);
    }

    listen(operations, (operation: Operation) => {
      const { key, kind, context } = operation;
      const running = queries.get(key);
      // A mere look at a query that is shown must not end its refetching.
      if (kind === 'query' && context.requestPolicy === 'cache-only' && running?.shown)
        return push({ ...running.shown, operation });
      // A query ends at its teardown, or when it is executed again.
      running?.stop();
      queries.delete(key);
      if (isOurs(operation)) start(operation);
      else chain.forward(operation);
    });
  };
}
