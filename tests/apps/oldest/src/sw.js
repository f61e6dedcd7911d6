// src/sw.js
import schema from 'virtual:gqlbox/schema';
import { installCache } from 'gqlbox/sw';
import { precacheAndRoute } from 'workbox-precaching';

installCache({ endpoints: ['/graphql'], user: false, schema });
precacheAndRoute(self.__WB_MANIFEST);
