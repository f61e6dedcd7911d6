import { GqlboxProvider, useQuery } from 'gqlbox/react';
import { createSubscriptions, overWebSocket } from 'gqlbox/subscriptions';
import { createClient as createSocket } from 'graphql-ws';
import { createElement } from 'react';
import { createRoot } from 'react-dom/client';
import { client } from './client.js';

function Books() {
  const { data } = useQuery('{ books { title } }');
  return data?.books.map(({ title }) => title).join() ?? null;
}

const root = createRoot(document.querySelector('output'));
root.render(createElement(GqlboxProvider, { client }, createElement(Books)));

window.subscribe = (url) =>
  createSubscriptions(client, overWebSocket(createSocket, { url })).subscribe(
    'subscription { renamed { __typename id title } }',
  );
