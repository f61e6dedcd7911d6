import { GqlboxProvider, useFragment, useMutation, useOutbox, useQuery } from 'gqlbox/react';
import { StrictMode } from 'react';
import { flushSync } from 'react-dom';
import { createRoot, hydrateRoot } from 'react-dom/client';
import { renderToString } from 'react-dom/server';

export { preloadQuery } from 'gqlbox/react';

const HOOKS = {
  query: useQuery,
  fragment: useFragment,
  outbox: useOutbox,
  mutation: function useMutationResult(document, options) {
    const [mutate, state] = useMutation(document, options);
    return { ...state, mutate };
  },
};

const View = ({ spec, options }) => <p>{spec.view(HOOKS[spec.kind](spec.document, options))}</p>;

const app = (client, spec, options = spec.options) => (
  <StrictMode>
    <GqlboxProvider client={client}>
      <View spec={spec} options={options} />
    </GqlboxProvider>
  </StrictMode>
);

export function mount(element, client, spec, hydrates) {
  let { options } = spec;
  const root = hydrates
    ? hydrateRoot(element, app(client, spec), { onRecoverableError: console.error })
    : createRoot(element);
  const render = () => flushSync(() => root.render(app(client, spec, options)));
  if (!hydrates) render();
  return {
    change(edit) {
      options = structuredClone(options);
      edit(options);
      render();
    },
    unmount: () => root.unmount(),
  };
}

export const renderOnServer = (client, spec) => renderToString(app(client, spec));
