/** A urql app with the usual exchanges, in the order that their docs give. */

import { Client, fetchExchange, makeOperation, mapExchange } from '@urql/core';
import { authExchange } from '@urql/exchange-auth';
import { persistedExchange } from '@urql/exchange-persisted';
import { retryExchange } from '@urql/exchange-retry';
import { createClient } from 'gqlbox/client';
import { gqlboxExchange } from 'gqlbox/urql';

window.start = ({ persisted = {}, after = 'usual' } = {}) => {
  // The suite counts requests, which revalidation would add to.
  const client = createClient({ url: '/graphql', fetchPolicy: 'cache-first' });
  const app = { client, token: 'first', statuses: [], shown: undefined };
  const chains = {
    usual: () => [
      mapExchange({ onError: ({ response }) => app.statuses.push(response?.status) }),
      authExchange(async ({ appendHeaders }) => ({
        addAuthToOperation: (operation) => appendHeaders(operation, { authorization: app.token }),
        didAuthError: ({ response }) => response?.status === 401,
        async refreshAuth() {
          app.token = app.nextToken;
        },
      })),
      retryExchange({ initialDelayMs: 1, maxNumberAttempts: 2 }),
      ...(persisted
        ? [persistedExchange({ preferGetForPersistedQueries: false, enableForMutation: true, ...persisted })]
        : []),
      fetchExchange,
    ],
    'a token that is awaited': () => [
      mapExchange({
        async onOperation(operation) {
          const fetchOptions = { headers: { authorization: await app.token } };
          return makeOperation(operation.kind, operation, { ...operation.context, fetchOptions });
        },
      }),
      fetchExchange,
    ],
  };
  const urql = new Client({
    url: `${location.origin}/graphql`,
    exchanges: [gqlboxExchange(client), ...chains[after]()],
  });

  const outcome = (source) =>
    source
      .toPromise()
      .then(({ data, error }) =>
        error ? { message: error.message, status: error.response?.status } : { data },
      );
  const pages = [];
  function follow(text, variables) {
    const index = pages.push(undefined) - 1;
    urql.query(text, variables).subscribe(({ data }) => {
      pages[index] = data;
      app.shown = pages[0]?.posts ? { posts: pages.flatMap((page) => page?.posts ?? []) } : pages[0];
    });
  }
  window.app = Object.assign(app, {
    query: (text, { fetchPolicy } = {}) => outcome(urql.query(text, {}, { requestPolicy: fetchPolicy })),
    mutate: (text, variables) => outcome(urql.mutation(text, variables)),
    // urql's docs page a list with a query for each page.
    watch(text) {
      follow(text, {});
      app.more = (variables) => follow(text, variables);
    },
  });
};
