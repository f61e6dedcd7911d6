// src/sw.js
import { installCache } from 'gqlbox/sw';
import { precacheAndRoute } from 'workbox-precaching';

installCache({ endpoints: ['/graphql'], user: false });
precacheAndRoute(self.__WB_MANIFEST);
