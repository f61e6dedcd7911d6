import { installCache } from 'gqlbox/sw';
import { precacheAndRoute } from 'workbox-precaching';

installCache({ endpoints: ['/graphql'], user: false });
precacheAndRoute(['/', '/main.js'].map((url) => ({ url, revision: '1' })));
