// src/sw.js
import { graphqlHandler } from 'gqlbox/sw';
import { clientsClaim } from 'workbox-core';
import { precacheAndRoute } from 'workbox-precaching';
import { registerRoute } from 'workbox-routing';

const handler = graphqlHandler({ endpoints: ['/graphql'] });
for (const method of ['GET', 'POST'])
  registerRoute(({ url }) => url.pathname === '/graphql', handler, method);
precacheAndRoute(self.__WB_MANIFEST);
clientsClaim();
