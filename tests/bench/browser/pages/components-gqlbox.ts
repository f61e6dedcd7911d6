/** The components over gqlbox's hooks. */

import { createClient, registerServiceWorker } from 'gqlbox/client';
import { GqlboxProvider, useFragment, useQuery } from 'gqlbox/react';
import { createElement } from 'react';
import { DOCUMENTS } from '../../world/documents.js';
import { exposeComponents, FOLLOWERS } from './components.js';

const client = createClient({ url: '/graphql', fetchPolicy: 'cache-first' });

exposeComponents({
  install: async () => (await registerServiceWorker('/sw.js')).controlled,
  provide: (children) => createElement(GqlboxProvider, { client }, children),
  useQuery: ({ operationName, variables }) =>
    useQuery(DOCUMENTS[operationName], { variables, operationName }),
  useFollowers: (id) => useFragment(FOLLOWERS, { key: { __typename: 'User', id } }).data?.followers,
  mutate: (call) => client.mutate(DOCUMENTS[call.operationName], call),
});
