// src/sw.js
import { installCache } from 'gqlbox/sw';
import { Serwist } from 'serwist';

installCache({ endpoints: ['/graphql'], user: false });
new Serwist({ precacheEntries: self.__SW_MANIFEST }).addEventListeners();
