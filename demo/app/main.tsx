/** Renders the app. The Vite plugin has registered the service worker, and nothing waits for it. */

import { GqlboxProvider } from 'gqlbox/react';
import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { client } from './client.js';
import { App } from './components/app.js';

createRoot(document.getElementById('root') ?? document.body).render(
  <StrictMode>
    <GqlboxProvider client={client}>
      <App />
    </GqlboxProvider>
  </StrictMode>,
);
