/** Starts the service worker, tells the cache who is logged in, and renders the app. */

import { registerServiceWorker } from 'gqlbox/client';
import { GqlboxProvider } from 'gqlbox/react';
import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { client } from './client.js';
import { App } from './components/app.js';
import { resumeLogin } from './login.js';
import { watchForUpdates } from './update.js';

const { controlled, registration } = await registerServiceWorker('/sw.js');
if (registration) watchForUpdates(registration);
await resumeLogin().catch(console.error);

createRoot(document.getElementById('root') ?? document.body).render(
  <StrictMode>
    <GqlboxProvider client={client}>
      <App hasWorker={controlled} />
    </GqlboxProvider>
  </StrictMode>,
);
