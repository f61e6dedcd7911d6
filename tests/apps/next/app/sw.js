// app/sw.js
import { defaultCache } from '@serwist/turbopack/worker';
import { installCache } from 'gqlbox/sw';
import { Serwist } from 'serwist';

installCache({ endpoints: ['/graphql'] });
new Serwist({ precacheEntries: self.__SW_MANIFEST, runtimeCaching: defaultCache }).addEventListeners();
