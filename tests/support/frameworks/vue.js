import { provideClient, useFragment, useMutation, useOutbox, useQuery } from 'gqlbox/vue';
import { createApp, createSSRApp, h, proxyRefs, ref } from 'vue';
import { renderToString } from 'vue/server-renderer';

export { preloadQuery } from 'gqlbox/vue';

const COMPOSABLES = { query: useQuery, fragment: useFragment, mutation: useMutation, outbox: useOutbox };

function appOf(create, client, spec, options) {
  const app = create({
    setup() {
      const result = proxyRefs(COMPOSABLES[spec.kind](spec.document, options));
      return () => h('p', spec.view(result));
    },
  });
  provideClient(client, app);
  return app;
}

export function mount(element, client, spec, hydrates) {
  const options = ref(spec.options);
  const app = appOf(hydrates ? createSSRApp : createApp, client, spec, options);
  app.mount(element);
  return { change: (edit) => edit(options.value), unmount: () => app.unmount() };
}

export const renderOnServer = (client, spec) =>
  renderToString(appOf(createSSRApp, client, spec, spec.options));
