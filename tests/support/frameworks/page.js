/** The page of the behaviour suite. `framework` is the module under test. */

import { createClient, createOutbox, enableUploads, hydrate } from 'gqlbox/client';
import { sessionOf } from '../../../client/transport/session.js';
import { describe } from './view.js';

export function start(framework) {
  const client = enableUploads(createClient({ url: '/graphql', headers: () => window.credentials ?? {} }));
  const problems = [];
  console.error = console.warn = (...words) => problems.push(words.join(' '));
  addEventListener('error', ({ message }) => problems.push(message));
  addEventListener('unhandledrejection', ({ reason }) => problems.push(`${reason}`));

  /** Puts a component in the element `#name`, and its handle in `window[name]`. */
  function mount(name, { kind = 'query', options = {}, showsFetching, html, ...spec }) {
    document.getElementById(name)?.remove();
    const element = document.body.appendChild(Object.assign(document.createElement('div'), { id: name }));
    element.innerHTML = html ?? '';
    const handle = { shown: [], renders: 0 };
    function view(result) {
      const text = describe(result, showsFetching);
      handle.result = result;
      handle.renders++;
      if (text !== handle.shown.at(-1)) handle.shown.push(text);
      return text;
    }
    window[name] = Object.assign(
      handle,
      framework.mount(element, client, { ...spec, kind, options, view }, !!html),
    );
  }

  Object.assign(window, {
    client,
    problems,
    mount,
    createOutbox,
    hydrate: (state) => hydrate(client, state),
    preloadQuery: (...args) => framework.preloadQuery(client, ...args),
    answeredWatches: () =>
      sessionOf(client)
        .watches()
        .filter(({ result }) => result).length,
    runningWatches: () => sessionOf(client).watches().length,
  });
}
