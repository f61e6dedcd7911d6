/** For Solid 1 and 2, as their compilers would write it. */

import { hydrate, render, renderToString } from '@solidjs/web';
import { createFragment, createMutation, createQuery, GqlboxProvider, useOutbox } from 'gqlbox/solid';
import { createComponent, createSignal } from 'solid-js';

export { preloadQuery } from 'gqlbox/solid';

const PRIMITIVES = {
  query: createQuery,
  fragment: createFragment,
  mutation: createMutation,
  outbox: useOutbox,
};

function View({ spec, options }) {
  const result = PRIMITIVES[spec.kind](spec.document, options);
  return () => spec.view(result);
}

const app = (client, spec, options) => () =>
  createComponent(GqlboxProvider, {
    client,
    get children() {
      return createComponent(View, { spec, options });
    },
  });

export function mount(element, client, spec, hydrates) {
  const [options, setOptions] = createSignal(spec.options, { equals: false });
  // What Solid's hydration script sets up.
  globalThis._$HY = { events: [], completed: new WeakSet(), r: {}, fe() {} };
  return {
    unmount: (hydrates ? hydrate : render)(app(client, spec, options), element),
    change(edit) {
      edit(spec.options);
      setOptions(spec.options);
    },
  };
}

export const renderOnServer = (client, spec) => renderToString(app(client, spec, spec.options));
