<script>
import { createFragment, createMutation, createQuery, setClient, useOutbox } from 'gqlbox/svelte';

const { client, spec } = $props();
const options = $state(spec.options);
setClient(client);
const create = { query: createQuery, fragment: createFragment, mutation: createMutation, outbox: useOutbox }[
  spec.kind
];
export const result = create(spec.document, () => options);
export const change = (edit) => edit(options);
</script>

<p>{spec.view(result)}</p>
